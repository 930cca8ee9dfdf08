"""The plan as `check` prints it."""

from ..core.bandwidth.channel import Framing, choose_framings
from ..core.spectrum.sweeper import choose_kernel
from ..core.spectrum.window import rbw_hz
from ..core.units import format_frequency, format_hertz
from .config import Config
from .plan import Plan, Watch
from .tables import aligned


def plan_text(config: Config, plan: Plan) -> str:
    chosen = choose_framings(plan.channels, plan.observation)
    framings = dict(zip(plan.channels, chosen, strict=True))
    capabilities, distinct = plan.capabilities, sorted(framing.fft_size for framing in set(chosen))
    source = f"{config.source.driver}, {capabilities.sample_format.name}"
    summary = [
        ("Source", f"{source} at {format_frequency(capabilities.sample_rate_hz)}"),
        ("Tuning", f"{format_frequency(plan.center_hz)}, covering {plan.passband()}"),
        ("FFTs", ", ".join(f"{size} ({choose_kernel(size)})" for size in distinct)),
        ("Results", f"every {config.measure.interval_s:g} s"),
    ]
    headings = ("License", "Frequency", "Emission", "Trace", "Span", "RBW", "FFT", "Sweeps", "Notes")
    rows = [_plan_row(plan, watch, framings.get(watch.channel)) for watch in plan.watches]
    return f"{aligned(summary)}\n\n{aligned([headings, *rows])}"


def _plan_row(plan: Plan, watch: Watch, framing: Framing | None) -> tuple[str, ...]:
    channel, observation = watch.channel, plan.observation
    who = (watch.license.id, format_frequency(watch.license.frequency), watch.designator.text)
    if framing is None:
        return (*who, *"-----", "out of range: give it another sensor")
    resolution_hz = rbw_hz(observation.sample_rate_hz, framing.fft_size)
    sweeps = observation.sweeps(framing)
    notes = {
        "few sweeps: observe for longer": sweeps < observation.sweeps_for(channel),
        "coarse RBW: lower the sample rate": channel.is_too_coarse(resolution_hz),
        "on the center, where a DC spike may be": (
            abs(channel.offset_hz) < channel.necessary_bandwidth_hz / 2
            and not plan.capabilities.is_recording
        ),
    }
    return (
        *who,
        channel.trace,
        format_hertz(channel.span_hz),
        format_hertz(resolution_hz),
        str(framing.fft_size),
        str(sweeps),
        "; ".join(note for note, applies in notes.items() if applies),
    )
