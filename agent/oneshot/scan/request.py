"""The options of `bandwarden scan`, and the band that they describe."""

from typing import Annotated

from msgspec import Meta

from bandwarden.agent.config.band import BandTable
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.oneshot.inspection import InspectRequest
from bandwarden.core.base.calibration import Decibels
from bandwarden.core.base.dynamic_range import DynamicRangeDb
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz, format_frequency
from bandwarden.core.occupancy.band import Range, overlap_hz
from bandwarden.drivers.base.receiver import Ppm

FILE_BAND_ID = "file"


class ScanRequest(InspectRequest, frozen=True, kw_only=True):
    """A request to scan a file. Its fields are the options of `bandwarden scan`."""

    start: Hertz | None = None
    stop: Hertz | None = None
    channel_spacing: Hertz | None = None
    first_channel: Hertz | None = None
    period: Annotated[float, Meta(ge=1, le=86400)] | None = None
    calibration_db: Decibels | None = None
    frequency_uncertainty_ppm: Ppm | None = None
    dynamic_range: DynamicRangeDb | None = None


def band_table(request: ScanRequest, covered: Range, known: MonitorSettings | None) -> BandTable:
    """Return the band of a file. What the options leave open comes from the config's bands."""
    start_hz = max(covered[0], covered[0] if request.start is None else request.start)
    stop_hz = min(covered[1], covered[1] if request.stop is None else request.stop)
    if not start_hz < stop_hz:
        raise InputError(
            f"--start and --stop leave nothing of the file's {format_frequency(covered[0])} to "
            f"{format_frequency(covered[1])}: check their order and units"
        )
    bands = known.bands if known else []
    spacing_hz, first_hz = request.channel_spacing, request.first_channel
    shared_hz = [overlap_hz((band.start, band.stop), (start_hz, stop_hz)) for band in bands]
    if spacing_hz is None and max(shared_hz, default=0) > 0:
        nearest = bands[shared_hz.index(max(shared_hz))]
        spacing_hz, first_hz = nearest.channel_spacing, first_hz or nearest.first_channel
    return BandTable(
        FILE_BAND_ID,
        Hertz(start_hz),
        Hertz(stop_hz),
        spacing_hz,
        first_hz,
        ignore=[each for band in bands for each in band.ignore],
    )


def uncertainty_ppm(request: ScanRequest, known: MonitorSettings | None) -> float:
    """A file that is matched against a sensor's config is taken to come from its receiver."""
    if request.frequency_uncertainty_ppm is not None or not known:
        return request.frequency_uncertainty_ppm or 0.0
    return getattr(known.source, "frequency_uncertainty_ppm", None) or 0.0
