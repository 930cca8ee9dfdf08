"""Finds the spectral line near a named carrier, and measures its frequency."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.core.spectrum.sweeper import FFT_SIZES, Sweeper
from bandwarden.core.spectrum.trace import Power, center_of_power
from bandwarden.drivers.base.receiver import Block, Capabilities, Receiver

# The carrier's offset from the center in each measurement, as a share of the passband. The offsets
# are unequal, so that no mirror image or spur appears at the same frequency in both.
_OFF_CENTER = (0.2, -0.13)
_FEWEST_FRAMES = 16
_FINEST_BIN_PPM = 0.1
_LINE_REACH = 4  # the window's main lobe, in bins to each side
_FLOOR_REACH = 24  # bins to each side from which the local noise floor is taken
_LEAST_PROMINENCE = 10.0
_LEAST_RATIO_TO_NEXT_LINE = 3.0  # a sideband of 100% AM has a quarter of the carrier's power
_LINE_UNCERTAINTY_BINS = 0.1
_MOST_DISAGREEMENT_PPM = 1.0
_ADVICE = "choose a strong, steady carrier, unmodulated or AM"


class CarrierLine(NamedTuple):
    """Where the line near a named carrier appears."""

    carrier_hz: float
    offset_hz: float
    uncertainty_ppm: float
    snr: float

    @property
    def error_ppm(self) -> float:
        return 1e6 * (self.carrier_hz / (self.carrier_hz + self.offset_hz) - 1)


def measure_line(
    receiver: Receiver,
    blocks: Iterator[Block],
    source: Capabilities,
    carrier_hz: float,
    duration_s: float,
    most_ppm: float,
) -> CarrierLine:
    """Measure the carrier twice, at two different tunings unless the source's center is fixed."""
    dwell_s, name = duration_s / len(_OFF_CENTER), format_frequency(carrier_hz)
    size = _fft_size(source.sample_rate_hz, dwell_s, carrier_hz)
    bin_hz, reach_hz = source.sample_rate_hz / size, most_ppm * 1e-6 * carrier_hz
    lines = []
    for center_hz in _centers(source, carrier_hz, reach_hz):
        receiver.tune(center_hz)
        power = _sum_spectra(blocks, source, size, dwell_s)
        expected_bin = size / 2 + (carrier_hz - center_hz) / bin_hz
        has_dc = abs(carrier_hz - center_hz) < reach_hz + _FLOOR_REACH * bin_hz
        position, snr = _find_line(power, expected_bin, reach_hz / bin_hz, has_dc, name)
        lines.append(((position - expected_bin) * bin_hz, snr))
    offsets_hz, snrs = np.array(lines).T
    spread_hz = float(np.ptp(offsets_hz))
    if spread_hz > max(_MOST_DISAGREEMENT_PPM * 1e-6 * carrier_hz, bin_hz):
        raise InputError(
            f"the line near {name} moved by {format_hertz(spread_hz)} between two measurements, so "
            f"it may be the receiver's own spur: let the receiver warm up, and {_ADVICE}"
        )
    uncertainty_ppm = 1e6 * (spread_hz + _LINE_UNCERTAINTY_BINS * bin_hz) / carrier_hz
    return CarrierLine(carrier_hz, float(offsets_hz.mean()), uncertainty_ppm, float(snrs.min()))


def _fft_size(rate_hz: float, dwell_s: float, carrier_hz: float) -> int:
    longest = min(
        dwell_s * rate_hz / _FEWEST_FRAMES, rate_hz / (_FINEST_BIN_PPM * 1e-6 * carrier_hz)
    )
    if dwell_s * rate_hz < _FEWEST_FRAMES * FFT_SIZES[2]:
        raise InputError("that is too short to find a carrier in: listen for a second or more")
    return max(size for size in FFT_SIZES if size <= max(longest, FFT_SIZES[2]))


def _centers(source: Capabilities, carrier_hz: float, reach_hz: float) -> list[float]:
    """Return the center frequency for each of the two measurements."""
    if source.center_hz is not None:
        centers_hz = [source.center_hz] * len(_OFF_CENTER)
    else:
        wanted = [round(carrier_hz - share * source.usable_hz) for share in _OFF_CENTER]
        clipped = ([min(max(hz, low), high) for low, high in source.reach_hz] for hz in wanted)
        centers_hz = [min(each, key=lambda hz: abs(hz - carrier_hz)) for each in clipped]
    if any(abs(carrier_hz - center_hz) > source.usable_hz / 2 for center_hz in centers_hz):
        raise InputError(
            f"the source does not cover {format_frequency(carrier_hz)}: choose another carrier"
        )
    if any(abs(carrier_hz - hz) + reach_hz > source.sample_rate_hz / 2 for hz in centers_hz):
        raise InputError("the search is wider than the passband: lower --max-ppm")
    return centers_hz


def _sum_spectra(
    blocks: Iterator[Block], source: Capabilities, size: int, duration_s: float
) -> Power:
    """Return the sum of the power spectra of the next `duration_s` of samples."""
    sweeper, total, samples = Sweeper(source.sample_format, size, size // 2), np.zeros(size), 0
    for block in blocks:
        if not block.continues:
            sweeper.mark_gap()
        for batch in sweeper.feed(block.raw):
            total += np.nan_to_num(batch.mean, posinf=0).sum(axis=0)
        samples += len(block.raw) // source.sample_format.sample_bytes
        if samples >= duration_s * source.sample_rate_hz:
            break
    return total


def _find_line(
    power: Power, expected: float, reach: float, has_dc: bool, name: str
) -> tuple[float, float]:
    """Return the carrier's position in bins, and its power ratio to the local noise floor.

    The search covers `reach` bins on each side of bin `expected`, whose frequency is `name`.
    """
    bins = np.arange(len(power))
    is_near = np.abs(bins - expected) <= reach + 1
    if has_dc:
        is_near &= np.abs(bins - len(power) // 2) > _LINE_REACH
    peak_bin = int(np.where(is_near, power, 0).argmax())
    distances = np.abs(bins - peak_bin)
    local_floor = float(np.median(power[(distances > _LINE_REACH) & (distances <= _FLOOR_REACH)]))
    is_local_peak = power[peak_bin] == power[distances <= _LINE_REACH].max()
    if not (
        is_near[peak_bin] and is_local_peak and power[peak_bin] > _LEAST_PROMINENCE * local_floor
    ):
        raise InputError(f"no carrier stands out near {name}: raise --max-ppm, or {_ADVICE}")
    if power[peak_bin] < _LEAST_RATIO_TO_NEXT_LINE * power[is_near & (distances > _LINE_REACH)].max(
        initial=0
    ):
        raise InputError(
            f"several lines could be the carrier on {name}: lower --max-ppm, or {_ADVICE}"
        )
    position = center_of_power(
        power - local_floor, peak_bin - _LINE_REACH, peak_bin + _LINE_REACH - 1
    )
    return position, power[peak_bin] / max(local_floor, 1e-15 * power[peak_bin])
