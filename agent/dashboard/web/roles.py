"""States which role a route needs, and tells a route who is calling it.

A route that states nothing needs a viewer for GET, and an operator for any other method.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVar

from flask import g

from bandwarden.agent.dashboard.storage.users import ROLES, Role

View = TypeVar("View", bound=Callable[..., object])
Need = Role | Literal["nobody"]

READING_METHODS = ("GET", "HEAD", "OPTIONS")


@dataclass(frozen=True)
class Caller:
    """Who sent a request, and what they proved it with."""

    name: str
    role: Role
    proof: Literal["session", "token", "single password"]

    def can(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


def needs(role: Need) -> Callable[[View], View]:
    """Marks a view with the least role that may call it. "nobody" opens it without a sign-in."""

    def mark(view: View) -> View:
        vars(view)["needs"] = role
        return view

    return mark


def stated_need(view: object) -> Need | None:
    return getattr(view, "needs", None)


def caller() -> Caller | None:
    """Returns None for a reader of a dashboard that is open for reading."""
    found: Caller | None = g.get("caller")
    return found


def user_name() -> str:
    """Returns the caller's name for the audit trail. Every route that changes things has one."""
    name: str = g.caller.name
    return name
