"""The `[sensor]` table, and the rule for the ids of sensors and licenses."""

import re

from msgspec import Struct

from bandwarden.core.base.errors import InputError

_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:@-]{0,63}")  # safe as one level of an MQTT topic


class SensorTable(Struct, frozen=True, forbid_unknown_fields=True):
    """The sensor's id and its state folder."""

    id: str
    state_dir: str = "state"

    def __post_init__(self) -> None:
        check_id(self.id)


def check_id(text: str) -> None:
    if not _ID.fullmatch(text):
        raise InputError(
            f"id {text!r} cannot name a topic: use up to 64 letters, digits and _ . : @ -, "
            "starting with a letter or digit"
        )
