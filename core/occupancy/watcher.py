"""Turns the sweeps on one grid of bins into a scan of each band."""

from collections.abc import Sequence

import numpy as np

from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.spectrum._curves import runs_of, smoothed
from bandwarden.core.spectrum.trace import Power

from .band import Band, Range, overlap_hz
from .counts import Count, Occupancy
from .emitter import Emitter, capped
from .scan import BandScan
from .waterfall import WaterfallRecorder


def scan_of_average(
    bands: Sequence[Band],
    heard: Range,
    frequencies_hz: Power,
    average: Power,
    unit: str,
    rbw_hz: float,
    times_s: tuple[float, float],
    listened_s: float,
) -> dict[Band, BandScan]:
    """Find the emitters that show in the average spectrum."""
    floor, step_hz = max(np.quantile(average, 0.3), 1e-30), frequencies_hz[1] - frequencies_hz[0]
    emitters = []
    for run in runs_of(smoothed(average, 2) > 3 * floor):
        signal = average[run] - floor
        if edges := beta_edges(signal, 0.01):
            lower_hz, upper_hz = (float(frequencies_hz[run.start] + step_hz * e) for e in edges)
            power, snr = signal.sum() * step_hz / rbw_hz, 10 * np.log10(average[run].max() / floor)
            figures = float(power), float(snr), listened_s, listened_s
            emitters.append(Emitter(lower_hz, upper_hz, *figures, *times_s))
    scans = {}
    for band in bands:
        part = band.clipped(heard)
        inside = [each for each in emitters if overlap_hz(each.edges_hz, part) > 0]
        numbers = band.channel_numbers((band.start_hz, band.stop_hz))
        centers_hz = np.array([band.channel_hz(number) for number in numbers])
        listened = listened_s * ((part[0] <= centers_hz) & (centers_hz <= part[1]))
        busy = listened * (np.interp(centers_hz, frequencies_hz, average) > 3 * floor)
        share = sum(overlap_hz(each.edges_hz, part) for each in inside) / (part[1] - part[0])
        occupancy = Occupancy(band, {part: Count(share * listened_s, listened_s)}, busy, listened)
        recorder = WaterfallRecorder(band, part, frequencies_hz)
        recorder.add(average, times_s[0])
        waterfall = recorder.take(average, average * 0 + floor, listened_s)
        scans[band] = BandScan(band, unit, rbw_hz, *times_s, capped(inside), occupancy, waterfall)
    return scans
