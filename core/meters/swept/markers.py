"""Computes SM.443's figures on an analyzer's own points, as its markers would give them."""

from dataclasses import replace

import numpy as np

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel._widths import beta_edges, level_edges
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_sweeps import SweepGroup, SweepGroups, joined
from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Power, Trace

from .grid import Grid, Levels

_WIDEST_SPAN = 8  # in necessary bandwidths; a wider trace was not taken for this emission
_SMOOTHING_BINS = 4
_FAINTEST_OTHER_SIGNAL, _OVER_FLOOR = 400.0, 10.0


def mark(measurement: Measurement, grid: Grid, levels: Levels, averages_per_sweep: float) -> None:
    """Replace the figures from the resampled sweeps with those from the analyzer's own points."""
    channel = _with_span(measurement, grid)
    layout = grid.layout(channel, averages_per_sweep)
    groups, _ = grid.gated(levels, layout)
    group = _strongest(groups, measurement.sweeps)
    center_bin = layout.center_bin - layout.span.start
    traces = {"average": group.average, "max_hold": group.held}
    is_single = group.sweeps == 1
    measurement.obw_spread = group.statistics.beta_width.as_spread(grid.bin_hz)
    if channel.trace == "average" and measurement.obw_spread:
        measurement.obw_hz = measurement.obw_spread.mean_hz
    elif edges := beta_edges(group.held, channel.beta_pct / 100):
        measurement.obw_hz = (edges[1] - edges[0]) * grid.bin_hz
    if is_single:
        measurement.obw_spread = None

    kind = channel.settings.x_db_trace
    trace = Trace(kind, traces[kind], grid.bin_hz, center_bin)
    reference = _reference(channel, grid, traces[kind].max(), group.held.max(), group.average)
    for index, tally in enumerate(group.statistics.x_db_widths):
        width = measurement.x_db[index]
        # With other signals nearby, the markers would land on them, so keep the estimator's edges.
        is_plain = width.edges_hz and not width.is_doubled
        edges = level_edges(trace.power, reference * 10 ** (-width.x_db / 10))
        if edges and is_plain and "interference" not in measurement.flags:
            width = replace(width, edges_hz=(trace.offset_hz(edges[0]), trace.offset_hz(edges[1])))
        spread = None if is_single else tally.as_spread(grid.bin_hz)
        measurement.x_db[index] = replace(width, spread=spread)
    measurement.marked_span_hz = (layout.span.stop - layout.span.start - 1) * grid.bin_hz


def _strongest(groups: SweepGroups, sweeps: int) -> SweepGroup:
    """Join the strongest groups, up to about as many sweeps as the estimator found on the air."""
    chosen, *others = sorted(groups.values(), key=lambda group: -group.statistics.power.mean)
    for group in others:
        if chosen.sweeps + group.sweeps / 2 > sweeps:
            break
        chosen = joined([chosen, group])
    return chosen


def _with_span(measurement: Measurement, grid: Grid) -> Channel:
    """Return the channel with the analyzer's whole span, where that is appropriate.

    The channel keeps its own span if it is fixed, or if the trace is very wide or holds other
    signals. This also clears `span_truncated` if the whole span holds the emission and its band.
    """
    channel, setup = measurement.channel, grid.setup
    is_whole = (
        not channel.fixed_span_hz
        and setup.span_hz <= _WIDEST_SPAN * channel.necessary_bandwidth_hz
        and not _has_other_signals(measurement)
    )
    if is_whole and measurement.estimate and not measurement.estimate.truncated:
        is_band_inside = all(
            setup.covers(grid.band_center_hz + side * channel.necessary_bandwidth_hz / 2)
            for side in (-1, 1)
        )
        if is_band_inside:
            measurement.flags.discard("span_truncated")
    return replace(channel, fixed_span_hz=3 * setup.span_hz if is_whole else channel.span_hz)


def _has_other_signals(measurement: Measurement) -> bool:
    trace, estimate = measurement.trace, measurement.estimate
    assert trace
    assert estimate
    reach_hz = max(measurement.channel.span_hz / 2, estimate.hz)
    levels = smoothed(trace.power, _SMOOTHING_BINS)
    outside = levels[np.abs(np.arange(len(levels)) - trace.center_bin) * trace.bin_hz > reach_hz]
    least = max(
        levels.max() / _FAINTEST_OTHER_SIGNAL, _OVER_FLOOR * float(np.quantile(levels, 0.25))
    )
    return "interference" in measurement.flags or bool(outside.max(initial=0) > least)


def _reference(channel: Channel, grid: Grid, top: float, peak: float, average: Power) -> float:
    """Return the 0 dB level, as ITU-R SM.328-11 §1.8 defines it."""
    settings = channel.settings
    if settings.x_db_reference != "dBc":
        return peak if settings.x_db_reference == "dBpp" else top
    if settings.carrier == "always":
        return float(average.max())
    return float(average.sum()) * grid.bin_hz / (grid.setup.rbw_hz or grid.bin_hz)
