"""Limits the processing load that a request may put on a small computer."""

from collections.abc import Iterator

from bandwarden.agent.config.band import BandTable
from bandwarden.agent.config.loader import Config
from bandwarden.agent.messages.remote import Fault, Refusal
from bandwarden.core.base.units import format_hertz
from bandwarden.core.channel.channel import MAX_RBW_PER_SPAN, SPAN_PER_BANDWIDTH
from bandwarden.core.spectrum.sweeper import FFT_SIZES
from bandwarden.core.spectrum.window import rbw_hz
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource

MAX_EMISSIONS = 2000
MAX_RESULTS_PER_S = 2000
MAX_DECIMATED, NARROWEST_HZ = 16, 10.0  # Each of these emissions may need a meter of its own.
MAX_CHANNELS, MAX_CHANNELS_PER_S = 200_000, 5000  # in the bands, and in their reports


def check_load(config: Config, local: Config) -> None:
    """Raises `Refusal` if `config` asks too much. What the local file asks for is allowed."""
    if faults := list(_faults(config, local)):
        raise Refusal(*faults)


def _faults(config: Config, local: Config) -> Iterator[Fault]:
    if _results_per_s(config) > max(MAX_RESULTS_PER_S, _results_per_s(local)):
        yield Fault(
            "measure.interval_s",
            f"{_results_per_s(config):.0f} results a second are over the limit of "
            f"{MAX_RESULTS_PER_S}: choose a longer interval",
        )
    if config.bands is not local.bands:
        yield from _band_faults(config.bands)
    if config.licenses is local.licenses:
        return
    designators = [license.designators() for license in config.licenses]
    if (count := sum(map(len, designators))) > MAX_EMISSIONS:
        yield Fault("licenses", f"{count} emissions are over the limit of {MAX_EMISSIONS}")
    if isinstance(config.source, AnalyzerSource):
        return
    rate_hz = config.source.capabilities(config.folder).sample_rate_hz
    undecimated_hz = rbw_hz(rate_hz, FFT_SIZES[-1]) / MAX_RBW_PER_SPAN / SPAN_PER_BANDWIDTH
    decimated = sum(d.necessary_bandwidth_hz < undecimated_hz for each in designators for d in each)
    narrowest_hz = (
        min(NARROWEST_HZ, undecimated_hz) if decimated <= MAX_DECIMATED else undecimated_hz
    )
    own = {license.id: license.emission for license in local.licenses}
    for index, (license, (first, *_)) in enumerate(zip(config.licenses, designators, strict=True)):
        if first.necessary_bandwidth_hz < narrowest_hz and own.get(license.id) != license.emission:
            yield Fault(
                f"licenses[{index}].emission",
                f"{first.text} is too narrow: at this sample rate, {MAX_DECIMATED} emissions may "
                f"be under {format_hertz(undecimated_hz)}, and none under "
                f"{format_hertz(min(NARROWEST_HZ, undecimated_hz))}",
            )


def _band_faults(bands: list[BandTable]) -> Iterator[Fault]:
    if (count := sum(band.channel_count for band in bands)) > MAX_CHANNELS:
        yield Fault("bands", f"{count} channels are over the limit of {MAX_CHANNELS}")
    elif (per_s := sum(band.channel_count / band.period_s for band in bands)) > MAX_CHANNELS_PER_S:
        yield Fault(
            "bands",
            f"reports on {per_s:.0f} channels a second are over the limit of "
            f"{MAX_CHANNELS_PER_S}: choose a longer period_s",
        )


def _results_per_s(config: Config) -> float:
    return len(config.licenses) / config.measure.interval_s
