"""Refuses licenses that no receiver could cover, and warns of those that this one cannot."""

from collections.abc import Iterator, Set

from bandwarden.agent.config.loader import Config
from bandwarden.agent.messages.remote import MAX_ERRORS, Fault, Refusal
from bandwarden.core.base.units import format_frequency
from bandwarden.core.licensing.license import License
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource

_LARGEST_IN_MHZ = 6000  # a larger number is more likely in kHz, as on HF


def check_above_zero(config: Config, in_force: Config) -> None:
    """Raises `Refusal` if a new or changed license reaches below 0 Hz, as without its unit."""
    if config.licenses is not in_force.licenses:
        faults = list(_below_zero(config, {each.id: each for each in in_force.licenses}))
        if faults and not _is_baseband(config):
            raise Refusal(*faults)


def range_warnings(config: Config, out_of_range: Set[str]) -> list[Fault]:
    uncovered = [(n, each) for n, each in enumerate(config.licenses) if each.id in out_of_range]
    return [
        Fault(
            f"licenses[{index}].frequency",
            f"the receiver cannot cover {license.id} on {format_frequency(license.frequency)}, "
            "so it is not measured: check the frequency, or give it to another sensor",
        )
        for index, license in uncovered[:MAX_ERRORS]
    ]


def band_warnings(config: Config, covered: Set[str]) -> list[Fault]:
    return [
        Fault(
            f"bands[{index}].start",
            f"the receiver cannot cover {band.id} from {format_frequency(band.start)}, so it is "
            "not watched: check the frequencies, or give it to another sensor",
        )
        for index, band in enumerate(config.bands)
        if band.id not in covered
    ][:MAX_ERRORS]


def _below_zero(config: Config, in_force: dict[str, License]) -> Iterator[Fault]:
    for index, license in enumerate(config.licenses):
        # Every request repeats the licenses in force, which must not block other changes.
        if license == in_force.get(license.id):
            continue
        for designator in license.designators():
            if license.band_center_hz(designator) < designator.necessary_bandwidth_hz / 2:
                yield Fault(
                    f"licenses[{index}].frequency",
                    f"{designator.text} on {license.frequency:.10g} Hz would reach below 0 Hz: "
                    f"{_remedy(license.frequency)}",
                )
                break


def _remedy(number: float) -> str:
    if number <= 0:
        return "give the assigned frequency, like 155.1M"
    prefix = "M" if number <= _LARGEST_IN_MHZ else "k"
    return f"if you mean {number:.10g} {prefix}Hz, write {number:.10g}{prefix}"


def _is_baseband(config: Config) -> bool:
    """Whether the source itself reaches below 0 Hz, as a recording without a center does."""
    if isinstance(config.source, AnalyzerSource):
        return False
    source = config.source.capabilities(config.folder)
    return source.center_hz is not None and source.center_hz < source.sample_rate_hz / 2
