"""Samples with a spectrum given by a formula, and the masks as their sources state them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy import log2, log10, maximum, minimum, select

POWER = 0.01


def noise(density, rate_hz, count, seed=0):
    """Return Gaussian noise whose power per hertz is `density(offsets_hz)`."""
    white = np.random.default_rng(seed).standard_normal(2 * count).view(complex) / np.sqrt(2)
    shape = np.sqrt(density(np.fft.fftfreq(count, 1 / rate_hz)) * rate_hz)
    return np.fft.ifft(white * shape, norm="ortho")


def tones(offsets_hz, powers, rate_hz, count):
    spectrum = np.zeros(count, complex)
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random(len(powers)))
    spectrum[np.round(np.array(offsets_hz) * count / rate_hz).astype(int)] = (
        np.sqrt(powers) * phases
    )
    return np.fft.ifft(spectrum, norm="forward")


def block(width_hz, power=POWER, center_hz=0):
    return lambda f: (abs(f - center_hz) < width_hz / 2) * power / width_hz


def overdriven(samples, saturation):
    """Apply Rapp's amplifier model, saturating at `saturation` times the RMS amplitude."""
    drive = abs(samples) / (saturation * samples.std())
    return samples / (1 + drive**4) ** 0.25


def knee(bn_hz, at, db):
    """Return a mask from (0.5 Bn, 0 dB) to (`at` Bn, `db`), then 12 dB per octave to −60 dB."""
    return lambda f: select(
        [f < at * bn_hz],
        [db * log2(2 * f / bn_hz) / log2(2 * at)],
        maximum(db - 12 * log2(f / (at * bn_hz)), -60),
    )


def table(*widths_hz):
    """Return a mask with these full widths at −20, −30, −40, −50 and −60 dB."""
    return lambda f: np.interp(log2(2 * f), log2(widths_hz), [-20, -30, -40, -50, -60])


@dataclass
class Case:
    """An emission whose skirts follow a mask from `start_hz` to `stop_hz`."""

    mask: str
    emission: str
    limit_db: Callable
    start_hz: float
    stop_hz: float
    body_hz: float
    zero_db_per_hz: float = 0
    """For skirts made of noise: the power density at 0 dB, as a fraction of `POWER`."""
    line_spacing_hz: float = 0
    """For skirts made of spectral lines: the spacing of the lines."""
    carrier: float = 0
    options: dict = field(default_factory=dict)

    def samples(self, excess_db, count=2**18):
        rate_hz = self.rate_hz

        def level(f):
            return POWER * 10 ** ((self.limit_db(maximum(abs(f), 1e-3)) + excess_db) / 10)

        def skirts(f):
            is_skirt = (self.start_hz <= abs(f)) & (abs(f) < self.stop_hz)
            return (
                np.where(is_skirt, level(abs(f).clip(min=self.start_hz)), 0) * self.zero_db_per_hz
            )

        floor = 1e-11 / self.stop_hz
        if not (step_hz := self.line_spacing_hz):
            in_skirts = skirts(np.arange(-self.stop_hz, self.stop_hz)).sum()
            is_of_total = self.mask != "sm328-f3e-broadcast"
            body = block(self.body_hz, POWER - in_skirts * is_of_total)
            shaped = noise(lambda f: body(f) + skirts(f) + floor, rate_hz, count)
            return shaped + np.sqrt(self.carrier * POWER)
        offsets = step_hz * np.arange(-(self.stop_hz // step_hz), self.stop_hz // step_hz + 1)
        is_body = abs(offsets) < self.start_hz
        powers = level(abs(offsets).clip(min=self.start_hz))
        taper = 10 ** (-1.5 * (offsets[is_body] / self.start_hz) ** 2)
        powers[is_body] = taper / taper.sum() * (POWER - powers[~is_body].sum())
        # At 50% keying, the carrier and the sidebands each hold a quarter of the power.
        if self.carrier:
            taper[len(taper) // 2] = 0
            powers[is_body] = taper / taper.sum() * POWER / 4
            powers[len(powers) // 2] = POWER / 4
            if tone_hz := self.options["mask_parameters"].get("M"):
                powers[is_body & (abs(offsets) > tone_hz / 2)] = POWER / 100
                near = (abs(offsets) < tone_hz / 2) & (offsets != 0)
                powers[near] *= POWER / 4 / powers[near].sum()
        return tones(offsets, powers, rate_hz, count) + noise(lambda f: floor, rate_hz, count)

    @property
    def rate_hz(self):
        return 4 * self.stop_hz


def _with(**parameters):
    return {"mask_parameters": parameters}


def _far_db(f, beyond_hz, db, nearer):
    return -np.where(f > beyond_hz, db, nearer)


_TEN_WATTS = {"power_w": 10}
# fmt: off
CASES = [
    Case("sm328-a1a", "100HA1A", lambda f: maximum(-27 - 30 * log2(f / 50), -57), 50, 150, 100,
         line_spacing_hz=10, carrier=1, options=_with(B=20)),
    Case("sm328-a2a", "700HA2A", lambda f: maximum(-24 - 12 * log2(f / 350) / log2(450 / 350), -36),
         350, 700, 700, line_spacing_hz=25, carrier=1, options=_with(B=40, M=250)),
    Case("sm328-a3e-telephony", "6K00A3E", knee(6e3, 0.7, -20), 3e3, 12e3, 6e3, 1 / 6e3,
         carrier=16),
    Case("sm328-a3e-broadcast", "9K00A3E", knee(9e3, 0.7, -35), 4500, 12e3, 9e3, 1 / 9e3,
         carrier=16),
    Case("sm328-b8e", "12K0B8E", knee(12e3, 0.7, -30), 6e3, 20e3, 12e3, 1 / 12e3),
    Case("sm328-b8e-envelope", "12K0B8E", knee(12e3, 0.55, -30), 6e3, 20e3, 12e3, 1 / 12e3),
    Case("sm328-j3e-envelope", "2K70J3E", knee(2700, 0.6, -30), 1350, 5e3, 2700, 1 / 2700),
    Case("sm328-f1b", "575HF1B", lambda f: maximum(-15 - 20.2 * log2(f / 287.5), -60), 287.5, 900,
         575, line_spacing_hz=50, options=_with(B=100, D=200)),
    Case("sm328-f1b", "300HF1B", table(300, 410, 580, 810, 1100), 150, 500, 300,
         line_spacing_hz=50, options=_with(B=100, D=50)),
    Case("sm328-g1b", "500HG1B", table(300, 700, 1300, 2300, 4100), 150, 1500, 300,
         line_spacing_hz=100, options=_with(B=100)),
    Case("sm328-f3e-broadcast", "180KF3E", table(180e3, 240e3, 294e3, 342e3, 384e3), 90e3, 190e3,
         180e3, 1 / 180e3, options=_with(D=75e3, M=15e3, p=2.5)),
    Case("us-b", "20K0F3E", lambda f: _far_db(f, 50e3, 53, np.where(f > 20e3, 35, 25)), 10e3, 30e3,
         20e3, 1 / 300, options=_TEN_WATTS),
    Case("us-c", "16K0F1D",
         lambda f: -select([f < 10e3], [83 * log10(f / 5e3)], minimum(29 * log10(f**2 / 11e6), 50)),
         8.5e3, 24e3, 17e3, line_spacing_hz=1e3, options=_TEN_WATTS),
    Case("us-d", "11K0F3E", lambda f: _far_db(f, 12.5e3, 60, 7.27 * (f / 1e3 - 2.88)), 5625, 12e3,
         11e3, line_spacing_hz=500, options=_TEN_WATTS),
    Case("us-e", "6K00F1D", lambda f: -minimum(30 + 16.67 * (f / 1e3 - 3), 65), 3e3, 4500, 6e3,
         line_spacing_hz=350, options=_TEN_WATTS),
    Case("us-fm", "200KF8E", lambda f: _far_db(f, 600e3, 73, np.where(f > 240e3, 35, 25)), 120e3,
         300e3, 240e3, line_spacing_hz=12.5e3, options={"power_w": 1000}),
]
# fmt: on
