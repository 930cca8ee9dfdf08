"""`calc occupied` and `calc spectrum`: the signal models of ITU-R SM.328-11."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.sm328 import cpm, envelopes, linear, noise_modulation, periodic, telegraphy
from bandwarden.core.itu.sm328.spectrum import Spectrum

from . import symbols as s
from .formula import Figures, Formula, Topic, agreed, decibels
from .parameters import BITS, COUNT, HERTZ, RADIANS, SPACING, Parameter

_ANNEX = "ITU-R SM.328-11, Annex "
_ORDER = Parameter("order", "points of the constellation", COUNT, least=2, most=4096)
_BIT_RATE = Parameter("Rb", "bit rate", BITS)
_RATES = (replace(s.BAUD_RATE, meaning="symbol rate").optional(), _BIT_RATE.optional())
_RISE = Parameter("alpha", "build-up time from 10% to 90% over a dot's length", least=0, most=0.59)
_BAND = Parameter("band", "width of a centered band, for the power outside it", HERTZ)
_INDEX = Parameter("h", "modulation index", least=0.01, most=cpm.MAX_PEAK_INDEX)
_CPM = (*_RATES, Parameter("order", "levels", COUNT, choices=(2, 4, 8, 16)).optional(2), _INDEX)
_LENGTH = Parameter("L", "symbols that a pulse lasts", COUNT, least=1, most=8)
_KEYINGS = ("psk", "qam", "[DG][17][DWX]")


@dataclass(frozen=True)
class _Model:
    """A signal model that builds a spectrum. Each topic computes its own figures from that."""

    name: str
    about: str
    source: str
    text: str
    parameters: tuple[Parameter, ...]
    build: Callable[..., tuple[Spectrum, Figures]]
    serves: tuple[str, ...] = ()
    valid: str = ""
    either: tuple[str, ...] = ()

    def as_formula(
        self, compute_figures: Callable[..., Figures], *extra_parameters: Parameter
    ) -> Formula:
        """Returns a formula that applies `compute_figures` to this model's spectrum."""

        def evaluate(*values: Any) -> Figures:
            spectrum, figures = self.build(*values[: len(self.parameters)])
            return compute_figures(spectrum, *values[len(self.parameters) :]) | figures

        return Formula(
            self.name, self.about, self.source, self.text, (*self.parameters, *extra_parameters),
            evaluate, self.serves, self.valid, self.either,
        )  # fmt: skip


def _symbol_rate(baud: float | None, bit_rate: float | None, order: int | None) -> float:
    if bit_rate is not None and order is None:
        raise InputError("a bit rate needs order, the points of the constellation: give it too")
    derived = linear.symbol_rate_hz(bit_rate, order) if bit_rate and order else None
    return agreed("B", baud, derived, "Rb")


def _linear(
    order: int | None, baud: float | None, bit_rate: float | None, rolloff: float | None
) -> tuple[Spectrum, Figures]:
    rate_hz = _symbol_rate(baud, bit_rate, order)
    if rolloff is not None:
        return linear.RootRaisedCosine(rate_hz, rolloff), {"formula": "raised cosine"}
    figures: Figures = {"null_to_null_hz": linear.null_to_null_hz(rate_hz), "formula": "sinc²"}
    return linear.RectangularPulses(rate_hz), figures


def _cpm(
    baud: float | None,
    bit_rate: float | None,
    order: int,
    index: float,
    length: int,
    shape: str | None,
    peak: float | None,
) -> tuple[Spectrum, Figures]:
    if (shape is None) == (peak is None):
        raise InputError("give either pulse=rectangular, pulse=raised-cosine or the polynomial's m")
    if peak is not None:
        pulse = cpm.polynomial_pulse(length, peak)
    elif shape == "rectangular":
        pulse = cpm.rectangular_pulse(length)
    else:
        pulse = cpm.raised_cosine_pulse(length)
    spectrum = cpm.cpm_spectrum(_symbol_rate(baud, bit_rate, order), order, index, pulse)
    lines = abs(index - round(index)) < 0.03 and index > 0.5
    caveat = "an h this near a whole number makes lines, whose height in a density is only rough"
    return spectrum, {"warning": caveat} if lines else {}


def _gmsk(baud: float | None, bit_rate: float | None, *bt: float) -> tuple[Spectrum, Figures]:
    return cpm.gmsk_spectrum(_symbol_rate(baud, bit_rate, 2), *bt), {}


def _fdm(
    lowest_hz: float,
    highest_hz: float,
    rms_hz: float | None,
    channels: int | None,
    tone_hz: float | None,
    emphasized: str,
) -> tuple[Spectrum, Figures]:
    rms_hz = s.multiplex_rms(rms_hz, channels, tone_hz, "fd")
    spectrum = noise_modulation.fm_spectrum(
        rms_hz, lowest_hz, highest_hz, s.preemphasis(emphasized)
    )
    return spectrum, {"rms_deviation_hz": rms_hz, "carrier_db": decibels(spectrum.carrier_share)}


def _pm(rms_rad: float, highest_hz: float) -> tuple[Spectrum, Figures]:
    spectrum = noise_modulation.pm_spectrum(rms_rad, highest_hz)
    return spectrum, {"carrier_db": decibels(spectrum.carrier_share)}


def _keying(name: str, about: str, section: str, order: int) -> _Model:
    parameters = (*_RATES, s.ROLLOFF.optional())
    source, build = f"{_ANNEX}6, {section}", partial(_linear, order)
    return _Model(name, about, source, _PULSES, parameters, build, either=("B", "Rb"))


_PULSES = "raised cosine with alpha, else the sinc² of rectangular pulses"
_CORRELATION = "Fourier transform of the autocorrelation"

# fmt: off
_MODELS = (
    _Model("linear", "PSK or QAM of any order", f"{_ANNEX}6, §1 and §4.1; F.1191-3, eq. 4", _PULSES,
           (_ORDER.optional(), *_RATES, s.ROLLOFF.optional()), _linear, _KEYINGS,
           either=("B", "Rb")),
    _keying("bpsk", "Binary PSK", "§1", 2),
    _keying("qpsk", "QPSK, with or without offset", "§1", 4),
    _keying("pi4-qpsk", "π/4-QPSK and π/4-DQPSK", "§4.2", 4),
    _Model("cpm", "Continuous-phase modulation", f"{_ANNEX}6, §2", _CORRELATION,
           (*_CPM, _LENGTH.optional(1),
            Parameter("pulse", "of frequency", choices=("rectangular", "raised-cosine")).optional(),
            Parameter("m", "height of the polynomial pulse").optional()),
           _cpm, valid="h × (order − 1) up to 60; either pulse, or m with m × L from 0.5 to 1.25",
           either=("B", "Rb")),
    _Model("gmsk", "Gaussian minimum-shift keying", f"{_ANNEX}6, §3", _CORRELATION,
           (*_RATES, Parameter("BT", "filter's 3 dB width times a bit", least=0.1, most=10)),
           _gmsk, either=("B", "Rb")),
    _Model("msk", "Minimum-shift keying", f"{_ANNEX}6, §3", _CORRELATION, _RATES, _gmsk,
           either=("B", "Rb")),
    _Model("ofdm", "Unfiltered OFDM", f"{_ANNEX}6, §5.5", "a sinc² on each subcarrier",
           (Parameter("K", "active subcarriers", COUNT, least=1, most=65536),
            Parameter("Ns", "subcarrier spacing", SPACING),
            Parameter("guard", "guard time over useful time", least=0, most=1).optional(0.0)),
           lambda *values: (linear.ofdm_spectrum(*values), {}), ("W7?",)),
    _Model("fdm", "FM by a multiplex or other noise", f"{_ANNEX}3, §3.2 and §3.3", _CORRELATION,
           (s.BASEBAND_BOTTOM, s.BASEBAND_TOP, s.MULTIPLEX_DEVIATION.optional(),
            replace(s.CHANNELS, least=12).optional(), s.TEST_TONE_DEVIATION.optional(), s.EMPHASIS),
           _fdm, ("F[38]E",), s.MULTIPLEX_RANGE, ("rms", "Nc")),
    _Model("pm", "Phase modulation by a multiplex", "ITU-R SF.675-4, Annex 1, §2", _CORRELATION,
           (Parameter("rms", "rms phase deviation", RADIANS, 0.001, 100), s.BASEBAND_TOP),
           _pm, ("G8E",)),
)
# fmt: on


def _occupied(spectrum: Spectrum | periodic.Lines, beta_pct: float) -> Figures:
    hertz = spectrum.occupied_hz(beta_pct)
    caveat = None if hertz else "the carrier alone holds that much of the power; lower beta"
    return {"occupied_bandwidth_hz": hertz, "warning": caveat}


def _spectrum(spectrum: Spectrum, offsets_hz: list[float] | None, band_hz: float | None) -> Figures:
    if offsets_hz is None and band_hz is None:
        raise InputError("give f, offsets for the density, or band, a width for the power outside")
    figures: Figures = {}
    if offsets_hz is not None:
        densities = spectrum.density_per_hz(np.array(offsets_hz)).tolist()
        figures["density_db_per_hz"] = [decibels(density) for density in densities]
    if band_hz is not None:
        figures["out_of_band_pct"] = 100 * spectrum.share_outside(band_hz)
    return figures


def _empirical(function: Callable[..., telegraphy.Approximation]) -> Callable[..., Figures]:
    def evaluate(*values: float) -> Figures:
        width = function(*values)
        return {"occupied_bandwidth_hz": width.hz, "accuracy_hz": width.error_hz}

    return evaluate


def _lines(
    name: str,
    classes: str,
    about: str,
    parameters: tuple[Parameter, ...],
    build: Callable[..., periodic.Lines],
    valid: str = "",
) -> Formula:
    def evaluate(*values: float) -> Figures:
        return _occupied(build(*values[:-1]), values[-1])

    source, text = "Radio Regulations, No. 1.153", "sum of the signal's spectral lines"
    return Formula(name, about, source, text, (*parameters, s.BETA), evaluate, (classes,), valid)


_FSK = (s.BAUD_RATE, s.DEVIATION)

# fmt: off
OCCUPIED = Topic("occupied", (
    Formula("keyed", "99% of a keyed carrier", f"{_ANNEX}1, eq. 4", "L = (1/(0.05 + α) − 1) B",
            (s.BAUD_RATE, _RISE), _empirical(telegraphy.keyed_occupied), ("A1[AB]",)),
    _lines("keyed-lines", "A1[AB]", "Dots of a keyed carrier", (s.BAUD_RATE, _RISE),
           periodic.amplitude_reversals),
    _lines("keyed-tone", "A2[AB]", "Dots of a keyed carrier and tone",
           (s.BAUD_RATE, _RISE, s.TONE, Parameter("depth", "of modulation", most=1).optional(1.0)),
           periodic.tone_reversals, "M above B"),
    Formula("fsk-unshaped", "99% of rectangular FSK reversals", f"{_ANNEX}3, §1.7",
            "L = 2.6D + 1.4B up to an index of 8, else 2.2D + 3.1B", _FSK,
            _empirical(telegraphy.fsk_unshaped_occupied), ("F1B",), "2D/B from 2 to 20"),
    Formula("fsk-shaped", "99% of shaped FSK", f"{_ANNEX}3, eq. 11",
            "L = 2D + D (3 − 4√α) (2D/B)^−0.6", (*_FSK, _RISE),
            _empirical(telegraphy.fsk_shaped_occupied), ("F1B",),
            "alpha up to 0.24, and 2D/B from 2 (1.4 at alpha = 0.08) to 20"),
    Formula("fsk-envelope", "FSK, from the envelope of its skirts", f"{_ANNEX}3, §1.3",
            "integral of eq. 10", (*_FSK, s.RISE_TIME, s.BETA),
            lambda *values: {"occupied_bandwidth_hz": envelopes.fsk_envelope_occupied_hz(*values)},
            ("F1B",), "2D/B from 1.5 to 20, and tr up to 0.59/B"),
    _lines("fsk-lines", "F1B", "FSK reversals", (*_FSK, _RISE), periodic.frequency_reversals,
           "2D/B up to 1000"),
    _lines("keyed-phase", "G1[AB]", "Phase reversals", (s.BAUD_RATE, _RISE),
           periodic.phase_reversals),
    _lines("fm-tone", "[FG]3E", "FM by a tone", (s.TONE, s.DEVIATION), periodic.fm_tone,
           "D/M up to 1000"),
    *(model.as_formula(_occupied, s.BETA) for model in _MODELS),
))
# fmt: on

SPECTRUM = Topic(
    "spectrum",
    (
        *(model.as_formula(_spectrum, s.OFFSETS.optional(), _BAND.optional()) for model in _MODELS),
        Formula(
            "gaussian",
            "FM by a multiplex, in the limit of a large index",
            f"{_ANNEX}3, eq. 15",
            "a normal distribution; use fdm unless rms is several times the top of the baseband",
            (s.MULTIPLEX_DEVIATION, s.OFFSETS.optional(), _BAND.optional()),
            lambda rms_hz, *rest: _spectrum(noise_modulation.GaussianLimit(rms_hz), *rest),
        ),
    ),
)
