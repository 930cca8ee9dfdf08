"""Reports the emission's power, and compares its greatest density with the license's limit."""

from bandwarden.core.base.units import format_hertz
from bandwarden.core.compliance.context import CheckContext
from bandwarden.core.compliance.definition import CheckDefinition
from bandwarden.core.compliance.outcome import Outcome, compare
from bandwarden.core.compliance.own_spectrum import Bounded, OwnSpectrum, decibels
from bandwarden.core.compliance.power import Scale, greatest_density, pause_factor, power_figures
from bandwarden.core.licensing.terms import Terms


def _run(context: CheckContext) -> Outcome:
    own, terms = context.own, context.terms
    if reason := own.fidelity.no_mean or own.fidelity.no_scale:
        return Outcome("not_assessed", reason)
    density = greatest_density(context.finest, terms.density_bandwidth_hz)
    scale = context.accuracy.scale_at(
        context.band_center_hz, context.measurement.channel_sweeps.unit
    )
    outcome = _against_limit(context.finest, density, terms, scale)
    return outcome._replace(result_fields={"power": power_figures(own, density, terms, scale)})


def _against_limit(
    own: OwnSpectrum, density: Bounded, terms: Terms, scale: Scale | None
) -> Outcome:
    limit, width = terms.density_limit, format_hertz(terms.density_bandwidth_hz)
    if limit is None:
        return Outcome("not_assessed", "the license states no limit")
    offset_db, uncertainty_db, dilution_db = 0.0, 0.0, decibels(pause_factor(own))
    if limit.unit == "dBc":
        offset_db, dilution_db, uncertainty_db = (
            -decibels(own.total),
            0,
            decibels(own.total_uncertainty),
        )
    elif limit.unit == "dBFS":
        if own.spectrum.channel_sweeps.analyzer:
            return Outcome("not_assessed", "an analyzer has no dBFS: state the limit in dBm")
    else:
        if scale is None:
            return Outcome("not_assessed", f"a limit in {limit.unit} needs a calibration")
        offset_db, uncertainty_db = (
            scale.offset_db - 30 * (limit.unit == "dBW"),
            scale.uncertainty_db,
        )
    best, low, high = (decibels(power) + offset_db for power in density)
    status = compare(low - uncertainty_db, high + dilution_db + uncertainty_db, limit.db)
    level = f"{best + dilution_db:.1f} {limit.unit} in {width}"
    is_past = best + dilution_db - uncertainty_db > limit.db
    return Outcome(status, f"{level}, limit {limit.db:g} {limit.unit}", is_past_limit=is_past)


CHECK = CheckDefinition(
    title="density limit",
    is_enforced=lambda license, terms: terms.density_limit is not None,
    run=_run,
    needs_levels=True,
)
