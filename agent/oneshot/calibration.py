"""Finds a receiver's frequency error from a carrier whose frequency is known."""

import math
from collections.abc import Iterator
from contextlib import closing

from msgspec import Struct
from msgspec.structs import replace

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.drivers.base.receiver import Block, Source
from bandwarden.drivers.radios.rtl2832 import Rtl2832Source
from bandwarden.drivers.radios.source import DeviceSource
from bandwarden.drivers.sim.receiver import SimSource

from .carrier_line import CarrierLine, measure_line

_PIECE_BYTES = 2**14
_DRIFT_PPM = 2.0  # the drift of a plain crystal indoors, once it has warmed up
_NARROWEST_SPACING_HZ = 5e3  # that of HF broadcasting, and of the narrowest land mobile channels
_USUAL_SPACING_HZ = 12.5e3
_CARRIER_TOLERANCE_PPM = 1.5  # the most by which a carrier that is fit to calibrate with is off


class Calibration(Struct, frozen=True):
    """The outcome of a frequency calibration."""

    frequency_hz: float
    offset_hz: float
    """The carrier's measured frequency minus its true frequency."""
    error_ppm: float
    """The error that remains after the config's `ppm`; positive if the receiver's clock is fast."""
    uncertainty_ppm: float
    snr_db: float
    source: dict[str, float]
    """The keys to set in `[source]`, with their values."""
    second_error_ppm: float | None = None
    """The error that the second carrier gives, if there is one."""
    confirmed: bool = True
    """False if the line is probably the named carrier, but could be a neighbor."""


def calibrate(
    settings: MonitorSettings,
    carrier_hz: float,
    duration_s: float,
    most_ppm: float,
    second_hz: float | None = None,
    spacing_hz: float | None = None,
) -> Calibration:
    """Measure the error, and raise `InputError` if the line may well be a neighbor.

    Other stations are at least `spacing_hz` from the named carrier, if that is known.
    """
    least_spacing_hz = _NARROWEST_SPACING_HZ if spacing_hz is None else spacing_hz
    carriers_hz = [carrier_hz] if second_hz is None else [carrier_hz, second_hz]
    if min(*carriers_hz, least_spacing_hz) <= 0:
        raise InputError("a carrier's frequency and the channel spacing must be above 0 Hz")
    if second_hz and abs(second_hz - carrier_hz) <= 1e-6 * most_ppm * sum(carriers_hz):
        raise InputError("the carriers are too close to tell apart: choose another second carrier")
    source = settings.source
    if isinstance(source, DeviceSource | SimSource):
        source = replace(source, center=None)
    expected = source.capabilities(settings.folder)
    duration_s = min(duration_s, (expected.duration_s or math.inf) / len(carriers_hz))
    with closing(source.open(settings.folder, live=False)) as receiver:
        reported = receiver.await_capabilities() or expected
        blocks: Iterator[Block] = receiver.blocks()
        if reported.duration_s:
            blocks = _in_pieces(blocks)
        first, *others = (
            measure_line(receiver, blocks, reported, hz, duration_s, most_ppm) for hz in carriers_hz
        )
    uncertainty_ppm, is_confirmed = first.uncertainty_ppm, True
    if others:
        _require_agreement(first, others[0], least_spacing_hz)
        uncertainty_ppm = max(uncertainty_ppm, abs(first.error_ppm - others[0].error_ppm))
    else:
        # The config's bound counts only if the line bears it out. A bound of 0 is a default.
        declared_ppm = expected.frequency_uncertainty_ppm
        is_borne_out = abs(first.error_ppm) < declared_ppm < most_ppm
        reach_hz = 1e-6 * (declared_ppm if is_borne_out else most_ppm) * carrier_hz
        is_confirmed = abs(first.offset_hz) + reach_hz < least_spacing_hz
        if not is_confirmed:
            _require_nearest_channel(first, source, spacing_hz or _USUAL_SPACING_HZ)
    return Calibration(
        carrier_hz,
        round(first.offset_hz, 2),
        round(first.error_ppm, 3),
        math.ceil(1000 * uncertainty_ppm) / 1000,
        round(10 * math.log10(first.snr), 1),
        _source_keys(source, first.error_ppm, uncertainty_ppm),
        round(others[0].error_ppm, 3) if others else None,
        is_confirmed,
    )


def _in_pieces(blocks: Iterator[Block]) -> Iterator[Block]:
    """Split a recording's long blocks, so that the first measurements leave the last its share."""
    for block in blocks:
        for start in range(0, len(block.raw), _PIECE_BYTES):
            yield Block(block.raw[start : start + _PIECE_BYTES], block.continues or start > 0)


def _require_nearest_channel(line: CarrierLine, source: Source, spacing_hz: float) -> None:
    """Raise if a neighbor would need a smaller clock error, with the config's `ppm` or without."""
    error_ppm = min(abs(line.error_ppm), abs(line.error_ppm + getattr(source, "ppm", 0)))
    if 1e-6 * error_ppm * line.carrier_hz >= spacing_hz / 2:
        raise InputError(
            f"the line near {format_frequency(line.carrier_hz)} gives {line.error_ppm:+.1f} "
            "ppm, but it may be a neighbor, if that carrier is silent: confirm it with "
            "--second-frequency, or give the distance to the nearest station as --channel-spacing"
        )


def _require_agreement(first: CarrierLine, second: CarrierLine, spacing_hz: float) -> None:
    names = [format_frequency(each.carrier_hz) for each in (first, second)]
    if 1e-6 * second.uncertainty_ppm * first.carrier_hz >= spacing_hz / 2:
        raise InputError(f"{names[1]} is too low to confirm {names[0]}: choose a higher carrier")
    allowed_ppm = first.uncertainty_ppm + second.uncertainty_ppm + 2 * _CARRIER_TOLERANCE_PPM
    if abs(first.error_ppm - second.error_ppm) > allowed_ppm:
        raise InputError(
            f"{names[0]} gives {first.error_ppm:+.1f} ppm and {names[1]} gives "
            f"{second.error_ppm:+.1f} ppm, so one of them is a neighbor or off frequency: "
            "replace it with a carrier that is always on the air"
        )


def _source_keys(source: Source, error_ppm: float, uncertainty_ppm: float) -> dict[str, float]:
    """Return the `[source]` values that correct the error, for those keys that the source has."""
    settings: dict[str, float] = {}
    if (in_force := getattr(source, "ppm", None)) is not None:
        total_ppm = in_force + error_ppm
        settings["ppm"] = round(total_ppm, None if isinstance(source, Rtl2832Source) else 2)
        error_ppm = total_ppm - settings["ppm"]
    if hasattr(source, "frequency_uncertainty_ppm"):
        settings["frequency_uncertainty_ppm"] = math.ceil(
            abs(error_ppm) + uncertainty_ppm + _DRIFT_PPM
        )
    return settings
