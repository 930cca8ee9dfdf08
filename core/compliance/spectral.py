"""The checks that rest on levels: mask, density and fixed link."""

from dataclasses import dataclass

from ..bandwidth.measurement import Measurement
from ..bandwidth.selection import FEWEST_LOOKS
from ..calibration import Calibration
from .link_check import check_link
from .mask_check import MaskOutcome, check_mask
from .own_spectrum import OwnSpectrum, own_spectrum
from .power import Scale, check_density, greatest_density, power_figures
from .result import Check, LinkFigures, PowerFigures
from .terms import Terms

_AS_IT_IS = Calibration(offset_db=0.0)


@dataclass(frozen=True)
class Sensing:
    """What the sensor is worth during one observation."""

    uncertainty_ppm: float
    usable_share: float = 1.0
    calibration: Calibration | None = None
    gain_db: float | None = None

    def scale_at(self, frequency_hz: float, unit: str) -> Scale | None:
        calibration = self.calibration or (_AS_IT_IS if unit == "dBm" else None)
        if calibration is None:
            return None
        offset_db = calibration.offset_at(frequency_hz, self.gain_db)
        return None if offset_db is None else Scale(offset_db, calibration.uncertainty_db)


@dataclass(frozen=True)
class Spectral:
    mask: MaskOutcome
    density_check: Check
    link_check: Check
    power: PowerFigures | None = None
    link: LinkFigures | None = None

    @property
    def checks(self) -> tuple[Check, Check, Check]:
        return self.mask.check, self.density_check, self.link_check


def unassessed(terms: Terms, detail: str) -> Spectral:
    return Spectral(
        MaskOutcome(Check("not_assessed", terms.mask_is_enforced, detail)),
        Check("not_assessed", terms.density_limit is not None, detail),
        Check("not_assessed", terms.link is not None, detail),
    )


def assess_levels(
    measurement: Measurement,
    fine: Measurement | None,
    terms: Terms,
    band_center_hz: float,
    sensing: Sensing,
) -> Spectral:
    """`fine` is that of the terms' `fine_channel`."""
    own = own_spectrum(measurement, sensing.usable_share)
    if own is None:
        return unassessed(terms, "nothing on the air" if measurement.is_silent else "not measured")
    if measurement.sweeping.analyzer and (reason := _missed_by_sweeps(measurement, own)):
        return unassessed(terms, reason)
    finest = own if fine is measurement else own_spectrum(fine, sensing.usable_share) or own
    mask = check_mask(finest, terms, band_center_hz)
    doubt_hz = sensing.uncertainty_ppm * 1e-6 * abs(band_center_hz)
    link_check, link = check_link(own, terms, band_center_hz, doubt_hz)
    if reason := own.fidelity.no_mean or own.fidelity.no_scale:
        return Spectral(mask, unassessed(terms, reason).density_check, link_check, None, link)
    density = greatest_density(finest, terms.density_bandwidth_hz)
    scale = sensing.scale_at(band_center_hz, measurement.sweeping.unit)
    return Spectral(
        mask,
        check_density(finest, density, terms, scale),
        link_check,
        power_figures(own, density, terms, scale),
        link,
    )


def _missed_by_sweeps(measurement: Measurement, own: OwnSpectrum) -> str | None:
    if own.estimate.high_hz is None and "span_truncated" in measurement.flags:
        return "the emission runs past the trace: sweep a wider span"
    if measurement.on_air_share is None:
        return "its bursts are too short for the sweeps to show their level"
    if max(own.view.looks, measurement.sweeps) < FEWEST_LOOKS:
        return "the trace is too rough: average or hold more sweeps"
    return None
