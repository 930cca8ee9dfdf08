"""Decides the modulation family from the features, with a reason and the possible alternatives."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.units import format_hertz
from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.baseband.excerpts import Excerpts, on_air_rows, power_of
from bandwarden.core.itu.families import ANY, Classification, Families, Family, families

from . import envelope, periodicity, symbols

_LEAST_SNR, _SURE_SNR = 10**0.7, 10**1.2
# These are variances of the envelope's power. Shaped PSK has 0.1 to 0.3, and the sum of two equal
# stations has 0.5.
_CONSTANT, _NOISE_LIKE = 0.07, 0.65
_CARRIER_SHARE = 0.4
_MOSTLY_PHASE = 0.15
_MOST_LINEAR = 0.8
_SURE_SOUND_S = 0.2
_SURE_SYMBOLS = 100
_SURE_EDGES = 12
_SURE_SAMPLES = 1500
_PULSED_DUTY = 0.15
_LEAST_SIDEBANDS = 0.002  # of the carrier's power; equal to 6% AM by a tone
_SUBAUDIBLE_BAUD, _SUBAUDIBLE_DEVIATION_HZ, _NARROWEST_VOICE_HZ = 350, 1300, 4000
_CARRIER_DRIFT_HZ = 100  # the deviation that fading, hum or a poor oscillator can give a carrier
_WIDEST_SIDEBAND_HZ = 12_000
_ON_OFF, _NONE = families("keyed", "pulsed"), families()


def recognize(excerpts: Excerpts, necessary_bandwidth_hz: float) -> Classification:
    """Classify one emission's IQ, and list the other families that could look the same."""
    keying = envelope.find_keying(excerpts)
    if keying and (classification := _of_keying(keying, excerpts)):
        return classification
    found = on_air_rows(excerpts)
    if found is None:
        return Classification(None, "too weak, or its bursts are too short")
    rows, is_continuous = found
    snr = float(power_of(rows).mean()) / excerpts.noise_power - 1
    if snr < _LEAST_SNR:
        return Classification(None, "too weak", features=_rounded(snr_db=_db(snr)))
    classification = _Recognition(rows, excerpts, snr, necessary_bandwidth_hz).classification()
    alternatives = classification.alternatives
    if keying and keying.edges >= 4 and not classification.has_symbols:
        alternatives |= (
            _ON_OFF  # a simple transmitter's frequency slides each time that it is keyed
        )
    return replace(classification, alternatives=alternatives, is_continuous=is_continuous)


def _of_keying(keying: envelope.Keying, excerpts: Excerpts) -> Classification | None:
    is_pulsed = keying.duty < _PULSED_DUTY
    if (
        keying.edges < 4
        or keying.snr < _LEAST_SNR
        or keying.incoherence > 0.03
        or keying.gap_power > 0.004
        or keying.slope_share > (1.3 if is_pulsed else 0.6)
    ):
        return None
    # Overmodulated AM also goes on and off, and so do the syllables of SSB speech.
    alternatives = _ON_OFF | (families("am", "ssb") if keying.slope_share > 0.3 else families("am"))
    is_sure = keying.edges >= _SURE_EDGES and keying.snr >= _SURE_SNR
    # Marks far longer than the emission's width implies may be bursts that are barely modulated.
    mark_s = 2 * keying.duty * sum(map(len, excerpts.runs)) / keying.edges / excerpts.rate_hz
    return Classification(
        "pulsed" if is_pulsed else "keyed",
        f"a carrier of steady phase goes on and off, on for {keying.duty:.0%} of the time",
        alternatives if is_sure and mark_s * excerpts.width_hz < 50 else ANY,
        _rounded(snr_db=_db(keying.snr), duty=keying.duty, edges=keying.edges),
    )


class _Recognition:
    """The decision tree for an emission that is not an on-off keyed carrier."""

    def __init__(self, rows: Iq, excerpts: Excerpts, snr: float, bn_hz: float) -> None:
        self._rows, self._excerpts, self._snr, self._bn_hz = rows, excerpts, snr, bn_hz
        self._rate_hz, self._width = excerpts.rate_hz, excerpts.width_hz / excerpts.rate_hz
        self._level = envelope.without_fading(rows)
        self._variance = envelope.envelope_variance(self._level, snr)
        self._carrier = envelope.find_carrier(rows, excerpts)
        self._amplitude_share = envelope.amplitude_share(rows)
        self._features = {
            "snr_db": _db(snr),
            "envelope_variance": self._variance,
            "amplitude_share": self._amplitude_share,
            "carrier_share": self._carrier.share,
        }

    def classification(self) -> Classification:
        if classification := self._of_carrier():
            return classification
        is_spread = self._variance > 0.45 and self._carrier.share < 0.15
        if is_spread and (classification := self._of_ofdm()):
            return classification
        if _CONSTANT <= self._variance < _MOST_LINEAR and (classification := self._of_linear()):
            return classification
        # Fast fading, echoes and filters ripple a constant envelope, but add little to its width.
        is_constant = self._variance < _CONSTANT
        if is_constant or (self._amplitude_share < 0.12 and self._variance < _NOISE_LIKE):
            return self._of_angle(is_constant)
        return self._of_noise_like()

    def _observed(
        self, family: Family | None, reason: str, alternatives: Families = ANY
    ) -> Classification:
        """Return a classification without proven symbols.

        A weak or short signal rules out nothing.
        """
        is_clear = self._snr >= _SURE_SNR and self._rows.size >= _SURE_SAMPLES
        return Classification(
            family, reason, alternatives if is_clear else ANY, _rounded(**self._features)
        )

    def _proven(
        self, family: Family, reason: str, alternatives: Families = _NONE
    ) -> Classification:
        """Return a classification that rests on detected symbols."""
        return Classification(
            family, reason, alternatives, _rounded(**self._features), has_symbols=True
        )

    def _of_carrier(self) -> Classification | None:
        carrier = self._carrier
        least = max(_LEAST_SIDEBANDS, 0.6 * carrier.noise)
        if carrier.share < _CARRIER_SHARE:
            return None
        if max(carrier.in_phase, carrier.quadrature) < least:
            return self._observed("carrier", "a steady line, with no sidebands above the noise")
        if carrier.in_phase < max(least, 5 * carrier.quadrature):
            return None
        depth = self._features["am_rms_depth"] = math.sqrt(carrier.in_phase)
        reason = f"a carrier with sidebands in phase with it, {depth:.0%} deep (rms)"
        if self._rate_hz < 30 * _CARRIER_DRIFT_HZ or carrier.in_phase < 2 * least:
            return self._observed("am", reason)
        if periodicity.has_syllables(carrier.modulation, self._rate_hz):
            return self._observed("am", f"{reason}, rising and falling like speech", _NONE)
        return self._observed("am", reason, _ON_OFF)

    def _of_angle(self, is_constant: bool) -> Classification:
        lag = int(np.clip(0.6 / self._width, 2, 8))
        modulation = symbols.FrequencyModulation(self._rows, lag)
        frequency = modulation.frequency
        deviation_hz = self._features["rms_deviation_hz"] = float(frequency.std()) * self._rate_hz
        squares = np.square(frequency)
        is_spiky = np.square(squares).mean() > 4 * squares.mean() ** 2
        if is_spiky and (classification := self._of_linear(is_unshaped=True)):
            return classification
        keyed, has_clock = symbols.find_frequency_keying(modulation, self._width, self._rate_hz)
        # Data that keys the carrier itself has its greatest density at the lowest frequencies.
        subaudible = modulation.share(0, 200 / self._rate_hz)
        audible = modulation.share(300 / self._rate_hz, 1500 / self._rate_hz)
        is_speech = audible > subaudible and periodicity.has_syllables(frequency, self._rate_hz)
        # Only a wide shift leaves much of the power on one frequency.
        is_wide = keyed and deviation_hz > keyed[1].rate * self._rate_hz / 2
        if keyed and (is_wide or self._carrier.share < _CARRIER_SHARE):
            classification = self._of_fsk(*keyed, deviation_hz)
            return replace(classification, alternatives=ANY) if is_speech else classification
        if not is_constant:
            return self._observed(
                "fm", "its width comes from its phase, though its envelope ripples"
            )
        if symbols.is_chirped(frequency):
            return self._observed("fsk", "a constant envelope, swept in chirps", families("fm"))
        reason = "a constant envelope and no symbols"
        if deviation_hz < _CARRIER_DRIFT_HZ or self._carrier.share > 0.96:
            return self._observed("fm", f"{reason}, barely modulated")
        if self._amplitude_share > _MOSTLY_PHASE:  # a strong line steadies any envelope
            return self._observed("fm", f"{reason}, but its amplitude adds to its width")
        if is_speech:
            return self._observed("fm", f"{reason}; it rises and falls like speech", _NONE)
        is_long = frequency.size > _SURE_SOUND_S * self._rate_hz and frequency.shape[1] > 1000
        if is_long and not has_clock and audible > max(0.2, 50 * subaudible):
            return self._observed("fm", f"{reason}; it carries sound, with no clock", _NONE)
        return self._observed("fm", reason, families("fsk", "linear"))

    def _of_fsk(
        self, eye: symbols.Eye, clock: periodicity.Clock, deviation_hz: float
    ) -> Classification:
        baud = clock.rate * self._rate_hz
        is_subaudible = baud < _SUBAUDIBLE_BAUD and deviation_hz < _SUBAUDIBLE_DEVIATION_HZ
        if is_subaudible and self._bn_hz > _NARROWEST_VOICE_HZ:
            return self._observed("fm", f"only subaudible signaling, at {baud:.0f} Bd")
        self._features |= {"symbol_rate_hz": baud, "eye_error": eye.error}
        if not eye.is_open or clock.instants.size < _SURE_SYMBOLS:
            return self._observed("fsk", f"a clock at {_baud(baud)}, but no clear levels")
        self._features["levels"] = eye.levels
        return self._proven("fsk", f"{eye.levels} frequencies, keyed at {_baud(baud)}")

    def _of_linear(self, is_unshaped: bool = False) -> Classification | None:
        if self._carrier.share > _CARRIER_SHARE and not is_unshaped:
            return None
        lowest = self._width / (50 if is_unshaped else 8)
        for clock in periodicity.find_clocks(power_of(self._level), lowest, 1.3 * self._width):
            points = periodicity.sampled(self._level, clock.instants)
            if periodicity.repeats(points, clock.rate * self._rate_hz):
                continue
            order, baud = symbols.phase_order(points), clock.rate * self._rate_hz
            is_shaped = self._variance > 2 * _CONSTANT and clock.rate > 0.55 * self._width
            least = max(
                0.7 if is_unshaped else 0.06 if is_shaped else 0.3, 5 / math.sqrt(points.size)
            )
            is_keyed = order > least and periodicity.is_random(points)
            if not is_keyed and not is_shaped:
                continue
            self._features |= {"symbol_rate_hz": baud, "phase_order": order}
            reason = f"its envelope beats at {_baud(baud)}"
            is_plain = is_unshaped or (
                clock.rate > 0.4 * self._width and self._amplitude_share > 0.15
            )
            if not (is_keyed and is_plain) or points.size < _SURE_SYMBOLS:
                return self._observed("linear", reason)
            # Filtered fast FSK looks the same.
            alternatives = families("fsk") if self._variance < 2 * _CONSTANT else families()
            return self._proven("linear", f"{reason}, and its phase moves in steps", alternatives)
        return None

    def _of_ofdm(self) -> Classification | None:
        shortest = int(np.clip(8 / self._width, 24, 200))
        lag = periodicity.find_prefix(
            self._level, np.abs(self._autocorrelation.mean(axis=0)), shortest
        )
        if lag is None:
            return None
        spacing_hz = self._features["subcarrier_spacing_hz"] = self._rate_hz / lag
        spacing = format_hertz(spacing_hz)
        return self._proven("ofdm", f"the cyclic prefix of subcarriers {spacing} apart")

    @cached_property
    def _autocorrelation(self) -> NDArray[np.complex128]:
        return periodicity.autocorrelation(self._level)

    def _of_noise_like(self) -> Classification:
        symmetry = self._features["sideband_symmetry"] = envelope.sideband_symmetry(self._level)
        is_narrow = self._excerpts.width_hz < _WIDEST_SIDEBAND_HZ
        lasting = np.abs(self._autocorrelation[:, self._rows.shape[1] // 4 :]).max(axis=1)
        if is_narrow and np.median(lasting) > 0.8:
            return self._observed("ssb", "steady tones, without matching sidebands")
        if self._carrier.share > 0.5:
            return self._observed("ssb" if is_narrow else None, "a line with unequal sidebands")
        if symmetry > 0.7:
            return self._observed("am", "matching sidebands without their carrier")
        is_plain = self._variance > _NOISE_LIKE and self._amplitude_share > 0.3
        # Fast fading smears a carrier, but leaves it in the middle.
        is_plain = is_plain and envelope.middle_share(self._rows, self._width) < 0.4
        alternatives = families("ssb", "ofdm", "linear") | _ON_OFF if is_plain else ANY
        reason = "a noise-like envelope, with no carrier and no symbols"
        if is_narrow and self._variance > 0.3:
            return self._observed("ssb", reason, alternatives)
        if is_plain:  # wide FM with strong echoes also looks like this
            return self._observed("ofdm", reason, alternatives | {"fm", "fsk"})
        return self._observed(None, "its envelope varies, but shows no carrier and no symbols")


def _baud(rate_hz: float) -> str:
    return format_hertz(rate_hz).replace("Hz", "Bd")


def _db(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-3))


def _rounded(**features: float) -> dict[str, float]:
    return {name: round(float(f"{value:.4g}"), 3) for name, value in features.items()}
