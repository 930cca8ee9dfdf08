"""Builds the traces that closed-form spectra would give, without any samples.

A density is a function of the offset in hertz from the middle of the licensed band. Its values are
trace levels, and the noise floor is 1 unless another is given.
"""

import numpy as np
from scipy import signal

from bandwarden.core.bandwidth.estimation.estimate import estimate_bandwidth
from bandwarden.core.bandwidth.pipeline.detecting import detect
from bandwarden.core.bandwidth.pipeline.measurement import measure_channel
from bandwarden.core.bandwidth.pipeline.on_air import Selection
from bandwarden.core.channel.channel import Channel, Framing
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.channel_sweeps import ChannelSweeps, SweepGroup
from bandwarden.core.channel.impairments import Curve, Impairments
from bandwarden.core.channel.layout import lay_out
from bandwarden.core.itu.designator import parse_designator
from bandwarden.core.itu.emission_classes import ClassOverride, class_settings
from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum

BN_HZ, BIN_HZ, SIZE = 10e3, 100.0, 2048
OFFSET_HZ = 50e3  # of the licensed band from the receiver's center

_STEPS = 8  # points in each bin
_WINDOW = signal.get_window("blackmanharris", SIZE)
_RESPONSE = np.abs(np.fft.fft(_WINDOW, _STEPS * SIZE) / _WINDOW.sum()) ** 2
_LOBE = _RESPONSE[np.arange(-4 * _STEPS, 4 * _STEPS + 1)]
_LOBE_HZ = np.linspace(-4, 4, len(_LOBE)) * BIN_HZ
RBW_BINS = _LOBE.sum() / _STEPS
# The correlation of the noise power in two bins, by their distance.
_CORRELATION = np.abs(np.fft.fft(_WINDOW**2) / np.sum(_WINDOW**2)) ** 2
_COLOR = np.sqrt(np.fft.rfft(_CORRELATION).real.clip(min=0))


def ratio(level_db):
    return 10 ** (level_db / 10)


def rectangle(width_hz, level_db, at_hz=0):
    return lambda hz: ratio(level_db) * np.clip((width_hz / 2 - abs(hz - at_hz)) / 10 + 0.5, 0, 1)


def raised_cosine(baud, rolloff, level_db, at_hz=0):
    def density(hz):
        fall = np.clip((abs(hz - at_hz) / baud - 0.5) / rolloff + 0.5, 0, 1)
        return ratio(level_db) * (1 + np.cos(np.pi * fall)) / 2

    return density


def gaussian(sigma_hz, level_db, at_hz=0):
    return lambda hz: ratio(level_db) * np.exp(-0.5 * ((hz - at_hz) / sigma_hz) ** 2)


def sinc_squared(baud, level_db, at_hz=0):
    return lambda hz: ratio(level_db) * np.sinc((hz - at_hz) / baud) ** 2


def keyed(baud, level_db, at_hz=0, rise=0.6):
    """Return the sidebands of on-off keying whose edges are half a cosine, `rise` symbols long."""

    def density(hz):
        x = (hz - at_hz) / baud
        rounding = np.pi / 4 * (np.sinc(rise * x + 0.5) + np.sinc(rise * x - 0.5))
        return ratio(level_db) * (np.sinc(x) * rounding) ** 2

    return density


def tilt(db_per_bn):
    return lambda hz: ratio(db_per_bn * hz / BN_HZ)


def two_rays(delay_s, echo, notch_hz):
    """Return the power gain of a path with one echo."""
    return lambda hz: 1 + echo**2 - 2 * echo * np.cos(2 * np.pi * (hz - notch_hz) * delay_s)


def times(density, gain):
    return lambda hz: density(hz) * gain(hz)


def curve(function, reach_hz=4 * BN_HZ):
    """Return a function of the offset as the `Curve` that a test on the IQ would give."""
    hz = np.arange(-reach_hz, reach_hz + 1, BIN_HZ)
    return Curve(OFFSET_HZ + hz, np.asarray(function(hz), float))


def true_width_hz(*densities, beta_pct=1):
    hz = np.arange(-10 * BN_HZ, 10 * BN_HZ, 2.0)
    below = np.cumsum(sum(density(hz) for density in densities))
    return np.ptp(np.interp(np.array([beta_pct, 200 - beta_pct]) / 200 * below[-1], below, hz))


def sweeps_of(
    *densities,
    lines=(),
    floor=np.ones_like,
    averages=1000,
    seed=0,
    emission_class="G1D",
    offset_hz=OFFSET_HZ,
    image=0,
    side_correlation=0,
    impairments=None,
    overrides=None,
    **settings,
):
    """Return a channel, and its sweeps of `averages` independent frames.

    Each line is (offset_hz, level_db). `image` is the receiver's image ratio, and
    `side_correlation` is that of the powers on the two sides of the band. A `seed` of None gives
    the expected traces, without scatter. `overrides` go to the class, and `settings` to the
    channel.
    """
    rows = {emission_class: ClassOverride(**overrides or {})}
    of_class = class_settings(parse_designator("10K0" + emission_class), rows)
    channel, framing = Channel(offset_hz, BN_HZ, of_class, **settings), Framing(SIZE, SIZE, 1)
    layout = lay_out(channel, framing, SIZE * BIN_HZ)
    hz = (np.arange(SIZE) - layout.center_bin) * BIN_HZ
    fine_hz = hz[0] + np.arange(-4 * _STEPS, (SIZE + 3) * _STEPS + 1) * BIN_HZ / _STEPS
    fine = sum((density(fine_hz) for density in densities), np.zeros_like(fine_hz))
    mean = floor(hz) + np.convolve(fine, _LOBE / _LOBE.sum(), "valid")[::_STEPS]
    steady = np.zeros(SIZE)
    for at_hz, level_db in lines:
        steady += ratio(level_db) * np.interp(hz - at_hz, _LOBE_HZ, _LOBE, 0, 0)
    average, held = _scattered(mean, steady, averages, seed)
    variance = mean**2 + 2 * mean * steady
    tuning = TuningSpectrum(
        average + image * _mirrored(average),
        held + image * _mirrored(held),
        variance + image**2 * _mirrored(variance) + 2 * image * mean * _mirrored(mean),
        image * (variance + _mirrored(variance)),
        *(averages, averages, averages),
        *(0, 0, 0),
    )
    group = SweepGroup(
        averages * tuning.average[layout.window],
        tuning.held[layout.window],
        averages * _mirrored(tuning.average)[layout.window],
        _tallies(channel, layout, tuning, side_correlation),
    )
    known = impairments or Impairments()
    return channel, ChannelSweeps(
        framing, layout, BIN_HZ, 100, tuning, {0: group}, impairments=known
    )


def spectrum_of(*densities, **options):
    channel, sweeps = sweeps_of(*densities, **options)
    return ChannelSpectrum.of_group(channel, sweeps, sweeps.every_sweep)


def detection_of(*densities, **options):
    return detect(spectrum_of(*densities, **options))


def estimate_of(*densities, **options):
    detection = detection_of(*densities, **options)
    return estimate_bandwidth(detection, detection.emission)


def measurement_of(*densities, **options):
    channel, sweeps = sweeps_of(*densities, **options)
    return measure_channel(channel, sweeps, Selection.of_all(sweeps))


def offsets_hz(spectrum):
    return (np.arange(len(spectrum)) - spectrum.center) * BIN_HZ


def ends_hz(spectrum, bins):
    """Return the offsets of the first and the last of these bins."""
    return tuple(offsets_hz(spectrum)[bins][[0, -1]])


def holds(estimate, true_hz):
    return estimate.low_hz <= true_hz <= (estimate.high_hz or np.inf)


def _mirrored(power):
    return np.roll(power[::-1], 1)


def _scattered(mean, steady, averages, seed):
    """Return the average and the max hold. A line is steady, but it beats with the noise."""
    normal, gumbel = np.zeros((2, SIZE)), np.euler_gamma
    if seed is not None:
        rng = np.random.default_rng(seed)
        normal = np.fft.irfft(np.fft.rfft(rng.normal(size=(2, SIZE))) * _COLOR)
        gumbel = rng.gumbel(size=SIZE)
        # The cube root of a gamma variate is very nearly normal (Wilson and Hilferty).
        gamma = (1 - 1 / (9 * averages) + normal[0] / (3 * averages**0.5)) ** 3
    else:
        gamma = 1
    average = mean * gamma + steady + np.sqrt(2 * mean * steady / averages) * normal[1]
    return average, (
        np.sqrt(steady) + np.sqrt(mean * np.maximum(np.log(averages) + gumbel, gamma))
    ) ** 2


def _tallies(channel, layout, tuning, side_correlation):
    def row(mean, variance=0):
        count = tuning.sweeps
        return [count, count * mean, count * mean**2 + (count - 1) * variance, mean, mean]

    band, below, above = (
        np.array([tuning.average[bins].sum(), _CORRELATION.sum() * tuning.variance[bins].sum()])
        for bins in (layout.band, layout.below, layout.above)
    )
    beside = below + above + [0, 2 * side_correlation * np.sqrt(below[1] * above[1])]
    powers = [row(*each) for each in (below, above, beside, beside + band)]
    unused = [0] * 5
    widths = [unused] * (1 + len(channel.x_db))
    return np.array([row(1), row(*band), row(*band), unused, row(1), *powers, *widths], float)
