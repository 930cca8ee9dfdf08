"""Stores users and their API tokens, and audits each change. Only hashes of secrets are kept."""

import hashlib
import re
import secrets
import time
from typing import Literal, get_args

from bandwarden.core.base.errors import InputError

from . import audit
from .database import Connection, Row

Role = Literal["viewer", "operator", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each role may do all that those before it may."""

SHORTEST_PASSWORD, _LONGEST_PASSWORD = 12, 1000
NAME = re.compile(r"[a-z0-9][a-z0-9_.@-]{0,63}")
TOKEN = re.compile(r"bwt_[0-9a-f]{48}")
_MAX_TOKENS = 50
_LONGEST_LABEL = 100


def find(db: Connection, name: str) -> Row | None:
    """Names are compared without regard to case."""
    name = name.lower()
    return db.first("SELECT * FROM users WHERE name = ?", name) if NAME.fullmatch(name) else None


def existing(db: Connection, name: str) -> Row:
    if not (user := find(db, name)):
        raise InputError(f"there is no user {name[:64]!r}: check the list of users")
    return user


def any_exist(db: Connection) -> bool:
    return db.first("SELECT 1 FROM users LIMIT 1") is not None


def listed(db: Connection) -> list[Row]:
    return db.execute(
        """SELECT name, role, created, (SELECT COUNT(*) FROM tokens WHERE owner = name) AS tokens
           FROM users ORDER BY name"""
    )


def unused_name(db: Connection, name: str) -> str:
    """Returns the name as it would be stored, or raises if no new user can have it."""
    if not NAME.fullmatch(name.lower()):
        raise InputError(
            "a user's name has up to 64 letters, digits and _ . @ -, "
            "and starts with a letter or a digit"
        )
    if find(db, name):
        raise InputError(f"the user {name.lower()} exists already: choose another name")
    return name.lower()


def add(db: Connection, actor: str, name: str, role: Role, password: str) -> None:
    password_hash = _hashed(password)
    with db.transaction():
        name = unused_name(db, name)
        db.execute("INSERT INTO users VALUES (?, ?, ?, ?)", name, role, password_hash, time.time())
        # A token that was made just as an earlier user of this name was removed must not revive.
        db.execute("DELETE FROM tokens WHERE owner = ?", name)
        audit.record(db, actor, "user", name, "added", {"role": role})


def remove(db: Connection, actor: str, name: str) -> None:
    with db.transaction():
        name = existing(db, name)["name"]
        db.execute("DELETE FROM users WHERE name = ?", name)
        audit.record(db, actor, "user", name, "removed", _revoke_all(db, name))


def change(
    db: Connection, actor: str, name: str, role: Role | None = None, password: str | None = None
) -> None:
    """A new password ends the user's sessions and revokes their tokens."""
    password_hash = None if password is None else _hashed(password)
    with db.transaction():
        user = existing(db, name)
        name = user["name"]
        if role and role != user["role"]:
            db.execute("UPDATE users SET role = ? WHERE name = ?", role, name)
            roles = {"from": user["role"], "to": role}
            audit.record(db, actor, "user", name, "role changed", roles)
        if password_hash:
            db.execute("UPDATE users SET password_hash = ? WHERE name = ?", password_hash, name)
            audit.record(db, actor, "user", name, "password changed", _revoke_all(db, name))


def tokens_of(db: Connection, owner: str) -> list[Row]:
    return db.execute(
        "SELECT id, label, created FROM tokens WHERE owner = ? ORDER BY created", owner
    )


def add_token(db: Connection, owner: str, label: str) -> Row:
    """Returns the token's `id`, and the `token` itself, which cannot be read again."""
    if not (0 < len(label := label.strip()) <= _LONGEST_LABEL and label.isprintable()):
        raise InputError(f"give the token a label of one line, up to {_LONGEST_LABEL} characters")
    token_id, token = secrets.token_hex(6), f"bwt_{secrets.token_hex(24)}"
    with db.transaction():
        if len(tokens_of(db, owner)) >= _MAX_TOKENS:
            raise InputError(f"a user may have {_MAX_TOKENS} tokens: revoke one first")
        row = (token_id, _digest(token), owner, label, time.time())
        db.execute("INSERT INTO tokens VALUES (?, ?, ?, ?, ?)", *row)
        audit.record(db, owner, "user", owner, "token made", {"label": label})
    return {"id": token_id, "token": token}


def revoke_token(db: Connection, owner: str, token_id: str) -> None:
    with db.transaction():
        if not (found := [each for each in tokens_of(db, owner) if each["id"] == token_id]):
            raise InputError("you have no token with this id: check your list of tokens")
        db.execute("DELETE FROM tokens WHERE id = ?", token_id)
        audit.record(db, owner, "user", owner, "token revoked", {"label": found[0]["label"]})


def owner_of(db: Connection, token: str) -> Row | None:
    return db.first(
        "SELECT users.* FROM tokens JOIN users ON name = owner WHERE digest = ?", _digest(token)
    )


def _revoke_all(db: Connection, owner: str) -> dict[str, int]:
    revoked = db.execute("DELETE FROM tokens WHERE owner = ? RETURNING id", owner)
    return {"tokens_revoked": len(revoked)} if revoked else {}


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()  # a random token needs no slow hash


def _hashed(password: str) -> str:
    from werkzeug.security import generate_password_hash  # only the dashboard's extra has it

    if not (SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD and password.isprintable()):
        raise InputError(
            f"a password must be one line of at least {SHORTEST_PASSWORD} characters, "
            f"and at most {_LONGEST_PASSWORD:,}"
        )
    return generate_password_hash(password, "scrypt")
