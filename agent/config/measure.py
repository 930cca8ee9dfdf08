"""The `[measure]` table."""

from typing import Annotated

from msgspec import Meta, Struct

BetaPct = Annotated[float, Meta(ge=0.01, le=50)]
HoldS = Annotated[float, Meta(ge=0, le=10**7)]
Threads = Annotated[int, Meta(ge=1, le=64)]
DEFAULT_HOLD_S = 3600.0  # the example of ITU-R SM.443-4, Annex 1, §3


class MeasureTable(Struct, frozen=True, forbid_unknown_fields=True):
    """The measurement settings that apply to all licenses."""

    sweeps: Annotated[int, Meta(ge=1, le=10**6)] = 400
    interval_s: Annotated[float, Meta(ge=0.01, le=86400)] = 10.0
    gather_s: Annotated[float, Meta(ge=0, le=10**7)] = 600.0
    beta_pct: BetaPct = 1.0
    overlap: Annotated[float, Meta(ge=0, le=0.875)] = 0.5
    threads: Threads | None = None
    hold_s: HoldS = DEFAULT_HOLD_S
