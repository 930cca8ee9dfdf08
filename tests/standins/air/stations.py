"""Clean transmitters at baseband, and their sum at a receiver's sample rate."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, signal

from . import speech

RATE_HZ = 96e3
DIGITAL = ("dmr", "gmsk", "qpsk", "qam", "ofdm")
ANALOG = ("fm", "am", "ssb")
SYMMETRIC = (*DIGITAL, "fm", "am")
ALL = (*DIGITAL, *ANALOG)


@dataclass(frozen=True)
class Station:
    """A transmitter's samples, which have unit power while it is on the air."""

    name: str
    family: str
    emission_class: str
    samples: np.ndarray
    rate_hz: float
    middle_hz: float = 0
    """The offset from the carrier to the center of the band that it would be assigned."""
    duty: float = 1

    @classmethod
    def of(cls, name, family, emission_class, samples, rate_hz, middle_hz=0):
        return cls(name, family, emission_class, unit_power(samples), rate_hz, middle_hz)

    @property
    def is_analog(self):
        return self.emission_class[1] in "389"

    def through(self, device):
        """Return the station as it is after `device`, a function of the samples."""
        return replace(self, samples=unit_power(device(self.samples)) * self.duty**0.5)

    def in_bursts(self, on_s, period_s, delay_s=0):
        """Return the station switched on and off, with the 1.5 ms ramps of land mobile radio."""
        phase_s = (np.arange(self.samples.size) / self.rate_hz - delay_s) % period_s
        ramp = np.clip(np.minimum(phase_s, on_s - phase_s) / 1.5e-3, 0, 1).astype(np.float32)
        gate = np.sin(np.pi / 2 * ramp) ** 2
        name = f"{self.name} (on {on_s:.2g} s in {period_s:.2g} s)"
        return replace(self, name=name, samples=self.samples * gate, duty=float(np.mean(gate**2)))


def power(samples):
    return float(np.mean(np.abs(samples) ** 2, dtype=float))


def unit_power(samples):
    return (samples / power(samples) ** 0.5).astype(np.complex64)


def mix(placed, rate_hz):
    """Return the sum of stations of one duration, each given as (station, offset_hz, level_db).

    What falls outside the sample rate is lost, as it is in a receiver's filter.
    """
    seconds = placed[0][0].samples.size / placed[0][0].rate_hz
    size = round(seconds * rate_hz)
    spectrum = np.zeros(size, np.complex64)
    for station, offset_hz, level_db in placed:
        own = fft.fftshift(fft.fft(station.samples, norm="forward"))
        first = size // 2 - own.size // 2 + round((offset_hz - station.middle_hz) * seconds)
        start, stop = max(first, 0), min(first + own.size, size)
        if start < stop:
            spectrum[start:stop] += own[start - first : stop - first] * 10 ** (level_db / 20)
    return fft.ifft(fft.ifftshift(spectrum), norm="forward")


def pick(rng, names, seconds, bursts=0.0):
    """Return one of the named stations, 3 to 12 kHz wide. `bursts` is the chance of bursts."""
    name, u = rng.choice(names), rng.uniform
    station = {
        "dmr": lambda: dmr(rng, seconds),
        "gmsk": lambda: gmsk(rng, seconds, u(7e3, 11e3), rng.choice([0.25, 0.3, 0.5])),
        "qpsk": lambda: linear(rng, seconds, u(6e3, 9e3), u(0.2, 0.5)),
        "qam": lambda: linear(rng, seconds, u(6e3, 9e3), u(0.2, 0.5), levels=4),
        "ofdm": lambda: ofdm(rng, seconds, u(7e3, 10e3), rng.choice([48, 96])),
        "fm": lambda: fm(speech.synthetic(rng, seconds), u(2500, 5000)),
        "am": lambda: am(speech.synthetic(rng, seconds), u(0.8, 1)),
        "ssb": lambda: ssb(speech.synthetic(rng, seconds)),
    }[name]()
    if rng.random() >= bursts:
        return station
    if station.is_analog or rng.random() < 0.5:
        return station.in_bursts(u(0.4, 0.7) * seconds, seconds, u(0, 0.3) * seconds)
    return station.in_bursts(0.03, 0.06, u(0, 0.06))


def dmr(rng, seconds):
    deviations_hz = rng.choice([-1944, -648, 648, 1944], round(4800 * seconds))
    hz = _shaped(deviations_hz, seconds * RATE_HZ, _root_raised_cosine(0.2)).real
    return Station.of("DMR", "fsk", "FXE", frequency_modulated(hz, RATE_HZ), RATE_HZ)


def gmsk(rng, seconds, baud, bt, rate_hz=RATE_HZ):
    deviations_hz = rng.choice([-baud / 4, baud / 4], round(baud * seconds))
    hz = _shaped(deviations_hz, seconds * rate_hz, lambda f: np.sinc(f) * 2 ** -((f / bt) ** 2 / 2))
    samples = frequency_modulated(hz.real, rate_hz)
    return Station.of(f"GMSK {baud:.0f} Bd", "fsk", "G7W", samples, rate_hz)


def linear(rng, seconds, baud, rolloff, levels=2, rate_hz=RATE_HZ):
    """Return QPSK, or QAM with more than two `levels` on each axis."""
    symbols = _square_constellation(rng, levels, round(baud * seconds))
    samples = _shaped(symbols, seconds * rate_hz, _root_raised_cosine(rolloff))
    name, emission_class = ("QPSK", "G1D") if levels == 2 else (f"{levels**2}QAM", "D1D")
    return Station.of(f"{name} {baud:.0f} Bd", "psk", emission_class, samples, rate_hz)


def ofdm(rng, seconds, width_hz, carriers, rate_hz=RATE_HZ):
    """Return OFDM with a prefix of one eighth, and tapered overlaps between its symbols."""
    size = round(rate_hz * carriers / width_hz)
    prefix, taper, wanted = size // 8, size // 16, round(seconds * rate_hz)
    step = size + prefix + taper
    grid = np.zeros((wanted // step + 1, size), np.complex64)
    grid[:, np.arange(carriers) - carriers // 2] = _square_constellation(
        rng, 2, (len(grid), carriers)
    )
    symbols = fft.ifft(grid)
    rows = np.hstack([symbols[:, -prefix - taper :], symbols])
    ramp = np.sin(np.pi / 2 * (np.arange(taper) + 0.5) / taper) ** 2
    rows[:, :taper] *= ramp
    rows[1:, :taper] += symbols[:-1, :taper] * ramp[::-1]
    middle_hz = -rate_hz / size / 2
    return Station.of("OFDM", "ofdm", "W7D", rows.ravel()[:wanted], rate_hz, middle_hz)


def fm(audio, deviation_hz):
    """Return FM with pre-emphasis, a limiter and the filter after it, as in a mobile radio."""
    emphasized = signal.lfilter([1, -0.8], 1, audio)
    limited = speech.voice_band(np.clip(emphasized / (2.5 * emphasized.std()), -1, 1))
    hz = _upsampled(limited * deviation_hz / np.abs(limited).max())
    return Station.of("FM", "fm", "F3E", frequency_modulated(hz, RATE_HZ), RATE_HZ)


def am(audio, depth):
    limited = speech.voice_band(np.clip(audio / (2 * audio.std()), -1, 1))
    envelope = 1 + depth * _upsampled(limited / np.abs(limited).max())
    return Station.of("AM", "am", "A3E", envelope, RATE_HZ)


def ssb(audio):
    samples = _upsampled(signal.hilbert(speech.voice_band(audio)).astype(np.complex64))
    return Station.of("SSB", "ssb", "J3E", samples, RATE_HZ, np.mean(speech.VOICE_BAND_HZ))


def _square_constellation(rng, levels, shape):
    axis = np.arange(1 - levels, levels, 2)
    return rng.choice(axis, shape) + 1j * rng.choice(axis, shape)


def _root_raised_cosine(rolloff):
    return lambda f: np.cos(np.pi / 2 * np.clip((np.abs(f) - 0.5) / rolloff + 0.5, 0, 1))


def _shaped(symbols, size, response):
    """Return `size` samples of the symbols. `response` takes frequency in symbol rates."""
    size = round(size)
    reach = min(2 * symbols.size, size // 2)
    bins = np.arange(1 - reach, reach)
    spectrum = np.zeros(size, np.complex64)
    lines = fft.fft(symbols, norm="forward")
    spectrum[bins] = lines[bins % symbols.size] * response(bins / symbols.size)
    return fft.ifft(spectrum, norm="forward")


def _upsampled(audio):
    return signal.resample(audio, round(audio.size * RATE_HZ / speech.RATE_HZ))


def frequency_modulated(hz, rate_hz):
    # Without its mean, the phase ends where it began, so `mix` finds no step at the ends.
    turns = np.cumsum(hz - hz.mean(dtype=float), dtype=float) / rate_hz
    phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.cos(phase) + 1j * np.sin(phase)
