"""Compares the power in each adjacent channel with its limit.

A channel passes if all of its power, including noise and neighbors, is under the limit. It fails if
the power that is certainly the licensee's is over the limit by more than the receiver may add.
"""

import math
from typing import NamedTuple

from bandwarden.core.base.units import format_hertz
from bandwarden.core.compliance.context import CheckContext
from bandwarden.core.compliance.definition import CheckDefinition
from bandwarden.core.compliance.outcome import WORST_FIRST, Outcome, compare
from bandwarden.core.compliance.own_spectrum import decibels
from bandwarden.core.compliance.power import EDGE_SMEAR_RBW
from bandwarden.core.compliance.result import AdjacentPower
from bandwarden.core.licensing.adjacent import AdjacentLimit

_PASS_SIGMAS = 2
_LEAST_SNR = 1.0  # less power than the noise has is too uncertain to report
# The proofs miss some of the licensee's power. If they explain the first share of a channel's
# power, all of it is reported. Below the second, a neighbor may hide much more.
_MOSTLY, _PARTLY = 0.7, 0.25


class _Channel(NamedTuple):
    figures: AdjacentPower
    is_past_limit: bool


def _run(context: CheckContext) -> Outcome:
    terms = context.terms.adjacent
    if terms is None:
        return Outcome("not_assessed", "the license states no limits for this emission")
    if reason := context.own.fidelity.no_mean:
        return Outcome("not_assessed", reason)
    channels = [_judge(context, limit) for limit in terms.limits]
    worst = min((each.figures for each in channels), key=_rank)
    detail = _detail(worst, context.measurement.channel.dynamic_range_db)
    return Outcome(
        worst.status,
        f"{terms.title}: {detail}" if terms.title else detail,
        {"adjacent": [each.figures for each in channels]},
        is_past_limit=any(each.is_past_limit for each in channels),
    )


def _judge(context: CheckContext, limit: AdjacentLimit) -> _Channel:
    own, one_side = context.own, context.one_side
    first, last = (
        one_side.center + (limit.offset + side * limit.bandwidth / 2) / own.bin_hz
        for side in (-1, 1)
    )
    proven, likely = _own_power(context, limit, first, last)
    best, most = _licensees_part(context, first, last, likely), _all_power(context, first, last)
    error = own.level_uncertainty * (1 + _PASS_SIGMAS * own.scatter(own.bn_hz))
    allowed = own.total * 10 ** (limit.limit_dbc / 10)
    least = (proven - one_side.receiver_power) / (error * own.total_uncertainty)
    figures = AdjacentPower(
        offset_hz=float(limit.offset),
        bandwidth_hz=float(limit.bandwidth),
        dbc=round(decibels(best / own.total), 1) if best else None,
        at_most_dbc=round(decibels(most / own.total), 1) if most < math.inf else None,
        limit_dbc=limit.limit_dbc,
        status=compare(least, most * error, allowed),
    )
    return _Channel(figures, likely - one_side.receiver_power > allowed)


def _own_power(
    context: CheckContext, limit: AdjacentLimit, first: float, last: float
) -> tuple[float, float]:
    """Return the power that is surely the licensee's, and that which is likely to be.

    Either both sides have that much within the emission, or one side is proven on its own.
    """
    own, one_side = context.own, context.one_side
    near_hz, far_hz = (abs(limit.offset) + side * limit.bandwidth / 2 for side in (-1, 1))
    near_hz += EDGE_SMEAR_RBW * own.rbw_hz
    shift_hz = (one_side.center - own.center) * own.bin_hz
    ranges_hz = (-far_hz, -near_hz), (near_hz, far_hz)
    sides = [own.band(shift_hz + lower_hz, shift_hz + upper_hz) for lower_hz, upper_hz in ranges_hz]
    inward = one_side.center_error_bins
    is_above = limit.offset > 0
    alone = one_side.power(first + inward * is_above, last - inward * (not is_above))
    proven = max(min(side.low for side in sides), alone)
    # With no lower bound on a side, its power may be a neighbor's skirt.
    likely = min(side.best if side.low else 0 for side in sides)
    return proven, max(likely, proven)


def _licensees_part(context: CheckContext, first: float, last: float, likely: float) -> float:
    """Return the licensee's power between two positions, or 0 if noise or a neighbor hides it."""
    own = context.own
    if first < own.usable.start - 0.5 or last > own.usable.stop - 0.5:
        return 0
    everything = own.power(first, last)
    noise = float(own.floor.power[round((first + last) / 2)]) * own.rbws(first, last)
    explained = max(likely, context.one_side.likely_power(first, last))
    if explained < _LEAST_SNR * noise:
        return 0
    if explained > _PARTLY * (falling := context.one_side.falling_power(first, last)):
        explained = max(explained, falling)
    if explained > _MOSTLY * everything:
        return everything
    return explained if explained > _PARTLY * everything else 0


def _all_power(context: CheckContext, first: float, last: float) -> float:
    """Return an upper bound on the power between two positions, or infinity if there is none."""
    own, measurement = context.own, context.measurement
    if own.is_overloaded:
        return math.inf
    levels, scale, usable = own.spectrum.average + own.spectrum.uncertainty, 1.0, own.usable
    if first < -0.5 or last > len(levels) - 0.5:
        # Beyond the channel's window there is only the average of bursts and pauses together.
        if not measurement.on_air_share or measurement.gathered_s:
            return math.inf
        levels = measurement.channel_sweeps.tuning_spectrum.average
        scale, usable = 1 / measurement.on_air_share, own.usable_of_tuning
        first, last = first + own.spectrum.first_bin, last + own.spectrum.first_bin
    if first < usable.start - 0.5 or last > usable.stop - 0.5:
        return math.inf
    power = float(levels[math.floor(first + 0.5) : math.ceil(last + 0.5)].sum())
    scatter = 1 + _PASS_SIGMAS * own.scatter((last - first) * own.bin_hz)
    return power * scale * scatter * own.bin_hz / own.rbw_hz


def _rank(figures: AdjacentPower) -> tuple[int, bool, float]:
    """Sort the worst status first, then what was measured, and then the least margin."""
    known = (dbc for dbc in (figures.dbc, figures.at_most_dbc) if dbc is not None)
    margin_db = figures.limit_dbc - next(known, -math.inf)
    return WORST_FIRST.index(figures.status), figures.dbc is None, margin_db


def _detail(figures: AdjacentPower, dynamic_range_db: float) -> str:
    offset = f"{'+' * (figures.offset_hz > 0)}{format_hertz(figures.offset_hz)}"
    place = f"at {offset}, limit {figures.limit_dbc:.3g} dBc"
    if figures.dbc is not None:
        doubt = ""
        if figures.status == "inconclusive":
            doubt = ", but not beyond doubt"
            if figures.limit_dbc < figures.dbc <= -dynamic_range_db:
                doubt = f", but beyond the receiver's dynamic range of {dynamic_range_db:g} dB"
        return f"{figures.dbc:.1f} dBc {place}{doubt}"
    if figures.at_most_dbc is None:
        return f"the channel {place}, is not seen"
    doubt = "; it may be noise or another station" * (figures.status == "inconclusive")
    return f"at most {figures.at_most_dbc:.1f} dBc {place}{doubt}"


CHECK = CheckDefinition(
    title="adjacent channels",
    is_enforced=lambda license, terms: terms.adjacent is not None,
    run=_run,
    needs_levels=True,
)
