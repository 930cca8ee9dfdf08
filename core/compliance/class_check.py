"""Holds what an emission looks like against the first two symbols of its class."""

from ..bandwidth.measurement import Measurement
from ..modulation.families import NAMES, admitted
from .result import ClassCheck, Status


def check_class(measurement: Measurement) -> ClassCheck:
    appearance, name = measurement.appearance, measurement.channel.settings.emission_class
    if appearance is None:
        lack = "no IQ of the emission" if measurement.estimate else "no emission was measured"
        return ClassCheck("not_assessed", True, lack)
    family, reason = appearance.family, appearance.reason
    status: Status
    if family is None:
        status, detail = "inconclusive", f"not recognized: {reason}"
    elif family in admitted(name):
        status, detail = "pass", f"{NAMES[family]}: {reason}"
    elif appearance.contradicts(name):
        status, detail = "fail", f"{NAMES[family]}, not {name}: {reason}"
    else:
        status, detail = "inconclusive", f"seems {NAMES[family]}, but may be {name}: {reason}"
    return ClassCheck(status, True, detail, family, appearance.features, round(appearance.age_s, 3))
