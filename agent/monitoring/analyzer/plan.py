"""The settings that an analyzer gets for each license (ITU-R SM.443-4, Annex 1 §3)."""

from collections import Counter
from functools import partial

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.planning.plan import NOTHING_TO_MEASURE, channel_of
from bandwarden.core.base.errors import InputError
from bandwarden.core.channel.channel import MAX_RBW_PER_SPAN
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource, Tuning

from .bands import SweptRange, swept_ranges
from .swept_license import SweptLicense

_RBW_PER_SPAN = 0.018  # the same as for IQ, because a max hold width depends on the RBW
_WIDE_SPANS = 3  # the wide span, in multiples of SM.443's span
# This applies to the wide span. With a finer RBW, signals would fall between the points of a
# 290-point sweep.
_FINEST_RBW_PER_SPAN = 0.005


def swept_licenses(settings: MonitorSettings, source: AnalyzerSource) -> list[SweptLicense]:
    if not (settings.licenses or settings.bands):
        raise InputError(NOTHING_TO_MEASURE)
    channel, uncertainty_ppm = partial(channel_of, settings), source.frequency_uncertainty_ppm
    return [SweptLicense(each, channel, settings, uncertainty_ppm) for each in settings.licenses]


def visit_shares(
    settings: MonitorSettings, source: AnalyzerSource
) -> dict[SweptLicense | SweptRange, float]:
    """Return each visit's share of the interval, the licenses' first.

    Shares are in proportion to priorities. A band counts as a license of priority 1.
    """
    licenses, ranges = swept_licenses(settings, source), swept_ranges(settings, source)
    total = sum(swept.license.priority for swept in licenses) + len(settings.bands)
    spans = Counter(each.watched.band.id for each in ranges)
    shares: dict[SweptLicense | SweptRange, float] = {
        swept: swept.license.priority / total for swept in licenses
    }
    return shares | {each: 1 / total / spans[each.watched.band.id] for each in ranges}


def tuning_for(swept: SweptLicense, is_wide: bool) -> Tuning:
    """Return the analyzer settings for SM.443's span, or for the wide span.

    The wide span shows the noise floor, the neighbors, and an emission that overflows SM.443's
    span.
    """
    channel, narrowest = swept.widest.channel, swept.emissions[0].channel
    wide_hz = _WIDE_SPANS * channel.span_hz
    rbw_hz = max(_RBW_PER_SPAN * narrowest.span_hz, _FINEST_RBW_PER_SPAN * wide_hz)
    return Tuning(
        swept.center_hz(swept.widest),
        wide_hz if is_wide else channel.span_hz,
        rbw_hz,
        MAX_RBW_PER_SPAN * channel.span_hz,
        "peak" if channel.trace == "max_hold" else "sample",
    )
