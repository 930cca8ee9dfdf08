"""Stations with power beside their band: their own, a neighbor's, or the receiver's.

The truth is Welch's spectrum of the transmitter alone, which shares no code with the product.
"""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import fft, signal

from bandwarden.agent.api import measure_file
from standins.scenes import designator

from . import multipath, stations
from .scene import CENTER_HZ, SECONDS, truth
from .splatter import amplifier

RATE_HZ = 192e3
SPACING_HZ, CHANNEL_HZ = 12.5e3, 8.5e3
MASK_BANDWIDTH_HZ = 300


@dataclass
class Air:
    """A capture, and the licensee's transmitter as it would be measured at its antenna port."""

    station: stations.Station
    bn_hz: float
    assigned_hz: float
    samples: np.ndarray = field(repr=False)
    description: str = ""

    def measure(self, mask=None, **options):
        """Return the result message. `mask` is a table of `[masks]`."""
        with TemporaryDirectory() as folder:
            self.samples.tofile(path := Path(folder, "scene.cf32"))
            if mask:
                lines = [f"{key} = {value!r}" for key, value in mask.items()]
                Path(folder, "masks.toml").write_text("\n".join(["[masks.own]", *lines]))
                options |= {"mask": "own", "masks": str(Path(folder, "masks.toml"))}
            emission = designator(self.bn_hz, self.station.emission_class)
            frequency_hz = CENTER_HZ + round(self.assigned_hz)
            return measure_file(
                path, emission, rate=RATE_HZ, center=CENTER_HZ, frequency=frequency_hz, **options
            )


def spectrum(station):
    """Return offsets from the middle of the band, and each bin's share of the power."""
    hz, density = signal.welch(
        station.samples, station.rate_hz, "blackmanharris", 2048, None, None, False, False
    )
    return fft.fftshift(hz) - station.middle_hz, fft.fftshift(density / density.sum())


def true_dbc(station, offset_hz, width_hz=CHANNEL_HZ):
    hz, shares = spectrum(station)
    return float(10 * np.log10(shares[abs(hz - offset_hz) < width_hz / 2].sum() + 1e-20))


def fitted_mask(station, bn_hz, margin_db, sides=(-1, 1), detector="average"):
    """Return a mask `margin_db` above the greater of these sides of the station's spectrum."""
    hz, shares = spectrum(station)
    levels = np.convolve(shares, np.ones(7), "same") * MASK_BANDWIDTH_HZ / (7 * (hz[1] - hz[0]))
    distances = np.arange(0.5 * bn_hz, 3 * bn_hz, 100)
    worst = np.max([np.interp(side * distances, hz, levels) for side in sides], axis=0)
    envelope = np.maximum.accumulate(worst[::-1])[::-1].clip(min=1e-9)
    points = np.column_stack([distances, 10 * np.log10(envelope) + margin_db]).round(1)
    points[:, 1] = points[:, 1].clip(max=-0.1)
    table = {"points": points.tolist(), "reference": "total", "detector": detector}
    return table | {"bandwidth": MASK_BANDWIDTH_HZ}


def one_sided(rng, station, side, dbc, is_distortion=True):
    """Return the station with `dbc` of splatter on one side, and none on the other.

    It is either third-order distortion, or noise that falls by 1 dB in each kilohertz.
    """
    x, hz = station.samples, fft.fftfreq(station.samples.size, 1 / station.rate_hz)
    beyond_hz = side * (hz - station.middle_hz) - 0.45 * truth(station, station.rate_hz)[0]
    if is_distortion:
        cube = x * np.abs(x) ** 2
        bins = fft.fft(cube - np.vdot(x, cube) / np.vdot(x, x) * x)
    else:
        bins = _noise(rng, x.size) * 10 ** (-beyond_hz.clip(min=0) / 20e3)
    splatter = stations.unit_power(fft.ifft(bins * (beyond_hz > 0)))
    return station.through(lambda x: x + splatter * 10 ** (dbc / 20))


def received(rng, station, bn_hz, others=(), snr_db=60, assigned_hz=40e3, error_hz=0, **flaws):
    """Return the station among `others`, whose offsets count from its frequency.

    `snr_db` is the carrier over the noise in one channel. The flaws are the path's `echo_db`, and
    the receiver's `phase_noise_dbc`, `distortion_dbc` and `image_dbc`.
    """
    heard = station
    if echo_db := flaws.get("echo_db"):
        delay_s, notch_hz = rng.uniform(2e-6, 40e-6), rng.uniform(-20e3, 20e3)
        heard = multipath.received(
            station, multipath.two_rays(delay_s, 10 ** (echo_db / 20), notch_hz)
        )
    placed = [(each, assigned_hz + hz, db) for each, hz, db in [(heard, error_hz, 0), *others]]
    x = stations.mix(placed, RATE_HZ)
    if dbc := flaws.get("distortion_dbc"):
        cube = x * np.abs(x) ** 2
        product = cube - np.vdot(x, cube) / np.vdot(x, x) * x
        x = x - product * (stations.power(x) / stations.power(product)) ** 0.5 * 10 ** (dbc / 20)
    if dbc := flaws.get("phase_noise_dbc"):
        phase = signal.lfilter([1], [1, -0.7], rng.normal(size=x.size))
        x = x * np.exp(1j * phase * 10 ** (dbc / 20) / phase.std())
    if dbc := flaws.get("image_dbc"):
        x = x + x.conj() * 10 ** (dbc / 20)
    x = x + _noise(rng, x.size) * (RATE_HZ / CHANNEL_HZ) ** 0.5 * 10 ** (-snr_db / 20)
    words = [f"{each.name} at {hz / 1e3:+.1f} kHz, {db:+.0f} dB" for each, hz, db in others]
    words += [f"{name} {value:.0f}" for name, value in {"snr_db": snr_db, **flaws}.items()]
    samples = (x * (0.7 / np.abs(x).max())).astype(np.complex64)
    return Air(station, bn_hz, assigned_hz, samples, "; ".join([station.name, *words]))


def _noise(rng, size):
    return rng.standard_normal(2 * size).view(complex) / 2**0.5


def random(rng, kind):
    """Return the clean station, and the air of its `kind`.

    A `lawful` station is clean or slightly driven. One with `distortion` or `keyed_noise` has -30
    to -18 dBc on one side, and one that is `driven` has its amplifier's splatter on both.
    """
    u, side = rng.uniform, rng.choice([-1, 1])
    names = ("qpsk", "qam", "ofdm", "ssb") if kind in ("distortion", "driven") else stations.ALL
    clean = station = stations.pick(rng, names, SECONDS)
    bn_hz = float(
        f"{u(1, 1.15) * truth(clean, RATE_HZ, 3e3 if clean.family == 'ssb' else 9e3)[0]:.3g}"
    )
    if kind in ("distortion", "keyed_noise"):
        station = one_sided(rng, clean, side, u(-30, -18), kind == "distortion")
    elif kind == "driven" or rng.random() < 0.3:
        drive_db = u(0, 8) if kind == "driven" else u(-12, -4)
        memory = u(0, 0.9) * np.exp(1j * u(-np.pi, np.pi))
        station = clean.through(partial(amplifier, drive_db=drive_db, memory=memory))
    keying = None
    if kind == "keyed_noise" or rng.random() < 0.6:
        is_slotted = not clean.is_analog and rng.random() < 0.5
        keying = (0.03, 0.06, u(0, 0.06)) if is_slotted else (u(0.8, 1.4), SECONDS, u(0, 0.5))
        clean, station = clean.in_bursts(*keying), station.in_bursts(*keying)
    others = _neighbors(
        rng, bn_hz, (-1, 1) if kind == "lawful" else (-side,), keying, 20 if kind == "lawful" else 5
    )
    flaws = _flaws(rng)
    snr_db = u(25, 70) if kind == "lawful" else u(45, 70)
    assigned_hz = rng.choice([-1, 1]) * (u(3e3, 12e3) if rng.random() < 0.25 else u(12e3, 50e3))
    return clean, received(rng, station, bn_hz, others, snr_db, assigned_hz, u(-200, 200), **flaws)


def random_link(rng, is_lawful):
    """Return the air of a digital link, and the options that state its tolerances.

    A lawful one is off by up to its tolerance plus the receiver's uncertainty. An offender is a
    further 15% to 30% of Bn off, and its license states no tolerance.
    """
    u, station = rng.uniform, stations.pick(rng, ("gmsk", "qpsk", "qam", "ofdm"), SECONDS, 0.3)
    bn_hz = float(f"{u(1, 1.1) * truth(station, RATE_HZ)[0]:.3g}")
    options = {"subcarriers": 1, "frequency_uncertainty_ppm": round(u(0, 3), 1)}
    if is_lawful and rng.random() < 0.7:
        options["frequency_tolerance"] = round(u(100, 1500))
    most_hz = options.get("frequency_tolerance", 5e-6 * CENTER_HZ)
    most_hz += options["frequency_uncertainty_ppm"] * 1e-6 * CENTER_HZ
    error_hz = rng.choice([-1, 1]) * (
        u(0.5, 1) * most_hz if is_lawful else most_hz + u(0.15, 0.3) * bn_hz
    )
    others = _neighbors(rng, bn_hz + 2 * abs(error_hz), (-1, 1), None, 10 if is_lawful else -10)
    snr_db, assigned_hz = u(25, 60), u(20e3, 50e3)
    air = received(rng, station, bn_hz, others, snr_db, assigned_hz, error_hz, **_flaws(rng))
    return air, options


def _neighbors(rng, bn_hz, sides, keying, strongest_db):
    """Return stations on the next channels, half of them with the licensee's own `keying`."""
    others = []
    for side in sides:
        if rng.random() < 0.6:
            is_keyed_alike = keying and rng.random() < 0.5
            other = stations.pick(rng, stations.ALL, SECONDS, 0 if is_keyed_alike else 0.4)
            other = other.in_bursts(*keying) if is_keyed_alike else other
            apart_hz = max(SPACING_HZ, (bn_hz + 12e3) / 2) * rng.uniform(0.95, 1.1)
            others.append((other, side * apart_hz, rng.uniform(-40, strongest_db)))
    return others


def _flaws(rng):
    u = rng.uniform
    levels = {
        "phase_noise_dbc": u(-60, -43),
        "distortion_dbc": u(-65, -43),
        "image_dbc": u(-50, -25),
    }
    flaws = {name: dbc for name, dbc in levels.items() if rng.random() < 0.6}
    if rng.random() < 0.15:
        flaws["echo_db"] = u(-20, -3)
    return flaws
