"""Compares the observed modulation with the first two symbols of the class of emission."""

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.compliance.definition import CheckDefinition
from bandwarden.core.compliance.outcome import Outcome
from bandwarden.core.compliance.result import Status
from bandwarden.core.itu.families import NAMES, allowed_families


def check_class(measurement: Measurement) -> Outcome:
    classification, name = measurement.classification, measurement.channel.settings.emission_class
    if classification is None:
        lack = "no IQ of the emission" if measurement.estimate else "no emission was measured"
        return Outcome("not_assessed", lack)
    family, reason = classification.family, classification.reason
    status: Status
    if family is None:
        status, detail = "inconclusive", f"not recognized: {reason}"
    elif family in allowed_families(name):
        status, detail = "pass", f"{NAMES[family]}: {reason}"
    elif classification.contradicts(name):
        status, detail = "fail", f"{NAMES[family]}, not {name}: {reason}"
    else:
        status, detail = "inconclusive", f"seems {NAMES[family]}, but may be {name}: {reason}"
    check_fields = {
        "observed": family,
        "features": classification.features,
        "age_s": round(classification.age_s, 3),
    }
    return Outcome(status, detail, check_fields=check_fields)


CHECK = CheckDefinition(
    title="class",
    is_enforced=lambda license, terms: True,
    run=lambda context: check_class(context.measurement),
)
