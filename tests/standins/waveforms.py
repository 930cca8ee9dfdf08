"""Emissions of about unit power, made with SciPy and sharing no code with the simulator."""

import numpy as np
from scipy import signal

RATE_HZ = 96_000
SAMPLES = 2**17
TIME_S = np.arange(SAMPLES) / RATE_HZ


def band(wave, low_hz, high_hz):
    sections = signal.butter(4, (low_hz, high_hz), "bandpass", fs=RATE_HZ, output="sos")
    return signal.sosfilt(sections, wave)


def peaked(wave):
    return wave / np.abs(wave).max()


def tone(hz):
    return np.sin(2 * np.pi * hz * TIME_S)


def gaussian_process(rng, per_s):
    """Return a smooth Gaussian process of unit variance."""
    count = max(4, round(per_s * TIME_S[-1]))
    return signal.resample(rng.standard_normal(count), SAMPLES)


def noise(rng, high_hz=3000):
    return peaked(band(rng.standard_normal(SAMPLES), 300, high_hz))


def voice(rng):
    """Return synthetic speech: glottal pulses through two formants, with hiss and syllables."""
    pitch_hz = rng.uniform(90, 240) * (1 + rng.choice([0, 0.08]) * gaussian_process(rng, 6))
    pulses = np.diff(np.floor(np.cumsum(pitch_hz) / RATE_HZ), prepend=0)
    formants = [(rng.uniform(350, 800), 5), (rng.uniform(1000, 2300), 10)]
    voiced = sum(signal.lfilter(*signal.iirpeak(*each, RATE_HZ), pulses) for each in formants)
    sound = peaked(band(voiced, 300, 3000)) + 0.15 * noise(rng)
    return peaked(sound * (gaussian_process(rng, 9) + 0.7).clip(min=0))


def clipped(rng):
    sound = (voice if rng.random() < 0.5 else noise)(rng)
    limited = (sound * rng.uniform(4, 40)).clip(-1, 1)
    return peaked(band(limited, 100, 3000)) if rng.random() < 0.7 else limited


def held(values, baud):
    return values[(TIME_S * baud).astype(int) % len(values)]


def levels(rng, order, count=2**15):
    return (2 * rng.integers(order, size=count) - (order - 1)) / (order - 1)


def shaped(values, baud, rolloff, root=True, sinc=False):
    """Apply raised-cosine shaping in the frequency domain. `sinc` adds C4FM's inverse sinc."""
    count = 2 * round(baud * SAMPLES / RATE_HZ / 2)
    bins = np.fft.fftfreq(SAMPLES, 1 / SAMPLES).astype(int)
    slope = ((np.abs(bins) / count - (1 - rolloff) / 2) / rolloff).clip(0, 1)
    gains = np.cos(np.pi / 2 * slope) ** (1 if root else 2)
    gains = gains / np.sinc((bins / count).clip(-0.7, 0.7)) if sinc else gains
    return np.fft.ifft(np.fft.fft(values[:count])[bins % count] * gains) * SAMPLES / count


def fm(deviation_hz):
    return np.exp(2j * np.pi * np.cumsum(deviation_hz) / RATE_HZ)


def sideband(sound):
    analytic = signal.hilbert(sound)
    return analytic / np.sqrt(np.mean(np.abs(analytic) ** 2))


def bursts(rng, on_s, period_s):
    gate = (TIME_S + rng.uniform(0, period_s)) % period_s < on_s
    return signal.lfilter(np.hanning(49) / 24, 1, gate)


def squelch(rng):
    """Return a CTCSS tone, a DCS code or silence, in Hz of deviation."""
    code = signal.lfilter(*signal.butter(2, 300, fs=RATE_HZ), held(levels(rng, 2, 23), 134.4))
    return rng.uniform(350, 750) * [tone(rng.uniform(67, 254)), code, 0][rng.integers(3)]


def afsk(rng):
    mark_hz, space_hz, baud = [(1200, 2200, 1200), (1200, 1800, 1200), (1200, 2400, 2400)][
        rng.integers(3)
    ]
    return fm(np.where(held(levels(rng, 2), baud) > 0, mark_hz, space_hz)).imag


def dtmf(rng):
    rows, columns = (
        held(rng.choice(hz, 32), 8) for hz in ((697, 770, 852, 941), (1209, 1336, 1477))
    )
    return (fm(rows).imag + fm(columns).imag) / 2 * (TIME_S * 8 % 1 < 0.6)


def broadcast(rng):
    """Return stereo FM with pilot and RDS, with all frequencies scaled to one eighth."""
    total, difference = (peaked(band(rng.standard_normal(SAMPLES), 10, 1500)) for _ in range(2))
    program = rng.choice([0.05, 0.5, 1]) * (0.6 * total + 0.3 * difference * tone(4750))
    rds = held(levels(rng, 2), 148.4) * tone(148.4) * tone(7125)
    return fm(9375 * (program + 0.09 * tone(2375) + 0.04 * rds))


def four_fsk(rng):
    is_c4fm = rng.random() < 0.5
    wave = shaped(levels(rng, 4), 4800, 0.2, root=not is_c4fm, sinc=is_c4fm).real
    return fm((1800 if is_c4fm else 1944) * wave)


def gfsk(rng, baud, index):
    sigma = 0.1325 / rng.choice([0.3, 0.5, 1]) * RATE_HZ / baud
    pulse = signal.windows.gaussian(2 * round(4 * sigma) + 1, sigma)
    return fm(index * baud / 2 * signal.lfilter(pulse / pulse.sum(), 1, held(levels(rng, 2), baud)))


def lora(rng):
    symbols_per_s = 10_000 / 2 ** rng.integers(6, 9)
    return fm(10_000 * ((TIME_S * symbols_per_s + held(rng.random(512), symbols_per_s)) % 1 - 0.5))


def dqpsk(rng):
    steps = np.exp(1j * np.pi / 4 * np.cumsum(3 * levels(rng, 4)))
    return shaped(steps, rng.uniform(6000, 9000), rng.uniform(0.2, 0.6))


def unshaped_psk(rng):
    order = rng.choice([2, 4])
    return held(np.exp(2j * np.pi * rng.integers(order, size=4096) / order), rng.uniform(600, 1500))


def morse(rng):
    elements = [[1, 0], [1, 1, 1, 0], [0, 0]]
    marks = np.concatenate([elements[i] for i in rng.choice(3, 60, p=(0.45, 0.35, 0.2))])
    return signal.lfilter(np.hanning(481) / 240, 1, held(marks, rng.uniform(15, 30))) + 0j


def ofdm(rng):
    size = rng.choice([512, 1024])
    spectra = np.zeros((SAMPLES // size, size), complex)
    used = np.r_[-size // 20 : 0, 1 : size // 20]
    count = len(spectra) * len(used)
    spectra[:, used] = (levels(rng, 4, count) + 1j * levels(rng, 4, count)).reshape(-1, len(used))
    symbols = np.fft.ifft(spectra) * size / np.sqrt(len(used))
    return np.hstack([symbols[:, -size // rng.choice([4, 8, 16]) :], symbols]).ravel()[:SAMPLES]
