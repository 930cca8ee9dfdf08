"""Corrects the measurements of one observation for what the tests on its IQ found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bandwarden.core.bandwidth.pipeline.impaired import (
    after_cancellation,
    as_cross_modulated,
    as_impulses,
    with_impairments,
)
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel.channel import Channel
from bandwarden.core.impairments.inspector import Findings


@dataclass(frozen=True)
class IqCorrections:
    """The findings for the channels that were tested, which hold at any other RBW too."""

    findings: Findings = field(default_factory=Findings)
    remainders: Mapping[Channel, Measurement] = field(default_factory=dict)
    """The measurements of the IQ segments without the receiver's products, at each RBW."""

    def applied_to(self, measurement: Measurement, tested: Channel) -> Measurement:
        """Return the corrected measurement, or the same one. `tested` has the same IQ."""
        findings, corrected = self.findings, measurement
        if remainder := self.remainders.get(measurement.channel):
            corrected = after_cancellation(measurement, remainder)
        elif tested in findings.of_impulses:
            corrected = as_impulses(measurement)
        elif tested in findings.cross_modulated:
            corrected = as_cross_modulated(measurement)
        elif (impairments := findings.impairments.get(tested)) and measurement.estimate:
            corrected = with_impairments(measurement, impairments)
        corrected.deviation = measurement.deviation
        return corrected
