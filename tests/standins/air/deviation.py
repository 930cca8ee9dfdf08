"""FM transmitters whose deviation is known, and the conditions that inflate a measured peak."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import fft, signal

from bandwarden.agent.api import measure_file

from . import multipath, speech, stations
from .stations import Station

MOBILE_RATE_HZ, BROADCAST_RATE_HZ = 96e3, 1e6
MOBILE_CENTER_HZ, BROADCAST_CENTER_HZ = 155e6, 98e6


@dataclass
class Transmitter:
    """The instantaneous frequency of a transmitter, which is the truth."""

    hz: np.ndarray
    rate_hz: float

    @property
    def peak_hz(self):
        return float(np.abs(self.hz).max())

    @property
    def mpx_power_dbr(self):
        return float(10 * np.log10(2 * np.mean(self.hz**2) / 19e3**2))

    def station(self):
        """Return the samples. Each phase step is the exact integral of the frequency."""
        sinc = np.sinc(fft.rfftfreq(self.hz.size))
        steps_hz = fft.irfft(fft.rfft(self.hz) * sinc, self.hz.size)
        samples = stations.frequency_modulated(steps_hz, self.rate_hz)
        return Station.of("FM", "fm", "F3E", samples, self.rate_hz)


@dataclass
class Capture:
    samples: np.ndarray = field(repr=False)
    emission: str
    options: dict

    def measure(self, emission=None, **options):
        with TemporaryDirectory() as folder:
            path = Path(folder, "capture.cf32")
            self.samples.tofile(path)
            return measure_file(path, emission or self.emission, **self.options | options)


def tone(deviation_hz, tone_hz, seconds, rate_hz):
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    return Transmitter(deviation_hz * np.sin(2 * np.pi * tone_hz * time_s), rate_hz)


def mobile(rng, deviation_hz, seconds, talk=speech.synthetic, ctcss_hz=None, drive=2.0):
    """Return a radio with pre-emphasis, a limiter, and a CTCSS tone at 15% of its deviation."""
    audio = signal.lfilter([1, -0.8], 1, talk(rng, seconds))
    limited = speech.voice_band(np.clip(audio / (drive * audio.std()), -1, 1))
    hz = signal.resample(limited, round(seconds * MOBILE_RATE_HZ))
    hz /= np.abs(hz).max()
    if ctcss_hz:
        hz = 0.85 * hz + tone(0.15, ctcss_hz, seconds, MOBILE_RATE_HZ).hz
    return _scaled(hz, deviation_hz, MOBILE_RATE_HZ)


def broadcast(rng, deviation_hz, seconds, drive=1.5):
    """Return a processed stereo program with a pilot of 9% and RDS of 4%, by ITU-R BS.450."""
    rate_hz, size = BROADCAST_RATE_HZ, round(seconds * BROADCAST_RATE_HZ)
    audio_hz = fft.rfftfreq(round(seconds * 40e3), 1 / 40e3)
    in_band = (audio_hz > 30) & (audio_hz < 15e3)
    shape = in_band * np.hypot(1, audio_hz / 3183) / np.sqrt(audio_hz + 100)
    common, *own = fft.irfft(fft.rfft(rng.normal(size=(3, round(seconds * 40e3)))) * shape)
    loudness = 1 + 0.4 * np.sin(2 * np.pi * rng.uniform(1, 3) * np.arange(common.size) / 40e3)
    sides = [
        np.clip((common + each) * loudness / (drive * 2**0.5 * common.std()), -1, 1) for each in own
    ]
    left, right = (fft.irfft(fft.rfft(side) * in_band, size) for side in sides)
    pilot = 2 * np.pi * 19e3 * np.arange(size) / rate_hz
    sound = (left + right) / 2 + (left - right) / 2 * np.sin(2 * pilot)
    biphase = np.outer(rng.choice([-1, 1], round(1187.5 * seconds)), [1, -1]).ravel()
    rds = signal.resample(biphase.astype(float), size) * np.sin(3 * pilot)
    hz = 0.87 * sound / np.abs(sound).max() + 0.09 * np.sin(pilot) + 0.04 * rds / np.abs(rds).max()
    return _scaled(hz, deviation_hz, rate_hz)


def _scaled(hz, deviation_hz, rate_hz):
    hz = hz - hz.mean()
    return Transmitter(hz * deviation_hz / np.abs(hz).max(), rate_hz)


def received(rng, station, cn_db, others=(), offset_hz=None, device=None, error_hz=0):
    """Return the station on a license. `others` are entries of `stations.mix`, relative to it.

    The C/N is in 12.5 kHz for a mobile, and in 200 kHz for broadcasting. `device` is a function of
    the samples, and `error_hz` moves the station off its frequency.
    """
    is_mobile = station.rate_hz < 400e3
    rate_hz = 192e3 if is_mobile else BROADCAST_RATE_HZ
    offset_hz = (31e3 if is_mobile else 120e3) if offset_hz is None else offset_hz
    placed = [(station, error_hz, 0), *others]
    samples = stations.mix([(s, offset_hz + hz, db) for s, hz, db in placed], rate_hz)
    samples = device(samples) if device else samples
    density = 10 ** (-cn_db / 10) / (12.5e3 if is_mobile else 200e3)
    noise = rng.standard_normal(2 * samples.size, np.float32).view(np.complex64)
    samples = (samples + noise * float(density * rate_hz / 2) ** 0.5).astype(np.complex64)
    center_hz = MOBILE_CENTER_HZ if is_mobile else BROADCAST_CENTER_HZ
    return Capture(
        samples * (0.7 / np.abs(samples).max()),
        "11K0F3E" if is_mobile else "300KF8E",
        {"rate": rate_hz, "center": center_hz, "frequency": center_hz + round(offset_hz)},
    )


def _is_mobile(station):
    return station.rate_hz == MOBILE_RATE_HZ


def _seconds(station):
    return station.samples.size / station.rate_hz


def in_noise(rng, station):
    return received(rng, station, rng.uniform(6, 45))


def with_clicks(rng, station):
    """Impulses, from a few in all to hundreds a second, that may ring near the channel."""
    count = max(1, round(10 ** rng.uniform(0, 2.6) * _seconds(station)))
    ring = np.exp(
        (2j * np.pi * rng.uniform(0.1, 0.2) - 1 / 10 ** rng.uniform(-1, 1.5)) * np.arange(150)
    )

    def device(samples):
        clicks = np.zeros(samples.size, complex)
        sizes = 10 ** (rng.uniform(-0.7, 1.5) + rng.uniform(-0.5, 0, count))
        clicks[rng.integers(samples.size, size=count)] = sizes * np.exp(
            2j * np.pi * rng.random(count)
        )
        return samples + signal.oaconvolve(clicks, ring / np.abs(ring).sum())[: samples.size]

    return received(rng, station, rng.uniform(25, 55), device=device)


def with_echo(rng, station):
    delay_s = 10 ** rng.uniform(-6.3, -4.3 if _is_mobile(station) else -4.7)
    path = multipath.two_rays(delay_s, 10 ** rng.uniform(-1.7, -0.03), rng.uniform(0, 1 / delay_s))
    return received(rng, multipath.received(station, path), rng.uniform(30, 55))


def with_fading(rng, station):
    """Clarke's model: a dozen rays, each with its own Doppler shift."""
    time_s = np.arange(round(_seconds(station) * 4e3)) / 4e3
    shifts_hz = rng.uniform(2, 90) * np.cos(rng.uniform(0, np.pi, (12, 1)))
    gain = np.exp(2j * np.pi * (shifts_hz * time_s + rng.random((12, 1)))).sum(axis=0)
    gain = signal.resample_poly(gain + rng.uniform(0, 5), round(station.rate_hz / 4e3), 1)
    return received(rng, station.through(lambda x: x * gain), rng.uniform(25, 55))


def with_neighbors(rng, station):
    """Stations on the next channels, or a weaker one on the same."""
    seconds, others = _seconds(station), []
    for side in rng.permutation([-1, 0, 1])[: rng.integers(1, 3)]:
        if _is_mobile(station):
            other, apart_hz = (
                stations.pick(rng, stations.ALL, seconds, 0.3),
                rng.choice([12.5e3, 15e3]),
            )
        else:
            other, apart_hz = broadcast(rng, 75e3, seconds).station(), rng.choice([2e5, 3e5])
        level_db = rng.uniform(-25, 15) if side else rng.uniform(-35, -6)
        others.append((other, side * apart_hz + rng.uniform(-300, 300), level_db))
    return received(rng, station, rng.uniform(25, 55), others, None if _is_mobile(station) else 2e4)


def keyed(rng, station):
    """Short transmissions, each with its own frequency error and a synthesizer that settles."""
    on_s = rng.uniform(0.3, 1.2)
    period_s = on_s + rng.uniform(0.02, 0.6)
    turn, age_s = np.divmod(np.arange(station.samples.size) / station.rate_hz, period_s)
    ringing = np.cos(2 * np.pi * rng.uniform(0, 400) * age_s)
    hz = rng.uniform(-6e3, 6e3) * np.exp(-age_s / rng.uniform(1e-3, 8e-3)) * ringing
    hz += rng.uniform(-700, 700, 99)[turn.astype(int)]
    phases = np.exp(2j * np.pi * np.cumsum(hz) / station.rate_hz)
    station = station.through(lambda x: x * phases * (age_s < on_s))
    return received(
        rng, station.through(lambda x: x * (on_s / period_s) ** 0.5), rng.uniform(25, 55)
    )


def with_products(rng, station):
    """The third-order product or the mirror image of other stations, heard in the pauses."""
    seconds = _seconds(station)
    if rng.random() < 0.7:
        station = station.in_bursts(rng.uniform(0.2, 0.7) * seconds, seconds)
    level_db = rng.choice([0, 0, -200])  # the licensee may be silent
    station = Station(**vars(station) | {"samples": station.samples * 10 ** (level_db / 20)})
    first, second = (mobile(rng, rng.choice([2.5e3, 5e3]), seconds).station() for _ in range(2))
    strong_db, product_db = rng.uniform(15, 30), rng.uniform(-50, -30)
    gain = float(10 ** (product_db / 20))
    if rng.random() < 0.3:
        others = [(first, -62e3, strong_db)]
        return received(rng, station, 45, others, device=lambda x: x + gain * x.conj())
    others = [(first, -25e3, strong_db), (second, -50e3, strong_db)]
    cubic = gain / 10 ** (strong_db / 10)
    return received(rng, station, 45, others, device=lambda x: x - cubic * x * np.abs(x) ** 2)


def with_lost_samples(rng, station):
    """A receiver that drops samples without saying so, which makes the phase jump."""

    def device(samples):
        starts = rng.integers(samples.size - 200, size=rng.integers(1, 20))
        return np.delete(samples, (starts[:, None] + np.arange(rng.integers(1, 200))).ravel())

    return received(rng, station, rng.uniform(30, 55), device=device)


BROADCAST_CONDITIONS = {
    each.__name__: each
    for each in (in_noise, with_clicks, with_echo, with_fading, with_neighbors, with_lost_samples)
}
MOBILE_CONDITIONS = BROADCAST_CONDITIONS | {"keyed": keyed, "with_products": with_products}
