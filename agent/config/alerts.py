"""The `[alerts]` table."""

from typing import Annotated

from msgspec import Meta, Struct

_Count = Annotated[int, Meta(ge=1, le=10**6)]


class AlertsTable(Struct, frozen=True, forbid_unknown_fields=True):
    """When alerts are raised and cleared, and how much evidence is kept."""

    raise_after: _Count = 3
    clear_after: _Count = 3
    evidence_s: Annotated[float, Meta(ge=0.1, le=60)] = 3.0
    evidence_mb: Annotated[float, Meta(ge=0, le=10**6)] = 200.0
