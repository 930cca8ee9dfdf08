"""`calc envelope`, `calc level` and `calc band`: envelopes, levels and band definitions.

Most of the formulas come from ITU-R SM.328-11.
"""

from collections.abc import Callable
from dataclasses import replace

from bandwarden.core.itu import sm443
from bandwarden.core.itu.sm328 import envelopes, levels
from bandwarden.core.itu.sm328.linear import ofdm_shoulder_db
from bandwarden.core.itu.sm328.telegraphy import keying_filter_hz

from . import symbols as s
from .formula import Figures, Formula, Topic, decibels
from .parameters import DECIBELS, HERTZ, PERCENT, WATTS, Parameter

_SM328 = "ITU-R SM.328-11, "
_OFFSETS = replace(s.OFFSETS, least=None)
_REFERENCE_OFFSET = Parameter("fm", "offset where the level is 0 dB", HERTZ)
_FSK = (_OFFSETS, s.BAUD_RATE, s.DEVIATION)


def _levels(level_db: Callable[..., float]) -> Callable[..., Figures]:
    return lambda offsets_hz, *rest: {"level_db": [level_db(hz, *rest) for hz in offsets_hz]}


def _amplitudes(amplitude: Callable[..., float]) -> Callable[..., Figures]:
    return lambda offsets_hz, *rest: {
        "level_db": [decibels(amplitude(hz, *rest) ** 2) for hz in offsets_hz]
    }


def _near_tone_warning(offsets_hz: list[float], deviation_hz: float) -> Figures:
    caveat = "SM.328 found its FSK envelope to agree with measurement beyond 1.2 D only"
    return {"warning": caveat} if min(offsets_hz) < 1.2 * deviation_hz else {}


def _traffic(offsets_hz: list[float], baud: float, deviation_hz: float, rise_s: float) -> Figures:
    signal = (baud, deviation_hz, rise_s)
    densities = [envelopes.fsk_density_per_hz(hz, *signal) for hz in offsets_hz]
    outside = [100 * envelopes.fsk_share_outside(2 * hz, *signal) for hz in offsets_hz]
    return {
        "density_db_per_hz": [decibels(density) for density in densities],
        "out_of_band_pct": [min(percent, 100) for percent in outside],
        **_near_tone_warning(offsets_hz, deviation_hz),
    }


def _reversals(offsets_hz: list[float], baud: float, deviation_hz: float, rise_s: float) -> Figures:
    figures = _amplitudes(envelopes.fsk_amplitude)(offsets_hz, baud, deviation_hz, rise_s)
    return figures | _near_tone_warning(offsets_hz, deviation_hz)


def _am_reference(necessary_hz: float, noise_bandwidth_hz: float, depth_pct: float) -> Figures:
    depth = depth_pct / 100
    too_wide_warning = "Beff is wider than the emission, so no analyzer would show this level"
    return {
        "reference_over_carrier_db": levels.am_reference_db(
            necessary_hz, noise_bandwidth_hz, depth
        ),
        "sidebands_over_carrier_db": decibels(levels.sideband_share(depth)),
        "peak_density_over_reference_db": levels.am_peak_over_reference_db(necessary_hz),
        "warning": too_wide_warning if noise_bandwidth_hz > necessary_hz else None,
    }


# fmt: off
ENVELOPE = Topic("envelope", (
    Formula("keyed", "Rectangular dots, over the continuous emission", f"{_SM328}Annex 1, §1.2",
            "A = 1/(πn), n = 2f/B", (_OFFSETS, s.BAUD_RATE), _amplitudes(envelopes.keyed_amplitude),
            ("A1[AB]",), "f from B/2 up"),
    Formula("fsk-asymptote", "Rectangular FSK reversals, far out", f"{_SM328}Annex 3, eq. 8",
            "A = 2m/(πn²), m = 2D/B, n = 2f/B", _FSK, _amplitudes(envelopes.fsk_asymptote),
            ("F1B",), "f above D; within 1 dB from 3 D up"),
    Formula("fsk-reversals", "FSK reversals with a build-up time", f"{_SM328}Annex 3, eq. 9",
            "A = 2/(πm) x^−u/(x² − 1), x = f/D, u = √(5 D tr)", (*_FSK, s.RISE_TIME), _reversals,
            ("F1B",), "f above D, and best above 1.2 D; tr up to 0.59/B"),
    Formula("fsk-traffic", "Density of FSK traffic, and its power beyond ±f",
            f"{_SM328}Annex 3, eq. 10 and §1.3", "p = 4/(π²m²B) x^−2u/(x² − 1)²",
            (*_FSK, s.RISE_TIME), _traffic, ("F1B",), "as for fsk-reversals"),
    Formula("power-law", "A skirt of constant slope", f"{_SM328}eq. 1", "−N log2(f/fm) dB",
            (_OFFSETS, _REFERENCE_OFFSET,
             Parameter("N", "fall in each octave", DECIBELS, most=200)),
            _levels(envelopes.power_law_db)),
    Formula("exponential", "A skirt that steepens", f"{_SM328}eq. 2", "−N1 (f/fm − 1) dB",
            (_OFFSETS, _REFERENCE_OFFSET,
             Parameter("N1", "fall in the first octave", DECIBELS, most=200)),
            _levels(envelopes.exponential_db)),
))

LEVEL = Topic("level", (
    Formula("am", "The 0 dB of the AM limiting curves", f"{_SM328}Annex 1, §5.3.4 and §6.3.4",
            "10 log(mrms²/2 × Beff/Bn)",
            (s.NECESSARY, Parameter("Beff", "noise bandwidth of the analyzer", HERTZ),
             Parameter("mrms", "rms modulation, where a full sine is 100", PERCENT, 1, 100)
             .optional(100 * levels.USUAL_RMS_DEPTH)),
            _am_reference, ("A3E",),
            "the peak density is stated for a Bn of 6, 6.8, 9, 12 and 20 kHz only"),
    Formula("noise-loading", "Mean power for a test with noise", f"{_SM328}Annex 5, eq. 16",
            "Pm = Pp/4", (Parameter("Pp", "peak envelope power", WATTS),),
            lambda peak_w: {"mean_power_w": levels.noise_loading_w(peak_w)},
            ("J3E", "J7B", "B8E", "R7?")),
    Formula("shoulder", "OFDM's shoulders behind an amplifier", f"{_SM328}Annex 6, §5.6",
            "IM3 + 6 dB",
            (Parameter("IM3", "third-order products over one of two tones", DECIBELS, -200, -10),),
            lambda im3_db: {"shoulder_db": ofdm_shoulder_db(im3_db)}, ("ofdm",),
            "the tones together as strong as the OFDM signal; higher orders negligible"),
))


def _b26(name: str, symbols: str, *others: str) -> Formula:
    return Formula(
        name, f"Bn from the 26 dB width of {', '.join((symbols, *others))}",
        "ITU-R SM.443-4, Annex 3, Table 1",
        f"B26 = {1 / sm443.necessary_from_b26_hz(symbols, 1):g} Bn",
        (Parameter("B26", "width 26 dB under the peak", HERTZ),),
        lambda b26_hz: {"necessary_bandwidth_hz": sm443.necessary_from_b26_hz(symbols, b26_hz)},
        (symbols, *others),
    )


BAND = Topic("band", (
    Formula("assigned", "The assigned frequency band", "Radio Regulations, No. 1.147",
            "Bn + 2 tolerance + 2 doppler",
            (s.NECESSARY, s.TOLERANCE,
             Parameter("doppler", "of a space station, at most", HERTZ, least=0).optional(0.0)),
            lambda *values: {"assigned_band_hz": levels.assigned_band_hz(*values)}),
    Formula("expansion", "The bandwidth expansion ratio", f"{_SM328}recommends 1.3", "Bn/baseband",
            (s.NECESSARY, Parameter("baseband", "width of the baseband", HERTZ)),
            lambda *values: {"expansion_ratio": levels.expansion_ratio(*values)}),
    Formula("keying-filter", "The 6 dB passband of a keying filter", f"{_SM328}Annex 1, Table 2",
            "T B/2, T = 1.6/(1 − flat)",
            (s.BAUD_RATE, Parameter("flat", "flat part of an element", PERCENT, least=0, most=99)),
            lambda baud, flat_pct: {"passband_hz": keying_filter_hz(baud, flat_pct / 100)}),
    _b26("b26-am", "A1A", "A1B", "A2A", "A2B"),
    _b26("b26-fm", "F1B", "F3C"),
    _b26("b26-duplex", "F7BDX"),
))
# fmt: on
