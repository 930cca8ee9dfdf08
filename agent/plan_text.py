"""The plan as `check` prints it."""

from ..core.bandwidth.channel import Channel, Framing, choose_framings
from ..core.spectrum.sweeper import choose_kernel
from ..core.spectrum.window import rbw_hz
from ..core.units import format_frequency, format_hertz
from .config import Config
from .plan import Plan, Watch
from .rota import revisit_times_s
from .tables import aligned

_TUNING_HEADINGS = ("Tuning", "Center", "Covers", "Licenses", "Priority", "Revisit", "Notes")
_HEADINGS = (
    *("License", "Frequency", "Emission", "Trace", "Span", "RBW", "FFT", "Sweeps"),
    *("Tuning", "Revisit", "Notes"),
)


def plan_text(config: Config, plan: Plan) -> str:
    revisits = [_duration(seconds) for seconds in revisit_times_s(plan)]
    tunings: list[tuple[str, ...]] = []
    rows: dict[int, tuple[str, ...]] = {}
    sizes: set[int] = set()
    for number, (part, revisit) in enumerate(zip(plan.parts, revisits, strict=True), 1):
        framings = _framings(part)
        sizes |= {framing.fft_size for framing in framings.values()}
        tunings.append(_tuning_row(part, str(number), revisit))
        for watch in part.watches:
            rows[id(watch)] = _row(part, watch, framings.get(watch.channel), (str(number), revisit))
    source, interval_s = plan.capabilities, config.measure.interval_s
    samples = f"{source.sample_format.name} at {format_frequency(source.sample_rate_hz)}"
    summary = [
        ("Source", f"{config.source.driver}, {samples}"),
        ("Gain", "fixed" if source.gain_is_fixed else "chosen for each tuning"),
        ("FFTs", ", ".join(f"{size} ({choose_kernel(size)})" for size in sorted(sizes))),
        ("Results", f"{'after each visit of' if plan.hops else 'every'} {interval_s:g} s"),
    ]
    licenses = [_HEADINGS, *(rows[id(watch)] for watch in plan.watches)]
    return "\n\n".join([aligned(summary), aligned([_TUNING_HEADINGS, *tunings]), aligned(licenses)])


def _framings(part: Plan) -> dict[Channel, Framing]:
    channels = part.channels
    if steps := part.tuning.steps:
        return dict.fromkeys(channels, steps.framing(channels, part.observation))
    return dict(zip(channels, choose_framings(channels, part.observation), strict=True))


def _tuning_row(part: Plan, number: str, revisit: str) -> tuple[str, ...]:
    steps = part.tuning.steps
    return (
        number,
        format_frequency(part.tuning.center_hz),
        part.passband(),
        str(len({watch.license.id for watch in part.watches if watch.in_range})),
        str(part.priority),
        revisit,
        f"stitched from {steps.count} steps" if steps else "",
    )


def _row(
    part: Plan, watch: Watch, framing: Framing | None, visits: tuple[str, str]
) -> tuple[str, ...]:
    channel, observation, source = watch.channel, part.observation, part.capabilities
    who = (watch.license.id, format_frequency(watch.license.frequency), watch.designator.text)
    if framing is None or watch.tuning is None:
        is_pinned = source.center_hz is not None and not source.is_recording
        cure = "leave out source.center" if is_pinned else "give it another sensor"
        return (*who, *"-------", f"out of range: {cure}")
    resolution_hz, steps = rbw_hz(observation.sample_rate_hz, framing.fft_size), watch.tuning.steps
    sweeps = steps.sweeps(part.channels, observation) if steps else observation.sweeps(framing)
    notes = {
        "few sweeps: observe for longer": sweeps < observation.sweeps_for(channel),
        "coarse RBW: lower the sample rate": channel.is_too_coarse(resolution_hz),
        "on the center, where a DC spike may be": (
            abs(channel.offset_hz) < channel.necessary_bandwidth_hz / 2
            and not (source.is_recording or steps)
        ),
        "stitched: measured only if steady": steps is not None,
    }
    return (
        *who,
        channel.trace,
        format_hertz(channel.span_hz),
        format_hertz(resolution_hz),
        str(framing.fft_size),
        str(sweeps),
        *visits,
        "; ".join(note for note, applies in notes.items() if applies),
    )


def _duration(seconds: float) -> str:
    for unit, unit_s in (("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.3g} {unit}"
    return f"{seconds:.3g} s"
