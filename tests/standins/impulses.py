"""Makes impulsive noise and stations in NumPy alone, over thermal noise of unit power."""

import numpy as np
import scipy.signal

from bandwarden.core.spectrum.formats import FORMATS

SHAPES = ("sample", "pulse", "ring")
TIMINGS = ("random", "repeating", "ignition")


def noise(rng, count):
    return rng.standard_normal(2 * count).view(complex) / np.sqrt(2)


def impulses(rng, count, rate_hz, peak_db, shape="sample", timing="random", mains_hz=100):
    """Return six impulses within 1.4 ms of each cycle, or one per cycle on average for ignition."""
    cycles = int(count / rate_hz * mains_hz)
    draws = (1 if timing == "repeating" else cycles, 6)
    times_s = np.arange(cycles)[:, None] / mains_hz + rng.uniform(0, 1.4e-3, draws) + 2e-3
    if timing == "ignition":
        times_s = rng.uniform(0, count / rate_hz, draws)[:, :1]
    values = np.broadcast_to(np.exp(2j * np.pi * rng.random(draws)), (cycles, 6))
    train = np.zeros(count, complex)
    train[(times_s * rate_hz).astype(int) % count] = values[:, : times_s.shape[1]]
    response = np.ones(1)
    if shape == "pulse":
        response = scipy.signal.firwin(9, rng.uniform(0.4, 0.8))
    elif shape == "ring":
        pole = -1 / rng.uniform(1, 4) + 2j * np.pi * rng.uniform(-0.4, 0.4)
        response = np.exp(pole * np.arange(48))
    return 10 ** (peak_db / 20) * np.convolve(train, response / np.abs(response).max())[:count]


def placed(waveform, rate_hz, offset_hz, power):
    turns = offset_hz / rate_hz * np.arange(len(waveform))
    return waveform * np.sqrt(power / np.mean(np.abs(waveform) ** 2)) * np.exp(2j * np.pi * turns)


def raised_cosine(rng, count, rate_hz, symbol_rate, rolloff=0.3):
    """Return QPSK with root-raised cosine pulses. Its 99% bandwidth is 1.13 symbol rates."""
    symbols = round(count * symbol_rate / rate_hz)
    spectrum = np.fft.fft(1j ** rng.integers(4, size=symbols))
    bins = np.fft.fftfreq(count, 1 / count).round().astype(int)
    slope = ((np.abs(bins) / symbols - (1 - rolloff) / 2) / rolloff).clip(0, 1)
    return np.fft.ifft(spectrum[bins % symbols] * np.cos(np.pi / 2 * slope))


def tone_fm(count, rate_hz, deviation_hz, tone_hz):
    phases = 2 * np.pi * tone_hz / rate_hz * np.arange(count)
    return np.exp(1j * deviation_hz / tone_hz * np.sin(phases))


def encoded(samples, name):
    """Return raw samples. The noise spans a few steps, so strong impulses clip in 8 bits."""
    return FORMATS[name].encode(samples * {"cu8": 3 / 128, "cs8": 3 / 128}.get(name, 3e-4))
