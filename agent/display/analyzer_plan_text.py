"""Formats an analyzer's plan for `bandwarden check`."""

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.analyzer.plan import swept_licenses, tuning_for, visit_shares
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource

from .tables import aligned


def analyzer_plan_text(settings: MonitorSettings, source: AnalyzerSource) -> str:
    licenses, interval_s = swept_licenses(settings, source), settings.measure.interval_s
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
                " ".join(monitored.designator.text for monitored in swept.emissions),
                swept.widest.channel.trace,
                tuning.detector,
                *map(format_hertz, (tuning.span_hz, wide.span_hz, tuning.rbw_hz)),
                f"{share * interval_s:.3g} s",
            )
        )
    return f"{aligned(summary)}\n\n{aligned(rows)}"
