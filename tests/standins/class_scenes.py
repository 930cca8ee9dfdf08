"""Seeded scenes for the class check, each with its correct class and up to two wrong ones."""

from typing import NamedTuple

import numpy as np

from . import scenes
from . import waveforms as w

_AMPLITUDE = 0.02


class Kind(NamedTuple):
    """A type of emission, with its true modulation family and a license that suits it."""

    family: str
    emission_class: str
    bn_hz: float
    make: object
    """Takes a random generator, and returns samples or a simulator transmitter's table."""
    middle_hz: float = 0


def _sim(modulation, **settings):
    """Return a maker of transmitter tables. It draws from a tuple's range or a list's choices."""

    def draw(rng, value):
        if isinstance(value, list):
            return value[rng.integers(len(value))]
        return rng.uniform(*value) if isinstance(value, tuple) else value

    return lambda r: {"modulation": modulation} | {k: draw(r, v) for k, v in settings.items()}


def _fm(sound):
    return lambda r: w.fm(r.uniform(1500, 3000) * sound(r))


def _am(sound, least=0.5, most=0.95):
    return lambda r: 1 + r.uniform(least, most) * sound(r) + 0j


def _tone(rng):
    return w.tone(rng.choice([400, 1000, rng.uniform(300, 2500)]))


def _paused(rng):
    return w.voice(rng) * w.bursts(rng, 0.5, w.TIME_S[-1])


KINDS = {
    "carrier": Kind("carrier", "N0N", 2000, _sim("carrier")),
    "AM speech": Kind("am", "A3E", 6000, _sim("am", depth=(0.5, 1))),
    "AM voice": Kind("am", "A3E", 6000, _am(w.voice)),
    "AM tone": Kind("am", "A3E", 6000, _am(_tone, 0.3, 1)),
    "AM, light": Kind("am", "A3E", 6000, _am(_tone, 0.1, 0.3)),
    "AM, clipped": Kind("am", "A3E", 6000, _am(w.clipped)),
    "SSB speech": Kind("ssb", "J3E", 2700, _sim("ssb"), 1650),
    "SSB voice": Kind("ssb", "J3E", 2700, lambda r: w.sideband(w.voice(r)), 1650),
    "SSB noise": Kind("ssb", "J3E", 2700, lambda r: w.sideband(w.noise(r)), 1650),
    "SSB two-tone": Kind(
        "ssb", "J3E", 2700, lambda r: w.sideband(w.tone(700) + w.tone(r.uniform(1100, 2400))), 1650
    ),
    "Morse": Kind("keyed", "A1A", 500, w.morse),
    "OOK": Kind("keyed", "A1D", 10e3, _sim("keyed", symbol_rate=(1000, 3000), rise=(0.3, 1))),
    "FM speech": Kind("fm", "F3E", 14e3, _sim("fm", deviation=(2000, 5000))),
    "FM voice, squelch": Kind("fm", "F3E", 11e3, lambda r: w.fm(2500 * w.voice(r) + w.squelch(r))),
    "FM pauses, squelch": Kind("fm", "F3E", 11e3, lambda r: w.fm(2500 * _paused(r) + w.squelch(r))),
    "FM tone": Kind("fm", "F3E", 11e3, _fm(_tone)),
    "FM noise": Kind("fm", "F3E", 11e3, _fm(w.noise)),
    "FM, clipped": Kind("fm", "F3E", 11e3, _fm(w.clipped)),
    "PM voice": Kind("fm", "G3E", 16e3, lambda r: np.exp(3j * w.voice(r))),
    "FM AFSK": Kind("fm", "F2D", 11e3, _fm(w.afsk)),
    "FM DTMF": Kind("fm", "F2D", 11e3, _fm(w.dtmf)),
    "FM broadcast": Kind("fm", "F8E", 25e3, w.broadcast),
    "2FSK": Kind("fsk", "F1D", 14e3, _sim("fsk", symbol_rate=(512, 4800), deviation=(1500, 4500))),
    "GMSK": Kind("fsk", "G1D", 10e3, _sim("gmsk", symbol_rate=(6000, 9600), bt=(0.25, 0.5))),
    "4FSK, 2RC": Kind(
        "fsk",
        "F1E",
        8100,
        _sim("fsk", symbol_rate=4800, deviation=(1800, 2400), order=4, shaping="raised_cosine"),
    ),
    "4FSK, C4FM": Kind("fsk", "F1E", 8100, w.four_fsk),
    "4FSK TDMA": Kind("fsk", "F7E", 7600, lambda r: w.four_fsk(r) * w.bursts(r, 0.0275, 0.06)),
    "GFSK packets": Kind(
        "fsk", "F1D", 12e3, lambda r: w.gfsk(r, 4800, r.uniform(0.5, 1.5)) * w.bursts(r, 0.04, 0.3)
    ),
    "LoRa": Kind("fsk", "F1D", 11e3, w.lora),
    "PSK": Kind(
        "linear",
        "G1D",
        12e3,
        _sim("psk", symbol_rate=(5000, 8000), order=[2, 4, 8], rolloff=(0.15, 0.8)),
    ),
    "QAM": Kind(
        "linear", "D1D", 11e3, _sim("qam", symbol_rate=8000, order=[16, 64], rolloff=(0.15, 0.5))
    ),
    "π/4-DQPSK": Kind("linear", "G7W", 12e3, w.dqpsk),
    "PSK, unshaped": Kind("linear", "G1D", 16e3, w.unshaped_psk),
    "OFDM QPSK": Kind("ofdm", "G7W", 12e3, _sim("ofdm", subcarriers=[48, 64], spacing=(120, 180))),
    "OFDM QAM": Kind("ofdm", "D7W", 10e3, w.ofdm),
    "pulses": Kind(
        "pulsed",
        "P0N",
        12e3,
        _sim("pulses", width_s=(3e-4, 8e-4), repetition_rate=(30, 120), rise=(0.2, 0.6)),
    ),
}
WRONG_CLASSES = {
    "carrier": (),
    "am": ("F3E", "J3E"),
    "ssb": ("F3E", "A3E"),
    "keyed": ("F3E", "F1D"),
    "fm": ("A3E", "F1D"),
    "fsk": ("F3E", "A1D"),
    "linear": ("F3E", "J3E"),
    "ofdm": ("F3E", "J3E"),
    "pulsed": ("F3E", "F1D"),
}


def emission(kind, rng):
    """Return samples centered on 0 Hz, with Rician fading and unit power while on the air."""
    made, k_db, doppler_hz = kind.make(rng), rng.uniform(10, 20), rng.uniform(0.5, 5)
    if isinstance(made, dict):
        transmitter = made | {"fading": {"k_db": k_db, "doppler": doppler_hz}}
        table = scenes.source([transmitter], w.RATE_HZ, seed=int(rng.integers(2**31)))
        made = scenes.samples(table, w.SAMPLES / w.RATE_HZ)
    else:
        scattered = w.gaussian_process(rng, 2 * doppler_hz) + 1j * w.gaussian_process(
            rng, 2 * doppler_hz
        )
        made = made * (1 + scattered * np.sqrt(10 ** (-k_db / 10) / 2))
    power = np.abs(made) ** 2
    return shifted(made, -kind.middle_hz) / np.sqrt(power[power > power.max() / 100].mean())


def shifted(samples, hz):
    return samples * np.exp(2j * np.pi * hz * w.TIME_S)


def add_impairments(rng, samples, kind, offset_hz):
    """Add random impairments: an echo, fast and deep fading, neighbors, a spur, a DC spike."""
    u = rng.uniform
    if rng.random() < 0.3:
        samples = samples + u(0.1, 0.6) * 1j ** u(0, 4) * np.roll(samples, rng.integers(1, 5))
    if rng.random() < 0.3:
        per_s = u(10, 120)
        samples = samples * (
            u(0, 1) + (w.gaussian_process(rng, per_s) + 1j * w.gaussian_process(rng, per_s)) / 2
        )
    for side in (-1, 1):
        if rng.random() < 0.25:
            neighbor = (w.four_fsk, w.dqpsk, _fm(w.voice))[rng.integers(3)](rng)
            spacing_hz = side * (kind.bn_hz / 2 + u(5500, 9000))
            samples = samples + 10 ** u(-0.5, 1) * shifted(neighbor, offset_hz + spacing_hz)
    if rng.random() < 0.25:
        samples = samples + shifted(10 ** u(-1.5, -0.2), offset_hz + u(-1, 1) * kind.bn_hz)
    return samples + 10 ** u(-1.5, 0.3) * (rng.random() < 0.4)


def observe(folder, seed, is_hard=False, with_wrong_classes=False):
    """Return the kind's name, and the class checks under its correct and any wrong classes."""
    rng = np.random.default_rng(seed)
    name = list(KINDS)[seed % len(KINDS)]
    kind = KINDS[name]
    assigned_hz = rng.uniform(-15e3, 15e3) * (not is_hard or rng.random() < 0.7)
    offset_hz = assigned_hz + rng.uniform(-0.05, 0.05) * kind.bn_hz
    samples = shifted(emission(kind, rng), offset_hz)
    snr_db, bn_hz, sample_format = 25, kind.bn_hz, "cf32"
    if is_hard:
        samples = add_impairments(rng, samples, kind, offset_hz)
        snr_db, bn_hz = rng.uniform(3, 45), bn_hz * rng.choice([1, 1, 0.5, 2])
    deviation = np.sqrt(10 ** (-snr_db / 10) * w.RATE_HZ / kind.bn_hz / 2)
    samples = _AMPLITUDE * (samples + deviation * rng.standard_normal(2 * w.SAMPLES).view(complex))
    values = samples.astype(np.complex64).view(np.float32)
    if is_hard and rng.random() < 0.15:  # clips an 8-bit ADC, or nearly does
        sample_format = "cs8"
        values = np.rint(values * rng.uniform(25, 100) / values.std()).clip(-128, 127).astype("i1")
    values.tofile(path := folder / "scene.iq")
    source = {"driver": "file", "path": str(path), "format": sample_format}
    source |= {"sample_rate": w.RATE_HZ, "center": scenes.CENTER_HZ}
    licenses = [
        scenes.license(scenes.designator(bn_hz, each), assigned_hz, id=each)
        for each in (
            kind.emission_class,
            *(WRONG_CLASSES[kind.family] if with_wrong_classes else ()),
        )
    ]
    assessments = scenes.observe(source, licenses, w.SAMPLES / w.RATE_HZ)
    return name, [assessment.result.checks.class_ for assessment in assessments]
