"""The `[remote]` table, and the validation of its public keys."""

import base64
from typing import Literal

from msgspec import Struct

from bandwarden.core.base.errors import InputError

_PUBLIC_KEY_BYTES = 32
_FIELD_PRIME = 2**255 - 19
# Anyone can forge a signature for an Ed25519 key that is a point of small order. `_WEAK_Y` holds
# the y coordinates of all eight such points.
_Y_OF_ORDER_8 = 0x05FC536D880238B13933C6D305ACDFD5F098EFF289F4C345B027B2C28F95E826
_WEAK_Y = (0, 1, _FIELD_PRIME - 1, _Y_OF_ORDER_8, _FIELD_PRIME - _Y_OF_ORDER_8)


class RemoteTable(Struct, frozen=True, forbid_unknown_fields=True):
    """Which remote requests the sensor accepts, and the public keys that it trusts."""

    accept: Literal["off", "broker", "signed"] = "off"
    keys: list[str] = []

    def __post_init__(self) -> None:
        if self.accept == "signed" and not self.keys:
            raise InputError("signed requests need keys: make one with `bandwarden remote keygen`")
        if self.accept == "broker" and self.keys:
            raise InputError('keys protect nothing with accept = "broker": make it "signed"')
        for key in self.keys:
            public_key_bytes(key)

    def check_installed(self) -> None:
        """Raise `InputError` if signatures are required but `cryptography` is not installed."""
        if self.accept == "signed":
            require_cryptography()


def public_key_bytes(text: str) -> bytes:
    """Decode a base64 Ed25519 public key. Raises `InputError` if it is malformed or weak."""
    try:
        raw = base64.b64decode(text, validate=True)
    except ValueError:
        raw = b""
    y = int.from_bytes(raw, "little") % 2**255 % _FIELD_PRIME
    if len(raw) != _PUBLIC_KEY_BYTES or y in _WEAK_Y:
        raise InputError(
            "a key must be a public one, the 44 characters that `bandwarden remote keygen` prints"
        )
    return raw


def require_cryptography() -> None:
    try:
        import cryptography  # noqa: F401
    except ImportError:
        raise InputError(
            "signatures need: pip install 'bandwarden[signed]', "
            "or for the service: sudo sh deploy/install.sh signed"
        ) from None
