"""`calc necessary`: computes a bandwidth and a designator from a class and its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu import f1191, sm1138
from bandwarden.core.itu.designator import check_emission_class, format_designator
from bandwarden.core.itu.sm328.telegraphy import fsk_index, fsk_necessary

from .formula import Calculation, Figures, Formula, Topic, agreed
from .parameters import COUNT, DECIBELS, HERTZ, METERS, PER_SECOND, SECONDS, SPACING, Parameter
from .symbols import BAUD_RATE, CHANNELS, DEVIATION, HIGHEST, ROLLOFF, TEST_TONE_DEVIATION, TONE

_K = Parameter("K", "factor for the distortion allowed")
_FADING = Parameter("K", "5 on a circuit that fades, 3 on one that does not", usual=(3, 5))
_LOWEST = Parameter("lowest", "lowest modulating frequency", HERTZ, least=0)
_SUBCARRIER = Parameter("C", "subcarrier frequency", HERTZ)
_ELEMENTS = Parameter("N", "black and white elements", PER_SECOND)
_PILOT = Parameter("fp", "frequency of the continuity pilot", HERTZ)
_CHANNEL = Parameter("channel", "width of the radio channel", HERTZ)
_PULSE = Parameter("t", "pulse duration at half amplitude", SECONDS)
_KEYING = (BAUD_RATE.optional(), replace(HIGHEST, meaning="keying frequency").optional(), DEVIATION)
_SCANNING = (_ELEMENTS.optional(), *_KEYING[1:], _K.optional(1.1))


def _bn(hertz: float) -> Figures:
    return {"necessary_bandwidth_hz": hertz}


def _as_bn(function: Callable[..., float]) -> Callable[..., Figures]:
    return lambda *values: _bn(function(*values))


def _keying_hz(rate: float | None, keying_hz: float | None, synchronized: str = "yes") -> float:
    derived = None if rate is None else sm1138.keying_frequency_hz(rate, synchronized == "yes")
    return agreed("M", keying_hz, derived, "the rate")


def _keyed_fm(
    rate: float | None,
    keying_hz: float | None,
    deviation_hz: float,
    k: float,
    synchronized: str = "yes",
) -> Figures:
    return _bn(
        sm1138.frequency_modulation_hz(_keying_hz(rate, keying_hz, synchronized), deviation_hz, k)
    )


def _subcarrier(
    subcarrier_hz: float, rate: float | None, keying_hz: float | None, deviation_hz: float, k: float
) -> Figures:
    return _bn(
        sm1138.sideband_subcarrier_hz(subcarrier_hz, _keying_hz(rate, keying_hz), deviation_hz, k)
    )


def _radar(duration_s: float | None, resolution_m: float | None, k: float) -> Figures:
    derived = None if resolution_m is None else sm1138.radar_pulse_s(resolution_m)
    return _bn(sm1138.pulse_hz(agreed("t", duration_s, derived, "the resolution"), k))


def _fsk(baud: float, deviation_hz: float) -> Figures:
    width, index = fsk_necessary(baud, deviation_hz), fsk_index(baud, deviation_hz)
    return _bn(width.hz) | {"accuracy_hz": width.error_hz, "modulation_index": index}


def _fdm(
    highest_hz: float,
    channels: int | None,
    channel_rms_hz: float | None,
    peak_hz: float | None,
    level_db: float | None,
    pilot_hz: float | None,
    pilot_rms_hz: float | None,
    k: float,
) -> Figures:
    figures: Figures = {}
    derived_hz, weak = None, False
    if level_db is not None and channels is None:
        raise InputError("level only enters the multiplier: give Nc too, or leave it out")
    if channels is not None:
        if channel_rms_hz is None:
            raise InputError(f"Nc needs fd ({TEST_TONE_DEVIATION.described()}): give it too")
        figures["multiplier"] = multiplier = sm1138.fdm_multiplier(channels, level_db)
        derived_hz = multiplier * channel_rms_hz
    peak_hz = agreed("D", peak_hz, derived_hz, "Nc and fd")
    if pilot_rms_hz is not None:
        if pilot_hz is None or channel_rms_hz is None:
            raise InputError("dp is judged against fp and fd: give them too")
        weak = sm1138.is_weak_pilot(pilot_hz, pilot_rms_hz, channel_rms_hz)
    elif pilot_hz is not None and pilot_hz > highest_hz:
        figures["warning"] = "without dp the pilot is taken as strong; a weak one needs less"
    hertz, rule = sm1138.fdm_hz(highest_hz, peak_hz, k, pilot_hz or 0, weak)
    return {**_bn(hertz), "peak_deviation_hz": peak_hz, "formula": f"Bn = {rule}", **figures}


def _row(
    name: str,
    classes: str,
    about: str,
    section: str,
    text: str,
    parameters: tuple[Parameter, ...],
    evaluate: Callable[..., Figures],
    either: str = "",
) -> Formula:
    """Builds the formula for one row of the table in ITU-R SM.1138-2, Annex 1."""
    source = f"ITU-R SM.1138-2, Annex 1, {section}"
    serves, wanted = tuple(classes.split()), tuple(either.split())
    return Formula(name, about, source, text, parameters, evaluate, serves, either=wanted)


_DOUBLE, _SINGLE = _as_bn(sm1138.double_sideband_hz), _as_bn(sm1138.single_sideband_hz)
_FM = _as_bn(sm1138.frequency_modulation_hz)
_BROADCAST = replace(HIGHEST, usual=(4e3, 10e3))
_BROADCAST_CLASSES = ("A3EG", "R3EG")

# fmt: off
NECESSARY = Topic("necessary", (
    _row("unmodulated", "N0N", "A carrier alone, which is assigned no bandwidth", "I",
         "none", (), lambda: {"necessary_bandwidth_hz": None}),
    _row("keyed", "A1?", "Continuous-wave telegraphy", "II.1",
         "Bn = BK", (BAUD_RATE, _FADING), _as_bn(sm1138.keyed_carrier_hz)),
    _row("keyed-tone", "A2?", "Telegraphy by a keyed tone; time codes", "II.1 and II.7",
         "Bn = BK + 2M", (BAUD_RATE, TONE, _FADING), _as_bn(sm1138.keyed_tone_hz)),
    _row("subcarrier-fsk", "J2?", "Frequency-shifted subcarrier on one sideband", "II.1",
         "Bn = 2M + 2DK, M = B/2", (*_KEYING, replace(_K, meaning="1.2 in the table's example")),
         _keyed_fm, "B M"),
    _row("voice-frequency", "R7?", "Multichannel voice-frequency telegraphy", "II.1",
         "Bn = C + M + DK, M = B/2",
         (replace(_SUBCARRIER, meaning="highest central frequency"), *_KEYING,
          replace(_K, meaning="0.7 in the table's example")), _subcarrier, "B M"),
    _row("dsb", "A3[EX] A8E", "Double-sideband telephony, sound or multiplex", "II.2, 3, 6 and 7",
         "Bn = 2M", (HIGHEST,), _DOUBLE),
    _row("ssb", "H2? [HR]3E", "One sideband with a full or reduced carrier", "II.1 to 3",
         "Bn = M", (HIGHEST,), _SINGLE),
    _row("ssb-suppressed", "J3E", "One sideband with a suppressed carrier", "II.2 and 3",
         "Bn = M − lowest", (HIGHEST, _LOWEST), _SINGLE),
    _row("ssb-multiplex", "J8E", "Several channels on one sideband, with privacy", "II.2",
         "Bn = Nc M − lowest", (HIGHEST, _LOWEST, CHANNELS), _SINGLE),
    _row("isb", "B??", "Independent sidebands", "II.2 and 6",
         "Bn = the sum of M",
         (Parameter("M", "highest frequency of each sideband", HERTZ, many=True),),
         lambda each_hz: _bn(sm1138.independent_sidebands_hz(each_hz))
         | {"warning": "M lists one sideband only" if len(each_hz) == 1 else None}),
    _row("vision", "C3F", "Television: what the sound leaves of the channel", "II.4",
         "Bn = channel − sound",
         (_CHANNEL, Parameter("sound", "sound's width with its guard bands", HERTZ)),
         _as_bn(sm1138.television_part_hz)),
    _row("fax-reduced", "R3C", "Facsimile on an FM subcarrier, with a reduced carrier", "II.5",
         "Bn = C + N/2 + DK", (_SUBCARRIER, *_SCANNING), _subcarrier, "N M"),
    _row("fax", "J3C [FG][13]C", "Facsimile by FM of a carrier or subcarrier", "II.5 and III-A.4",
         "Bn = 2M + 2DK, M = N/2", _SCANNING, _keyed_fm, "N M"),
    _row("tv-relay", "A8W", "Double-sideband television relay with FM sound", "II.6",
         "Bn = 2C + 2M + 2D", (_SUBCARRIER, HIGHEST, DEVIATION),
         _as_bn(sm1138.double_sideband_subcarrier_hz)),
    _row("vor", "A9W", "VOR with voice", "II.6",
         "Bn = 2Cmax + 2M + 2DK",
         (Parameter("Cmax", "highest subcarrier", HERTZ), HIGHEST, DEVIATION, _K.optional(1.0)),
         _as_bn(sm1138.double_sideband_subcarrier_hz)),
    _row("fsk", "[FG]1[!C]", "Frequency-shift telegraphy; selective calling", "III-A.1",
         "Bn = 2M + 2DK, M = B/2", (*_KEYING, _K.optional(1.2)), _keyed_fm, "B M"),
    _row("duplex", "F7[ABDWX]", "Four-frequency duplex; B is the faster channel's", "III-A.1",
         "Bn = 2M + 2DK, M = B/2 if synchronized, else 2B",
         (*_KEYING, _K.optional(1.1),
          Parameter("synchronized", "the channels", choices=("yes", "no")).optional("yes")),
         _keyed_fm, "B M"),
    _row("fm", "[FG][289]? [FG]3[!C]", "FM telephony, and mono or stereo sound", "III-A.2, 3 and 5",
         "Bn = 2M + 2DK", (HIGHEST, DEVIATION, _K.optional(1.0)), _FM),
    _row("tv-sound", "F3E", "Television: what the picture leaves of the channel", "II.4",
         "Bn = channel − vision",
         (_CHANNEL, Parameter("vision", "total width of the picture", HERTZ)),
         _as_bn(sm1138.television_part_hz)),
    _row("fdm", "[FG][89]?", "FM radio relay with frequency division", "III-A.5 and III-B",
         "Bn = 2M + 2DK, 2fp + 2DK or 2fp, as the pilot decides",
         (HIGHEST, replace(CHANNELS, least=4).optional(), TEST_TONE_DEVIATION.optional(),
          DEVIATION.optional(),
          Parameter("level", "loading of 4 to 11 channels", DECIBELS, -60, 60).optional(),
          _PILOT.optional(), Parameter("dp", "rms deviation by the pilot", HERTZ).optional(),
          _K.optional(1.0)), _fdm, "Nc D"),
    _row("pilot", "[FG][89]?", "FM relay with a strong pilot above the baseband", "III-B",
         "Bn = 2fp + 2DK", (_PILOT, DEVIATION, _K.optional(1.0)), _FM),
    _row("pulse-relay", "M7?", "Radio relay by pulse position", "IV.2",
         "Bn = 2K/t", (_PULSE, _K.optional(1.6)), _as_bn(sm1138.pulse_hz)),
    _row("pulse", "[PKLMQV]??", "Radar and other pulses", "IV.1",
         "Bn = 2K/t",
         (_PULSE.optional(), Parameter("resolution", "range resolution", METERS).optional(),
          Parameter("K", "grows with t over the rise time; 1.5 for a triangle", usual=(1, 10))),
         _radar, "t resolution"),
    _row("timing", "K2X", "Ticks and leading edges of time signals", "IV.3",
         "Bn = 2/tr", (Parameter("tr", "rise time from 10% to 90%", SECONDS),),
         _as_bn(sm1138.timing_edge_hz)),
    _row("ofdm", "[DGWX][17]?", "OFDM and COFDM", "V",
         "Bn = Ns K", (Parameter("Ns", "subcarrier spacing", SPACING),
                       Parameter("K", "active subcarriers", COUNT, least=1)),
         _as_bn(sm1138.ofdm_hz)),
    Formula("fsk-index", "Frequency-shift telegraphy, by its index",
            "ITU-R SM.328-11, Annex 3, §1.1",
            "Bn = 2.6D + 0.55B under an index of 5.5, else 2.1D + 1.9B", (BAUD_RATE, DEVIATION),
            _fsk, ("F1B",), "2D/B from 1.5 to 20"),
    Formula("keyed-phase", "Phase-shift telegraphy", "ITU-R SM.328-11, Annex 4, §1.1",
            "Bn = KB", (BAUD_RATE, _FADING), _as_bn(sm1138.keyed_carrier_hz), ("G1[AB]",)),
    Formula("rolloff", "PSK or QAM on a fixed link", "ITU-R F.1191-3, recommends 2.2 and eq. 4",
            "Bn = 2 K(α) B", (BAUD_RATE, ROLLOFF), _as_bn(f1191.occupied_hz), ("[DGW][17]?",)),
))
# fmt: on


def necessary(written_class: str, written: Mapping[str, object]) -> Calculation:
    """Returns the necessary bandwidth and the designator for a class and its parameters."""
    symbols = written_class.strip().upper()
    if not 3 <= len(symbols) <= 5 or symbols[0].isdigit():
        raise InputError(
            f"{written_class!r} is not a class: give three to five symbols, as in F3E. "
            "A formula's name goes in formula=NAME"
        )
    check_emission_class(symbols[:3])
    calculation = NECESSARY.calculate(symbols, written)
    figures = calculation.figures
    if symbols[:4] in _BROADCAST_CLASSES and isinstance(
        top_hz := calculation.values.get("M"), float
    ):
        calculation.warnings.extend(_BROADCAST.unusual(top_hz))
    hertz = figures["necessary_bandwidth_hz"]
    designator = symbols
    if isinstance(hertz, float):
        designator = format_designator(sm1138.designated_hz(hertz), symbols)
    return replace(
        calculation, figures={"necessary_bandwidth_hz": hertz, "designator": designator} | figures
    )
