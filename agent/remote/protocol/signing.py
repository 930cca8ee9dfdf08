"""Makes and verifies Ed25519 signatures. `cryptography` is imported only when needed."""

import base64
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from bandwarden.agent.config.remote import public_key_bytes, require_cryptography
from bandwarden.agent.messages.remote import Envelope
from bandwarden.core.base.errors import InputError

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


class Key:
    """An operator's private key."""

    def __init__(self, private: "Ed25519PrivateKey") -> None:
        self._private = private
        self.public = base64.b64encode(private.public_key().public_bytes_raw()).decode()

    @classmethod
    def create(cls, path: Path) -> "Key":
        require_cryptography()
        from cryptography.hazmat.primitives import serialization as forms
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        private = Ed25519PrivateKey.generate()
        pem = private.private_bytes(
            forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption()
        )
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(pem)
        return cls(private)

    @classmethod
    def load(cls, path: Path) -> "Key":
        require_cryptography()
        from cryptography.exceptions import UnsupportedAlgorithm
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
        from cryptography.hazmat.primitives.serialization import load_pem_private_key

        try:
            private = load_pem_private_key(path.read_bytes(), None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            private = None
        if not isinstance(private, Ed25519PrivateKey):
            raise InputError(
                f"{path} is not an unencrypted Ed25519 private key in PEM: "
                "make one with `bandwarden remote keygen`"
            )
        return cls(private)

    def seal(self, sensor_id: str, topic: str, content: bytes) -> bytes:
        """Returns `content` in a signed envelope. `topic` is the part below the sensor's id."""
        signature = self._private.sign(_signed_bytes(sensor_id, topic, content))
        return msgspec.json.encode(Envelope(content.decode(), base64.b64encode(signature).decode()))


def is_signed_by(keys: Iterable[str], sensor_id: str, topic: str, envelope: Envelope) -> bool:
    require_cryptography()
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    for key in keys:
        try:
            Ed25519PublicKey.from_public_bytes(public_key_bytes(key)).verify(
                base64.b64decode(envelope.signature, validate=True),
                _signed_bytes(sensor_id, topic, envelope.signed.encode()),
            )
        except (InvalidSignature, ValueError):
            continue
        return True
    return False


def _signed_bytes(sensor_id: str, topic: str, content: bytes) -> bytes:
    return f"bandwarden-signed-1\n{sensor_id}\n{topic}\n".encode() + content
