"""A capture with its license and its truth, and the steps that all kinds of scene share."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import fft, ndimage, signal

from bandwarden.agent.api import measure_file
from standins.scenes import designator
from standins.true_widths import NOISE_BINS, edges, fft_size

from . import stations

SECONDS = 2
CENTER_HZ = 155e6
LAWFUL, OFFENDER, SILENT = "lawful", "offender", "silent"
RIGHT_VERDICT = {LAWFUL: "compliant", OFFENDER: "violation", SILENT: "no_signal"}


@dataclass
class Scene:
    description: str
    role: str
    family: str
    true_hz: float | None
    """The 99% bandwidth of what the licensee transmits, or None if it is silent."""
    snr_db: float
    """Peak to floor. For a silent licensee, it is that of what might be taken for it."""
    samples: np.ndarray = field(repr=False)
    emission: str
    options: dict
    """The options of `measure_file`."""
    is_knowable: bool = True
    """False if the samples cannot tell the right verdict, so that `inconclusive` is right too."""

    def measure(self, **options):
        """Return the result message."""
        with TemporaryDirectory() as folder:
            path = Path(folder, "scene.cf32")
            self.samples.tofile(path)
            return measure_file(path, self.emission, **self.options | options)


class Licensee:
    """A station, its true bandwidth, and a license that gives it the role.

    A lawful station's Bn is its true bandwidth or up to 15% more. An offender is 30% to 100% wider
    than its Bn. `bn_hz` or `bn_per_width` replaces that random choice.
    """

    def __init__(self, rng, station, role, rate_hz, bn_hz=None, bn_per_width=None):
        self.station, self.role, self.rate_hz = station, role, rate_hz
        if bn_hz is None:
            ratio = 1 / rng.uniform(1.3, 2) if role == OFFENDER else rng.uniform(1, 1.15)
            bn_hz = self._bn_hz(bn_per_width or ratio)
        self.emission = designator(bn_hz, station.emission_class)
        self.bn_hz = float(f"{bn_hz:.3g}")
        self.true_hz, self.peak_density = truth(station, rate_hz, self.bn_hz)

    def _bn_hz(self, ratio):
        """Return `ratio` times the true bandwidth, which for max hold depends on Bn's own RBW."""
        bn_hz = ratio * truth(self.station, self.rate_hz)[0]
        if not self.station.is_analog:
            return bn_hz
        for _ in range(4):
            last_hz, bn_hz = bn_hz, ratio * truth(self.station, self.rate_hz, bn_hz)[0]
            if fft_size(self.rate_hz, 0.04 * bn_hz) == fft_size(self.rate_hz, 0.04 * last_hz):
                return bn_hz
        # The RBW alternates, so take the Bn that keeps the role at both of them.
        return max(bn_hz, last_hz) if ratio >= 1 else min(bn_hz, last_hz)

    def at(self, offset_hz, level_db=0):
        """Return the entry for `stations.mix`."""
        return self.station, offset_hz, -math.inf if self.role == SILENT else level_db

    def scene(self, rng, samples, assigned_hz, snr_db, description, peak_density=None, **options):
        """Add noise `snr_db` under the peak density, by default the station's at unit power."""
        density = (peak_density or self.peak_density) / (10 ** (snr_db / 10) - 1)
        noise = rng.standard_normal(2 * samples.size, np.float32).view(np.complex64)
        samples = (samples + noise * math.sqrt(density * self.rate_hz / 2)).astype(np.complex64)
        center_hz = options.pop("center", CENTER_HZ)
        is_knowable = bool(options.pop("is_knowable", True))
        if self.station.emission_class == "F3E":  # Bn follows from the width alone.
            options["max_deviation"] = "off"
        return Scene(
            f"{self.role} {self.station.name} on {self.emission}; {description}",
            self.role,
            self.station.family,
            None if self.role == SILENT else self.true_hz,
            float(snr_db),
            samples * (0.7 / np.abs(samples).max()),
            self.emission,
            {
                "rate": float(self.rate_hz),
                "center": float(center_hz),
                "frequency": float(round(center_hz + assigned_hz)),
                **options,
            },
            is_knowable,
        )


def truth(station, rate_hz, bn_hz=None):
    """Return the 99% bandwidth, and the noise density whose trace would reach the station's peak.

    Given a Bn, an analog class is measured on max hold, at the RBW that Bn sets at this rate.
    """
    if station.is_analog and bn_hz:
        size = fft_size(rate_hz, 0.04 * bn_hz)
        samples = stations.mix([(station, 0, 0)], rate_hz)
        frames = _densities(samples, rate_hz, size)
        trace = frames.max(axis=0).astype(float)
        peak = trace.max() / (math.log(len(frames) * station.duty) + np.euler_gamma)
        return edges(fft.fftshift(fft.fftfreq(size, 1 / rate_hz)), trace)[0], float(peak)
    size = 4096
    trace = _densities(station.samples, station.rate_hz, size, "hann").mean(axis=0, dtype=float)
    width_hz, _ = edges(fft.fftshift(fft.fftfreq(size, 1 / station.rate_hz)), trace)
    rbw_hz = NOISE_BINS * rate_hz / fft_size(rate_hz, 0.02 * (bn_hz or width_hz))
    bins = max(1, round(rbw_hz * size / station.rate_hz))
    return width_hz, float(ndimage.uniform_filter1d(trace, bins).max() / station.duty)


def _densities(samples, rate_hz, size, window="blackmanharris"):
    taper = signal.get_window(window, size).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(samples, size)[:: size // 2]
    densities = np.abs(fft.fft(frames * taper)) ** 2 / float(rate_hz * np.sum(taper**2))
    return fft.fftshift(densities, axes=1)


def pick_role(rng, lawful=0.5, silent=0.15):
    return str(rng.choice([LAWFUL, SILENT, OFFENDER], p=[lawful, silent, 1 - lawful - silent]))


def pick_snr_db(rng):
    return rng.uniform(10, 20) if rng.random() < 0.15 else rng.uniform(20, 50)


def pick_offset_hz(rng, rate_hz, licensee):
    """Return an offset that leaves the whole span inside the captured band."""
    room_hz = 0.45 * rate_hz - max(licensee.bn_hz, licensee.true_hz)
    return rng.uniform(-1, 1) * max(0, min(room_hz, 0.25 * rate_hz))


def pick_neighbors(rng, licensee, assigned_hz, chance, strongest_db=10):
    """Return entries for `stations.mix` on the channels beside a narrow licensee, and a text."""
    seconds = licensee.station.samples.size / licensee.station.rate_hz
    placed = []
    for side in (-1, 1):
        if rng.random() < chance:
            station = stations.pick(rng, stations.ALL, seconds, bursts=0.3)
            apart_hz = (max(licensee.bn_hz, licensee.true_hz) + 11e3) / 2 * rng.uniform(1.15, 1.7)
            placed.append((station, assigned_hz + side * apart_hz, rng.uniform(-15, strongest_db)))
    return placed, describe(placed, assigned_hz) or "no neighbor"


def describe(placed, reference_hz=0):
    return ", ".join(
        f"{station.name} at {(offset_hz - reference_hz) / 1e3:+.1f} kHz, {level_db:+.0f} dB"
        for station, offset_hz, level_db in placed
    )
