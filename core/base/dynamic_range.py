"""How far under a carrier a receiver's own distortion and phase noise lie."""

from typing import Annotated

from msgspec import Meta

DynamicRangeDb = Annotated[float, Meta(gt=0, le=150)]
DEFAULT_DYNAMIC_RANGE_DB = 40.0  # an RTL-SDR dongle reaches this at a sensible gain
