"""Formats the plan of an IQ source for `bandwarden check`."""

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.planning.plan import MonitoredEmission, Plan
from bandwarden.agent.planning.schedule import revisit_times_s
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.core.channel.channel import Channel, Framing, Observation, choose_framings
from bandwarden.core.spectrum.sweeper import choose_kernel
from bandwarden.core.spectrum.window import rbw_hz

from .band_plan_text import bands_table, duration_text
from .tables import aligned

_Framed = tuple[Framing, Observation]

_TUNING_HEADINGS = ("Tuning", "Center", "Covers", "Licenses", "Priority", "Revisit", "Notes")
_HEADINGS = (
    *("License", "Frequency", "Emission", "Trace", "Span", "RBW", "FFT", "Sweeps"),
    *("Tuning", "Revisit", "Notes"),
)


def plan_text(settings: MonitorSettings, plan: Plan) -> str:
    """Return tables of a summary, the tunings, the licensed emissions and the bands."""
    revisits_s = revisit_times_s(plan)
    revisits = [duration_text(seconds) for seconds in revisits_s]
    tunings: list[tuple[str, ...]] = []
    rows: dict[int, tuple[str, ...]] = {}
    sizes: set[int] = set()
    for number, (part, revisit) in enumerate(zip(plan.parts, revisits, strict=True), 1):
        framings = _framings(part)
        sizes |= {framing.fft_size for framing, _ in framings.values()}
        tunings.append(_tuning_row(part, str(number), revisit))
        for monitored in part.emissions:
            rows[id(monitored)] = _emission_row(
                part, monitored, framings.get(monitored.channel), (str(number), revisit)
            )
    source, interval_s = plan.capabilities, settings.measure.interval_s
    samples = f"{source.sample_format.name} at {format_frequency(source.sample_rate_hz)}"
    summary = [
        ("Source", f"{settings.source.driver}, {samples}"),
        ("Gain", "fixed" if source.gain_is_fixed else "chosen for each tuning"),
        ("FFTs", ", ".join(f"{size} ({choose_kernel(size)})" for size in sorted(sizes))),
        ("Results", f"{'after each visit of' if plan.hops else 'every'} {interval_s:g} s"),
    ]
    licenses = [_HEADINGS, *(rows[id(monitored)] for monitored in plan.emissions)]
    tables = [aligned([row for row in summary if row[1]]), aligned([_TUNING_HEADINGS, *tunings])]
    if plan.emissions:
        tables.append(aligned(licenses))
    if settings.bands:
        pairs = zip(plan.parts, revisits_s, strict=True)
        by_center = {part.tuning.center_hz: seconds for part, seconds in pairs if part.watched}
        tables.append(bands_table(settings.bands, plan.watched, by_center))
    return "\n\n".join(tables)


def _framings(part: Plan) -> dict[Channel, _Framed]:
    channels, observation = part.channels, part.observation
    if steps := part.tuning.steps:
        return dict.fromkeys(channels, (steps.framing(channels, observation), observation))
    groups = [(list(zoom.channels), zoom.observation) for zoom in part.zooms]
    narrow = {channel for group, _ in groups for channel in group}
    groups.append(([channel for channel in channels if channel not in narrow], observation))
    return {
        channel: (framing, observation)
        for group, observation in groups
        for channel, framing in zip(group, choose_framings(group, observation), strict=True)
    }


def _tuning_row(part: Plan, number: str, revisit: str) -> tuple[str, ...]:
    steps = part.tuning.steps
    return (
        number,
        format_frequency(part.tuning.center_hz),
        part.passband(),
        str(len({monitored.license.id for monitored in part.emissions if monitored.in_range})),
        str(part.priority),
        revisit,
        f"stitched from {steps.count} steps" if steps else "",
    )


def _emission_row(
    part: Plan, monitored: MonitoredEmission, framed: _Framed | None, visits: tuple[str, str]
) -> tuple[str, ...]:
    channel, source = monitored.channel, part.capabilities
    identity = (
        monitored.license.id,
        format_frequency(monitored.license.frequency),
        monitored.designator.text,
    )
    if framed is None or monitored.tuning is None:
        has_fixed_center = source.center_hz is not None and not source.is_recording
        remedy = "leave out source.center" if has_fixed_center else "give it another sensor"
        return (*identity, *"-------", f"out of range: {remedy}")
    framing, observation = framed
    resolution_hz, steps = (
        rbw_hz(observation.sample_rate_hz, framing.fft_size),
        monitored.tuning.steps,
    )
    sweeps = steps.sweeps(part.channels, observation) if steps else observation.sweeps(framing)
    notes = {
        "few sweeps: observe for longer": sweeps < observation.sweeps_for(channel),
        "coarse RBW: lower the sample rate": channel.is_too_coarse(resolution_hz),
        "on the center, where a DC spike may be": (
            abs(channel.offset_hz) < channel.necessary_bandwidth_hz / 2
            and not (source.is_recording or steps)
        ),
        f"decimated to {format_frequency(observation.sample_rate_hz)}": (
            observation != part.observation
        ),
        "stitched: measured only if steady": steps is not None,
    }
    return (
        *identity,
        channel.trace,
        format_hertz(channel.span_hz),
        format_hertz(resolution_hz),
        str(framing.fft_size),
        str(sweeps),
        *visits,
        "; ".join(note for note, applies in notes.items() if applies),
    )
