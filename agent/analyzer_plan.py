"""The settings that an analyzer gets for each license (ITU-R SM.443-4, Annex 1 §3)."""

from functools import partial

from ..core.bandwidth.channel import MAX_RBW_PER_SPAN
from ..core.errors import InputError
from ..core.units import format_frequency, format_hertz
from ..drivers.analyzers.analyzer import AnalyzerSource, Tuning
from .config import Config
from .plan import NOTHING_TO_MEASURE, channel_of
from .swept_license import SweptLicense
from .tables import aligned

_RBW_PER_SPAN = 0.018  # as for IQ, since a MaxHold width depends on it
_WIDE_SPANS = 3
_FINEST_RBW_PER_SPAN = 0.005  # of the wide span; finer would fall between 290 points


def swept_licenses(config: Config, source: AnalyzerSource) -> list[SweptLicense]:
    if not config.licenses:
        raise InputError(NOTHING_TO_MEASURE)
    channel, uncertainty_ppm = partial(channel_of, config), source.frequency_uncertainty_ppm
    return [SweptLicense(each, channel, config, uncertainty_ppm) for each in config.licenses]


def visit_shares(licenses: list[SweptLicense]) -> list[float]:
    """Of the interval, by priority."""
    total = sum(swept.license.priority for swept in licenses)
    return [swept.license.priority / total for swept in licenses]


def tuning_for(swept: SweptLicense, is_wide: bool) -> Tuning:
    """A wide one shows the floor, the neighbors, and an emission that overflows SM.443's span."""
    channel, narrowest = swept.widest.channel, swept.watches[0].channel
    wide_hz = _WIDE_SPANS * channel.span_hz
    rbw_hz = max(_RBW_PER_SPAN * narrowest.span_hz, _FINEST_RBW_PER_SPAN * wide_hz)
    return Tuning(
        swept.center_hz(swept.widest),
        wide_hz if is_wide else channel.span_hz,
        rbw_hz,
        MAX_RBW_PER_SPAN * channel.span_hz,
        "peak" if channel.trace == "max_hold" else "sample",
    )


def analyzer_plan_text(config: Config, source: AnalyzerSource) -> str:
    licenses, interval_s = swept_licenses(config, source), config.measure.interval_s
    summary = [
        ("Source", f"{source.driver}, which takes the nearest settings that it has"),
        ("Results", f"every {interval_s:g} s, or later if its sweeps are slow"),
    ]
    rows: list[tuple[str, ...]] = [
        ("License", "Frequency", "Emission", "Trace", "Detector", "Span", "Wide", "RBW", "Visit")
    ]
    for swept, share in zip(licenses, visit_shares(licenses), strict=True):
        tuning, wide = tuning_for(swept, is_wide=False), tuning_for(swept, is_wide=True)
        rows.append(
            (
                swept.license.id,
                format_frequency(swept.license.frequency),
                " ".join(watch.designator.text for watch in swept.watches),
                swept.widest.channel.trace,
                tuning.detector,
                *map(format_hertz, (tuning.span_hz, wide.span_hz, tuning.rbw_hz)),
                f"{share * interval_s:.3g} s",
            )
        )
    return f"{aligned(summary)}\n\n{aligned(rows)}"
