"""Formats an analyzer's plan for `bandwarden check`."""

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.analyzer.bands import SweptRange
from bandwarden.agent.monitoring.analyzer.plan import tuning_for, visit_shares
from bandwarden.agent.monitoring.analyzer.swept_license import SweptLicense
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource

from .band_plan_text import bands_table
from .tables import aligned


def analyzer_plan_text(settings: MonitorSettings, source: AnalyzerSource) -> str:
    shares, interval_s = visit_shares(settings, source), settings.measure.interval_s
    licenses = {swept: share for swept, share in shares.items() if isinstance(swept, SweptLicense)}
    summary = [
        ("Source", f"{source.driver}, which takes the nearest settings that it has"),
        ("Results", f"every {interval_s:g} s, or later if its sweeps are slow"),
    ]
    rows: list[tuple[str, ...]] = [
        ("License", "Frequency", "Emission", "Trace", "Detector", "Span", "Wide", "RBW", "Visit")
    ]
    for swept, share in licenses.items():
        tuning, wide = tuning_for(swept, is_wide=False), tuning_for(swept, is_wide=True)
        rows.append(
            (
                swept.license.id,
                format_frequency(swept.license.frequency),
                " ".join(monitored.designator.text for monitored in swept.emissions),
                swept.widest.channel.trace,
                tuning.detector,
                *map(format_hertz, (tuning.span_hz, wide.span_hz, tuning.rbw_hz)),
                f"{share * interval_s:.3g} s",
            )
        )
    tables = [aligned(summary), aligned(rows)] if licenses else [aligned(summary)]
    if ranges := [each.watched for each in shares if isinstance(each, SweptRange)]:
        revisits_s = {each.center_hz: interval_s for each in ranges}
        tables.append(bands_table(settings.bands, ranges, revisits_s))
    return "\n\n".join(tables)
