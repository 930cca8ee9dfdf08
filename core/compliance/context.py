"""Everything that a check may read about one emission in one observation."""

from dataclasses import dataclass
from functools import cached_property

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.base.calibration import Calibration
from bandwarden.core.channel.channel_spectrum import FEWEST_AVERAGES
from bandwarden.core.clock.placement import Ambiguity
from bandwarden.core.licensing.license import License
from bandwarden.core.licensing.terms import Terms

from .one_side import OneSide
from .own_spectrum import OwnSpectrum
from .power import Scale

_ZERO_OFFSET = Calibration(offset_db=0.0)


@dataclass(frozen=True)
class SensorAccuracy:
    """The sensor's frequency accuracy, usable passband and calibration in one observation."""

    uncertainty_ppm: float
    usable_share: float = 1.0
    calibration: Calibration | None = None
    gain_db: float | None = None

    def scale_at(self, frequency_hz: float, unit: str) -> Scale | None:
        """Return the conversion from `unit` to dBm at this frequency, or None if it is unknown."""
        calibration = self.calibration or (_ZERO_OFFSET if unit == "dBm" else None)
        if calibration is None:
            return None
        offset_db = calibration.offset_at(frequency_hz, self.gain_db)
        return None if offset_db is None else Scale(offset_db, calibration.uncertainty_db)


@dataclass(frozen=True)
class CheckContext:
    """The input of every check."""

    license: License
    terms: Terms
    limit_hz: float
    """The necessary bandwidth plus the license's tolerance."""
    band_center_hz: float
    measurement: Measurement
    fine_measurement: Measurement | None
    """The measurement of `terms.fine_channel`, at the RBW that a mask or a density needs."""
    accuracy: SensorAccuracy
    offset_hz: float = 0.0
    """How far the channel was moved from `band_center_hz`. A measurement's offsets start there."""
    ambiguity: Ambiguity | None = None
    """Why the emission at that place may not be the licensee's."""

    @cached_property
    def own(self) -> OwnSpectrum:
        """The licensee's part of the spectrum. It exists unless there is a `no_levels_reason`."""
        return OwnSpectrum(self.measurement, self.accuracy.usable_share)

    @cached_property
    def finest(self) -> OwnSpectrum:
        """The same as `own`, but at the fine RBW if the emission was measured there."""
        fine = self.fine_measurement
        if fine is self.measurement or fine is None or fine.reading is None:
            return self.own
        return OwnSpectrum(fine, self.accuracy.usable_share)

    @cached_property
    def one_side(self) -> OneSide:
        """The part of `own` beside the band that is proven without the other side."""
        return OneSide(self.own, self.measurement)

    @cached_property
    def finest_one_side(self) -> OneSide:
        if self.finest is self.own or self.fine_measurement is None:
            return self.one_side
        return OneSide(self.finest, self.fine_measurement)

    @cached_property
    def no_levels_reason(self) -> str | None:
        """Why the emission's levels cannot be judged, or None if they can."""
        measurement = self.measurement
        if measurement.reading is None:
            return "not measured"
        if not measurement.channel_sweeps.analyzer:
            return None
        if self.own.estimate.high_hz is None and "span_truncated" in measurement.flags:
            return "the emission runs past the trace: sweep a wider span"
        if measurement.on_air_share is None:
            return "its bursts are too short for the sweeps to show their level"
        if max(self.own.spectrum.independent_averages, measurement.sweeps) < FEWEST_AVERAGES:
            return "the trace is too rough: average or hold more sweeps"
        return None
