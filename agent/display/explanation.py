"""Says in words what each stage of the estimator did for one result."""

import math
from collections.abc import Iterator

from bandwarden.core.bandwidth.cleaning.cleaned import Foreign
from bandwarden.core.bandwidth.detection.detection import Detection
from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.bandwidth.detection.splatter import splatter_reach
from bandwarden.core.bandwidth.estimation.estimate import Method
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.base.units import format_hertz
from bandwarden.core.spectrum.trace import Power

_NEARLY_ALL = 0.99
REMOVED_NAMES: dict[Foreign, str] = {
    "mirror_image": "mirror image",
    "background": "background",
    "dc_spike": "DC spike",
    "spur": "spur",
}
_REMOVED_REASONS: dict[Foreign, str] = {
    "mirror_image": "follows a stronger signal on the other side of the receiver's center",
    "background": "is also present between the bursts",
    "dc_spike": "is a line exactly at the receiver's center",
    "spur": "is a line outside the licensed band with no equal on the other side",
}
_ENDINGS = {
    Ending.FLOOR: "where it sinks into the noise",
    Ending.VALLEY: "in the valley before other energy",
    Ending.OPEN: "because the trace ends there, although the emission goes on",
}
_METHODS: dict[Method, str] = {
    "beta_corrected": "all the power above the floor between those ends",
    "beta_bounded": "the power above the floor between those ends, which leave a neighbor out",
    "beta_half_spectrum": "twice the half that no neighbor covers",
    "beta_neighbor_silent": "the sweeps in which the neighbor was off the air",
    "x_db": "the x dB bandwidth, because noise hides the skirts",
    "x_db_half_spectrum": "twice the x dB width of the half that no neighbor covers",
    "b26": "the 26 dB bandwidth, because noise hides the skirts",
}


def explanation(measurement: Measurement | None, moved_hz: float = 0) -> list[tuple[str, str]]:
    """Return a heading and a few sentences for each stage that ran.

    `moved_hz` is how far from the licensed band the channel was measured.
    """
    if measurement is None:
        return [("Sweeps", "Nothing was measured, for the reason that the verdict gives.")]
    stages = [("Sweeps", _sweeps(measurement))]
    if moved_hz:
        text = (
            f"The emission was found {_signed(moved_hz)} off, and offsets below count from there."
        )
        stages.insert(0, ("Position", iter([text])))
    if detection := measurement.detection:
        stages += [
            ("Removed", _removed(measurement, detection)),
            ("Floor", _floor(detection)),
            ("Emission", _emission(measurement, detection)),
            ("Estimate", _estimate(measurement)),
        ]
    elif measurement.is_silent:
        stages.append(("Emission", iter([_absence(measurement)])))
    return [(heading, text) for heading, sentences in stages if (text := " ".join(sentences))]


def visible_removals(detection: Detection) -> dict[Foreign, Power]:
    """Return what was removed, leaving out what lay under the floor."""
    return {
        kind: power
        for kind, power in detection.removed.items()
        if (power > detection.floor.power).any()
    }


def _sweeps(measurement: Measurement) -> Iterator[str]:
    tuning, selection = measurement.channel_sweeps.tuning_spectrum, measurement.selection
    for count, cause in (
        (tuning.clipped_sweeps, "clipping"),
        (tuning.impulsive_sweeps, "impulses"),
        (tuning.invalid_sweeps, "invalid samples"),
    ):
        if count:
            yield f"The number of sweeps dropped because of {cause} is {count}."
    if measurement.channel_sweeps.impairments.products:
        yield "The sweeps come from the IQ segments that were cleared of intermodulation."
    if selection and selection.bursts and measurement.sweeps < _NEARLY_ALL * tuning.sweeps:
        yield (
            f"The emission came in bursts, so only {measurement.sweeps} of the {tuning.sweeps} "
            "sweeps were used."
        )
    else:
        yield f"The number of sweeps used is {measurement.sweeps}."
    if not (measurement.detection or measurement.is_silent):
        yield "They do not suffice to find a noise floor or an emission."


def _removed(measurement: Measurement, detection: Detection) -> Iterator[str]:
    spectrum = detection.spectrum
    if products := measurement.channel_sweeps.impairments.products:
        in_band = spectrum.density_levels(products)[spectrum.around(0.5)].max()
        yield (
            f"Intermodulation of {_level(detection, in_band)} was removed from the band, "
            "because its waveform could be predicted from stronger signals in the capture."
        )
    elif not visible_removals(detection):
        yield "Nothing had to be removed."
    for kind, power in visible_removals(detection).items():
        yield (
            f"A {REMOVED_NAMES[kind]} {_peak(detection, power)} was removed, "
            f"because it {_REMOVED_REASONS[kind]}."
        )


def _floor(detection: Detection) -> Iterator[str]:
    floor, spectrum = detection.floor, detection.spectrum
    level = _level(detection, floor.power[spectrum.middle_bin])
    if floor.region_bins is None:
        yield f"No flat region can be noise, so the floor is the lowest level, {level}."
    else:
        first, last = (_offset(detection, position) for position in floor.region_bins)
        yield (
            f"The floor is {level} ±{_decibels(1 + floor.deviation):.2f} dB. It was fitted through "
            f"the nearest flat region that can be noise, from {first} to {last}."
        )
    if floor.highest > 1:
        yield f"It may be {_decibels(floor.highest):.2f} dB higher, as the lower bound assumes."
    if floor.plateau_bins:
        yield "That region is a plateau that may be the emission's, as the upper bound assumes."


def _emission(measurement: Measurement, detection: Detection) -> Iterator[str]:
    emission, spectrum = detection.emission, detection.spectrum
    if emission is None:
        yield _absence(measurement)
        return
    extent, attribution = emission.extent, emission.attribution
    for name, direction, side in (("lower", -1, extent.lower), ("upper", 1, extent.upper)):
        end = _offset(detection, extent.middle + direction * side.distance)
        yield f"The {name} end is at {end}, {_ENDINGS[side.ending]}."
        if reach := splatter_reach(spectrum, direction):
            yield (
                f"Out to {_offset(detection, extent.middle + direction * reach)}, the power can be "
                "predicted from the signal in the band, so it is the licensee's own."
            )
    if not attribution.is_own:
        yield "The energy is not centered in the licensed band, so it may be another station's."
    if attribution.sure_bins != extent.bins:
        yield "It dips at the channel's edges, so the lower bound leaves out what lies beyond them."
    if attribution.possible_bins != extent.bins:
        yield "Matching lobes further out may be the licensee's, so the upper bound includes them."
    if measurement.path_gain:
        yield "Multipath has colored it. The path was measured from the IQ, and divided out."
    elif emission.outline.coloring:
        yield "Its two sides differ, as they do after multipath, which widens the interval."


def _estimate(measurement: Measurement) -> Iterator[str]:
    if estimate := measurement.estimate:
        yield (
            f"The edges at {_signed(estimate.lower_edge_hz)} and {_signed(estimate.upper_edge_hz)} "
            f"come from {_METHODS[estimate.method]}."
        )
        if measurement.channel.trace == "max_hold":
            yield "That power is read from the max hold trace, as the class requires."
        if measurement.is_overloaded:
            yield "There is no lower bound, because the receiver clipped too often."
        elif not estimate.low_hz:
            yield "There is no lower bound, because none of the power is surely the licensee's."
        if estimate.high_hz is None:
            yield "There is no upper bound, because an edge may lie where it cannot be seen."


def _absence(measurement: Measurement) -> str:
    if "intermodulation" in measurement.flags:
        return "Nothing remains in the licensed band without the receiver's intermodulation."
    return "Nothing in the licensed band stands above the noise, except perhaps a neighbor's skirt."


def _peak(detection: Detection, power: Power) -> str:
    return f"of {_level(detection, power.max())} at {_offset(detection, int(power.argmax()))}"


def _level(detection: Detection, power: float) -> str:
    return f"{_decibels(power):.1f} {detection.spectrum.channel_sweeps.unit}"


def _decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-30))


def _offset(detection: Detection, position: float) -> str:
    return _signed(detection.spectrum.trace("average").offset_hz(position))


def _signed(hertz: float) -> str:
    return "+" * (hertz > 0) + format_hertz(hertz)
