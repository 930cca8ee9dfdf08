"""The `[sensor]` table, and the rule for the ids of sensors and licenses."""

import re
from typing import Annotated

from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError

_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:@-]{0,63}")  # safe as one level of an MQTT topic


class SensorTable(Struct, frozen=True, forbid_unknown_fields=True):
    """The sensor's id, its state folder, and the name and position that reports give."""

    id: str
    state_dir: str = "state"
    name: Annotated[str, Meta(max_length=200)] | None = None
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=180)] | None = None

    def __post_init__(self) -> None:
        check_id(self.id)
        if (self.latitude is None) != (self.longitude is None):
            raise InputError("a position needs both latitude and longitude: add the other")


def check_id(text: str) -> None:
    if not _ID.fullmatch(text):
        raise InputError(
            f"id {text!r} cannot name a topic: use up to 64 letters, digits and _ . : @ -, "
            "starting with a letter or digit"
        )
