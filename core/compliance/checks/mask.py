"""Checks an emission against its spectrum mask."""

from bandwarden.core.base.units import format_hertz
from bandwarden.core.compliance.context import CheckContext
from bandwarden.core.compliance.definition import CheckDefinition
from bandwarden.core.compliance.mask_comparison import MaskComparison
from bandwarden.core.compliance.mask_reference import reference_power
from bandwarden.core.compliance.outcome import Outcome
from bandwarden.core.compliance.own_spectrum import OwnSpectrum
from bandwarden.core.compliance.result import MaskFigures, Status
from bandwarden.core.masks.mask import Mask


def _run(context: CheckContext) -> Outcome:
    own, terms, mask = context.finest, context.terms, context.terms.mask
    if mask is None:
        return Outcome("not_assessed", terms.no_mask_reason)
    if reason := _unsuitable_reason(own, mask):
        return Outcome("not_assessed", reason)
    width_hz = mask.bandwidth_hz or own.rbw_hz
    reference = reference_power(own, mask, width_hz)
    if reference is None:
        return Outcome("not_assessed", "too little modulation to set 0 dB")
    comparison = MaskComparison(own, context.finest_one_side, mask, width_hz, reference)
    status, worst = comparison.verdict()
    margin_db = offset_hz = None
    if worst is not None:
        margin_db, offset_hz = comparison.margin_db(worst), float(comparison.offsets_hz[worst])
    center_hz = context.band_center_hz + context.offset_hz + own.shift_hz
    figures = MaskFigures(
        name=terms.mask_name,
        reference=mask.reference,
        bandwidth_hz=round(width_hz, 2),
        detector=mask.detector,
        center_hz=round(center_hz, 2),
        margin_db=None if margin_db is None else round(margin_db, 1),
        offset_hz=None if offset_hz is None else round(offset_hz, 2),
        domain=terms.borders.domain(offset_hz) if terms.borders and offset_hz else None,
        seen_pct=round(comparison.seen_pct(), 1),
        not_seen=comparison.not_seen(),
    )
    detail = _detail(figures, status, mask)
    if status == "fail" and comparison.is_one_sided:
        detail += "; the splatter on that side is the licensee's"
    trace, is_past = comparison.trace(context.offset_hz), comparison.is_past_limit
    return Outcome(status, detail, {"mask": figures}, mask_trace=trace, is_past_limit=is_past)


def _unsuitable_reason(own: OwnSpectrum, mask: Mask) -> str | None:
    """Return why these sweeps cannot be compared with this mask, or None if they can."""
    fidelity = own.fidelity
    if mask.detector == "average":
        return fidelity.no_mean or fidelity.no_scale
    needs_mean = mask.reference == "mean_density"
    return fidelity.no_peaks or fidelity.no_scale or (fidelity.no_mean if needs_mean else None)


def _detail(figures: MaskFigures, status: Status, mask: Mask) -> str:
    name = figures.name + (f", assuming {mask.assumption}" if mask.assumption else "")
    if figures.margin_db is None or figures.offset_hz is None:
        return f"{name}: none of it is seen"
    side = "inside" if figures.margin_db >= 0 else "outside"
    place = f"{'+' * (figures.offset_hz > 0)}{format_hertz(figures.offset_hz)}"
    place += f" ({figures.domain.replace('_', ' ')})" if figures.domain else ""
    uncertainty = ", but not beyond doubt" * (status == "inconclusive")
    seen = f"; {figures.seen_pct:.0f}% seen" * bool(figures.not_seen)
    return f"{name}: {abs(figures.margin_db):.1f} dB {side} at {place}{uncertainty}{seen}"


CHECK = CheckDefinition(
    title="mask",
    is_enforced=lambda license, terms: terms.mask_is_enforced,
    run=_run,
    needs_levels=True,
)
