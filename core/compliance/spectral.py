"""The checks that rest on levels: mask, density and fixed link."""

from dataclasses import dataclass

from ..bandwidth.measurement import Measurement
from ..calibration import Calibration
from .link_check import check_link
from .mask_check import MaskOutcome, check_mask
from .own_spectrum import own_spectrum
from .power import Scale, check_density, greatest_density, power_figures
from .result import Check, LinkFigures, PowerFigures
from .terms import Terms


@dataclass(frozen=True)
class Sensing:
    """What the sensor is worth during one observation."""

    uncertainty_ppm: float
    usable_share: float = 1.0
    calibration: Calibration | None = None
    gain_db: float | None = None

    def scale_at(self, frequency_hz: float) -> Scale | None:
        if self.calibration is None:
            return None
        offset_db = self.calibration.offset_at(frequency_hz, self.gain_db)
        return None if offset_db is None else Scale(offset_db, self.calibration.uncertainty_db)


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
    if measurement.sweeping.analyzer or "stitched" in measurement.flags:
        return unassessed(terms, "levels are judged only in the IQ of one tuning")
    own = own_spectrum(measurement, sensing.usable_share)
    if own is None:
        return unassessed(terms, "nothing on the air" if measurement.is_silent else "not measured")
    finest = own if fine is measurement else own_spectrum(fine, sensing.usable_share) or own
    density = greatest_density(finest, terms.density_bandwidth_hz)
    doubt_hz = sensing.uncertainty_ppm * 1e-6 * abs(band_center_hz)
    link_check, link = check_link(own, terms, band_center_hz, doubt_hz)
    scale = sensing.scale_at(band_center_hz)
    return Spectral(
        check_mask(finest, terms, band_center_hz),
        check_density(finest, density, terms, scale),
        link_check,
        power_figures(own, density, terms, scale),
        link,
    )
