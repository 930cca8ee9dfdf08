"""Checks a digital fixed link against ITU-R F.1191-3."""

import math
from typing import NamedTuple

from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.base.units import format_hertz
from bandwarden.core.compliance.context import CheckContext
from bandwarden.core.compliance.definition import CheckDefinition
from bandwarden.core.compliance.outcome import WORST_FIRST, Outcome, compare
from bandwarden.core.compliance.own_spectrum import Bounded, OwnSpectrum
from bandwarden.core.compliance.power import EDGE_SMEAR_RBW, outside_share
from bandwarden.core.compliance.result import Excursion, LinkFigures, Status
from bandwarden.core.itu import f1191
from bandwarden.core.licensing.terms import Link

# A side that ends within this many necessary bandwidths of the center cannot include a neighbor.
_TOO_NARROW_FOR_NEIGHBOR = 1.0


class _Rule(NamedTuple):
    status: Status
    detail: str
    is_past_limit: bool


def _run(context: CheckContext) -> Outcome:
    own, terms, band_center_hz = context.own, context.terms, context.band_center_hz
    link = terms.link
    if link is None:
        return Outcome("not_assessed", "the license states no digital fixed link")
    if reason := own.fidelity.no_mean:
        return Outcome("not_assessed", reason)
    reaches = _reaches(own, link)
    if own.fidelity.uncertainty_db:
        reaches = [_widen_to_bandwidth_interval(own, reach) for reach in reaches]
    width = Bounded(*map(sum, zip(*reaches, strict=True)))
    shares = " and ".join(f"{pct:.3g}%" for pct in dict.fromkeys(link.half_beta_pct))
    rules = {"half_beta": _at_most(width, link.limit_hz, f"at β/2 = {shares}, limit")}
    sensor_uncertainty_hz = context.accuracy.uncertainty_ppm * 1e-6 * abs(band_center_hz)
    shift_hz = context.offset_hz + own.shift_hz
    outside_pct = [outside_share(own, way, own.bn_hz / 2 - way * shift_hz).pct for way in (-1, 1)]
    edges = [
        _edge(context, link, index, reaches[index], outside_pct[index], sensor_uncertainty_hz)
        for index in (0, 1)
    ]
    rules["edges"] = min(edges, key=lambda e: (WORST_FIRST.index(e.status), not e.is_past_limit))
    if spacing_hz := terms.channel_spacing_hz:
        most_hz = f1191.MAX_BN_PER_SPACING * spacing_hz
        rules["spacing"] = _at_most(width, most_hz, "wide, where 120% of the spacing is")
    margin_hz = None
    if link.allocation_hz:
        guards_hz = band_center_hz - link.allocation_hz[0], link.allocation_hz[1] - band_center_hz
        margin = _guard_margin(
            own, link, guards_hz, reaches, width, shift_hz, sensor_uncertainty_hz
        )
        margin_hz = round(margin.best, 2)
        side = "short of" if margin.best >= 0 else "past"
        rules["guard"] = _Rule(
            compare(-margin.high, -margin.low, 0),
            f"{format_hertz(abs(margin.best))} {side} the allocation's edge",
            margin.best + sensor_uncertainty_hz < 0,
        )
    enforced = [r for name, r in rules.items() if name != "spacing" or link.spacing_is_enforced]
    status = min((rule.status for rule in enforced), key=WORST_FIRST.index)
    # Each is the distance from the emission's center at which too much power starts, if any does.
    starts_hz = [own.bn_hz / 2 if rules["half_beta"].status == "fail" else None] * 2
    for index, direction in enumerate((-1, 1)):
        if starts_hz[index] is None and edges[index].status == "fail":
            starts_hz[index] = own.bn_hz / 2 - direction * shift_hz
    excursions = _excursions(own, link, starts_hz)
    # The edges add nothing to what the width says, unless the emission is off its frequency.
    said = [r for r in enforced if r is not rules["edges"] or rules["half_beta"].status != status]
    details = [rule.detail for rule in said if rule.status == status]
    details += [
        f"advisory: {r.detail}" for r in rules.values() if r not in enforced and r.status == "fail"
    ]
    if domains := sorted({each.domain.replace("_", "-") for each in excursions}):
        details.append(f"{' and '.join(domains)} emissions")
    figures = LinkFigures(
        occupied_hz=round(width.best, 2),
        half_beta_pct=link.half_beta_pct,
        guard_margin_hz=margin_hz,
        spurious_from_hz=link.borders.spurious_from_hz,
        rules={name: rule.status for name, rule in rules.items()},
        excursions=excursions,
        outside_pct=(outside_pct[0], outside_pct[1]),
    )
    is_past = any(rule.is_past_limit for rule in enforced)
    return Outcome(status, "; ".join(details), {"link": figures}, is_past_limit=is_past)


def _at_most(width: Bounded, limit_hz: float, words: str) -> _Rule:
    detail = f"{format_hertz(width.best)} {words} {format_hertz(limit_hz)}"
    return _Rule(compare(width.low, width.high, limit_hz), detail, width.best > limit_hz)


def _edge(
    context: CheckContext,
    link: Link,
    index: int,
    reach: Bounded,
    outside_pct: float,
    sensor_uncertainty_hz: float,
) -> _Rule:
    """Judge the power beyond one edge of the licensed band as it lies (recommends 2.9)."""
    own, center, direction = context.own, context.measurement.center, (-1, 1)[index]
    outward_hz = surely_hz = direction * (context.offset_hz + own.shift_hz)
    if not _is_compact(own, index):  # a neighbor there may have drawn the center toward it
        range_hz = (center and center.range_hz) or (-math.inf, math.inf)
        surely_hz = min(outward_hz, *(direction * (context.offset_hz + hz) for hz in range_hz))
    low_hz = surely_hz + reach.low - sensor_uncertainty_hz
    of_receiver_pct = 100 * 10 ** (-context.measurement.channel.dynamic_range_db / 10)
    pct = link.half_beta_pct[index]
    if low_hz > link.edge_hz:
        beyond = outside_share(own, direction, link.edge_hz + sensor_uncertainty_hz - surely_hz)
        low_hz *= beyond.low_pct - of_receiver_pct > pct
    return _Rule(
        compare(low_hz, outward_hz + reach.high + sensor_uncertainty_hz, link.edge_hz),
        f"{outside_pct:.3g}% of the power {('below', 'above')[index]} the band, limit {pct:.3g}%",
        outward_hz + reach.best - sensor_uncertainty_hz > link.edge_hz,
    )


def _reaches(own: OwnSpectrum, link: Link) -> list[Bounded]:
    """Return each side's distance from the center that leaves β/2 outside (Annex 1, §3)."""
    reaches, lows = [], []
    for direction, pct in zip((-1, 1), link.half_beta_pct, strict=True):
        tail = own.total * pct / 100
        best_hz = direction * own.offset_leaving(tail, direction, own.sure)
        share = outside_share(own, direction, max(best_hz, 0))
        ends = own.position(direction * best_hz), (own.sure.start, own.sure.stop)[direction > 0]
        foreign = (own.neighbor_level + own.overload_level) * abs(ends[1] - ends[0])
        uncertainty = own.uncertainty(*sorted(ends)) + foreign * own.bin_hz / own.rbw_hz
        low_hz = direction * own.offset_leaving(
            tail * own.total_uncertainty + uncertainty, direction, own.sure
        )
        lows.append((low_hz - EDGE_SMEAR_RBW * own.rbw_hz) * own.can_prove_violation)
        high_hz = math.inf
        if share.high_pct is not None and (left := 2 * pct - share.high_pct) > 0:
            high_hz = direction * own.offset_leaving(own.total * left / 100, direction, own.sure)
        reaches.append(Bounded(best_hz, 0, max(high_hz, best_hz)))
    # A long skirt on only one side may be a neighbor.
    return [
        reach._replace(low=low if _is_compact(own, index) else min(lows))
        for index, (reach, low) in enumerate(zip(reaches, lows, strict=True))
    ]


def _widen_to_bandwidth_interval(own: OwnSpectrum, reach: Bounded) -> Bounded:
    """Widen a distance's interval to match that of the bandwidth estimate.

    The estimate's interval allows for an analyzer's settings and for stitching errors.
    """
    estimate = own.estimate
    share = abs(reach.best) / estimate.hz
    high_hz = math.inf if estimate.high_hz is None else share * estimate.high_hz
    return Bounded(reach.best, min(reach.low, share * estimate.low_hz), max(reach.high, high_hz))


def _is_compact(own: OwnSpectrum, index: int) -> bool:
    side = own.extent.sides[index]
    is_near = side.distance * own.bin_hz < _TOO_NARROW_FOR_NEIGHBOR * own.bn_hz
    return side.ending is Ending.FLOOR and is_near


def _guard_margin(
    own: OwnSpectrum,
    link: Link,
    guards_hz: tuple[float, float],
    reaches: list[Bounded],
    width: Bounded,
    shift_hz: float,
    sensor_uncertainty_hz: float,
) -> Bounded:
    """Return the smallest margin to the allocation's edges (recommends 2.13).

    It is evaluated both with the whole frequency tolerance used up and at the measured frequency.
    """

    def least(occupied_hz: float, reaches_hz: list[float]) -> float:
        margins = (
            min(
                f1191.guard_margin_hz(guard_hz, occupied_hz, link.tolerance_hz),
                guard_hz - reach_hz - direction * shift_hz,
            )
            for direction, guard_hz, reach_hz in zip((-1, 1), guards_hz, reaches_hz, strict=True)
        )
        return min(margins)

    high = least(width.low, [reach.low - sensor_uncertainty_hz for reach in reaches])
    return Bounded(
        least(width.best, [reach.best for reach in reaches]),
        least(width.high, [reach.high + sensor_uncertainty_hz for reach in reaches]),
        high if own.can_prove_violation else math.inf,
    )


def _excursions(own: OwnSpectrum, link: Link, starts_hz: list[float | None]) -> list[Excursion]:
    """List out-of-band power beyond its share, and any spurious power (recommends 2.7 to 2.9)."""
    border_hz, found = link.borders.spurious_from_hz, []
    ends = own.sure.start - 0.5, own.sure.stop - 0.5
    sides = zip((-1, 1), ends, link.half_beta_pct, starts_hz, strict=True)
    for direction, end, pct, from_hz in sides:
        end_hz = direction * (end - own.center) * own.bin_hz
        for start_hz, stop_hz, least_pct in (
            (from_hz or 0, min(border_hz, end_hz), math.inf if from_hz is None else pct),
            (border_hz, end_hz, 0),
        ):
            lower_hz, upper_hz = sorted((direction * start_hz, direction * stop_hz))
            power = own.band(lower_hz, upper_hz)
            if stop_hz > start_hz and 100 * power.low / own.total > least_pct:
                domain = link.borders.domain((start_hz + stop_hz) / 2)
                share_pct = float(f"{100 * power.best / own.total:.3g}")
                found.append(Excursion(domain, round(lower_hz, 1), round(upper_hz, 1), share_pct))
    return found


CHECK = CheckDefinition(
    title="fixed link",
    is_enforced=lambda license, terms: terms.link is not None,
    run=_run,
    needs_levels=True,
)
