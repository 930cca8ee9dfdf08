"""Decides the tunings, and the channel on which each licensed emission is measured."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from bandwarden.agent.config.band import BandTable
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.core.base.dynamic_range import DEFAULT_DYNAMIC_RANGE_DB
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.core.channel.channel import SPAN_PER_BANDWIDTH, Channel, Observation
from bandwarden.core.itu.designator import Designator
from bandwarden.core.itu.emission_classes import class_settings
from bandwarden.core.licensing.license import License
from bandwarden.core.licensing.terms import Terms, terms_of
from bandwarden.core.meters.stitching import Steps, lay_steps
from bandwarden.core.meters.zoom_plan import Zoom, plan_zooms
from bandwarden.drivers.base.receiver import Capabilities

from .bands import WatchedRange, coverage_needs, watched_ranges
from .centers import choose_centers

NOTHING_TO_MEASURE = (
    "there is nothing to measure: add a [[licenses]] or [[bands]] table to the config"
)
# A tuning must cover this many necessary bandwidths on each side of a band's middle. With less, the
# edges of an emission that is too wide would be out of view.
_LEAST_REACH = 0.6
# The largest share of the passband that a span may claim, so that a wide band still has a choice of
# centers.
_WIDE_REACH = 0.9


@dataclass(frozen=True)
class Tuning:
    """A center frequency of the receiver, or a set of steps around one."""

    center_hz: float
    steps: Steps | None = None
    """The steps to stitch around the center, or None if one passband is wide enough."""

    @property
    def centers_hz(self) -> list[float]:
        offsets_hz = self.steps.offsets_hz if self.steps else [0]
        return [self.center_hz + round(offset_hz) for offset_hz in offsets_hz]


@dataclass(frozen=True)
class MonitoredEmission:
    """One emission of one license, with its channel and its tuning (None if out of range)."""

    license: License
    designator: Designator
    channel: Channel
    tuning: Tuning | None
    terms: Terms

    @property
    def in_range(self) -> bool:
        return self.tuning is not None

    @cached_property
    def fine_channel(self) -> Channel:
        """The channel at the RBW that the enforced limits need, which may be `channel` itself."""
        if self.tuning and self.tuning.steps:  # a stitched trace has only one RBW
            return self.channel
        return self.terms.fine_channel(self.channel)


@dataclass(frozen=True)
class Plan:
    """The emissions and the bands to monitor with one source, each with its tuning."""

    capabilities: Capabilities
    observation: Observation
    emissions: list[MonitoredEmission]
    watched: list[WatchedRange] = field(default_factory=list)
    dynamic_range_db: float = DEFAULT_DYNAMIC_RANGE_DB

    @cached_property
    def parts(self) -> list["Plan"]:
        """One plan for each tuning, highest priority first.

        The first also holds the licenses that have no tuning, so that they are reported too.
        """
        tunings = {
            monitored.license.id: monitored.tuning
            for monitored in self.emissions
            if monitored.tuning
        }
        ranked = sorted(
            (monitored for monitored in self.emissions if monitored.tuning),
            key=lambda monitored: (-monitored.license.priority, monitored.license.frequency),
        )
        groups: dict[Tuning | None, list[MonitoredEmission]] = {
            monitored.tuning: [] for monitored in ranked
        }
        ranges: dict[Tuning | None, list[WatchedRange]] = {}
        for each in sorted(self.watched, key=lambda each: each.center_hz):
            ranges.setdefault(tuning := Tuning(each.center_hz), []).append(each)
            groups.setdefault(tuning, [])
        for monitored in self.emissions:
            groups[tunings.get(monitored.license.id) or next(iter(groups))].append(monitored)
        return [
            replace(self, emissions=emissions, watched=ranges.get(tuning, []))
            for tuning, emissions in groups.items()
        ]

    @cached_property
    def tuning(self) -> Tuning:
        """The tuning of a plan that has only one."""
        if self.watched:
            return Tuning(self.watched[0].center_hz)
        return next(monitored.tuning for monitored in self.emissions if monitored.tuning)

    @property
    def priority(self) -> int:
        return max((each.license.priority for each in self.emissions if each.in_range), default=1)

    @property
    def channels(self) -> list[Channel]:
        pairs = [(each.channel, each.fine_channel) for each in self.emissions if each.in_range]
        return list(dict.fromkeys(chain.from_iterable(pairs)))

    @cached_property
    def zooms(self) -> list[Zoom]:
        """The sub-bands in which a plan with one tuning measures its narrowest channels."""
        search_hz = 1e-6 * self.capabilities.frequency_uncertainty_ppm * abs(self.tuning.center_hz)
        return plan_zooms(self.channels, self.observation, search_hz)

    @property
    def hops(self) -> bool:
        """Whether the receiver has to be retuned, between tunings or between stitched steps."""
        return len(self.parts) > 1 or self.tuning.steps is not None

    def passband(self) -> str:
        """Return the frequency range of a plan with one tuning, as text."""
        return _passband(self.tuning, self.capabilities)


def make_plan(
    settings: MonitorSettings,
    whole_recording: bool = False,
    capabilities: Capabilities | None = None,
) -> Plan:
    """Plan the tunings and channels, or raise `InputError` if no license or band is in range.

    Pass `capabilities` once the receiver is open, because its tuning range may be smaller than its
    driver expects. With `whole_recording`, one observation spans the whole recording.
    """
    if not (settings.licenses or settings.bands):
        raise InputError(NOTHING_TO_MEASURE)
    capabilities = settings.source.calibrated(
        capabilities or settings.source.capabilities(settings.folder)
    )
    duration_s = settings.measure.interval_s
    if capabilities.duration_s is not None:
        recorded_s = capabilities.duration_s
        duration_s = recorded_s if whole_recording else min(duration_s, recorded_s)
    measure = settings.measure
    observation = Observation(
        capabilities.sample_rate_hz,
        duration_s,
        measure.sweeps,
        measure.overlap,
        measure.gather_s,
        measure.threads,
    )
    licensed = [(license, license.designators()) for license in settings.licenses]
    tunings, centers_hz = _tunings(
        [_band(*each) for each in licensed], settings.bands, capabilities
    )
    emissions = [
        _monitored_emission(settings, license, designator, tuning, capabilities)
        for (license, designators), tuning in zip(licensed, tunings, strict=True)
        for designator in designators
    ]
    watched = watched_ranges(settings.bands, centers_hz, capabilities.usable_hz, measure.beta_pct)
    if not (watched or any(monitored.in_range for monitored in emissions)):
        raise InputError(_nothing_in_range(settings, capabilities))
    return Plan(capabilities, observation, emissions, watched, settings.source.dynamic_range_db)


def _band(license: License, designators: list[Designator]) -> tuple[float, float]:
    """Return the middle and the width of the band that holds all of a license's emissions."""
    bands = [(license.band_center_hz(d), d.necessary_bandwidth_hz / 2) for d in designators]
    low_hz, high_hz = min(m - half for m, half in bands), max(m + half for m, half in bands)
    return (low_hz + high_hz) / 2, high_hz - low_hz


def _tunings(
    bands: list[tuple[float, float]], watched: list[BandTable], source: Capabilities
) -> tuple[list[Tuning | None], list[float]]:
    """Return each licensed band's tuning, or None, and the centers of all unstitched tunings."""
    if source.center_hz is not None:
        return [Tuning(source.center_hz)] * len(bands), [source.center_hz]
    tunings: list[Tuning | None] = [None] * len(bands)
    rows = {}
    for index, (middle_hz, width_hz) in enumerate(bands):
        if _LEAST_REACH * width_hz + 1 > source.usable_hz / 2:
            tunings[index] = _stitched(middle_hz, width_hz, source)
        elif centers := _possible_centers(middle_hz, width_hz, source):
            rows[index] = (middle_hz, width_hz, *centers)
    table = np.array(list(rows.values())).reshape(-1, 4)
    centers_hz = choose_centers(table, source.sample_rate_hz, coverage_needs(watched, source))
    for index, center_hz in zip(rows, centers_hz, strict=False):
        tunings[index] = Tuning(center_hz)
    return tunings, centers_hz


def _possible_centers(
    middle_hz: float, width_hz: float, source: Capabilities
) -> tuple[int, int] | None:
    """Return the lowest and highest centers at which the passband holds the band's whole span.

    At the end of the tuning range, the band with a small margin is enough. Returns None if even
    that does not fit.
    """
    half_hz, least_hz = source.usable_hz / 2, _LEAST_REACH * width_hz
    span_reach_hz = min(SPAN_PER_BANDWIDTH * width_hz / 2, _WIDE_REACH * half_hz)
    for reach_hz in (max(span_reach_hz, least_hz), least_hz):
        slack_hz = half_hz - reach_hz
        for low_hz, high_hz in source.reach_hz:
            lowest = math.ceil(max(middle_hz - slack_hz, low_hz))
            highest = math.floor(min(middle_hz + slack_hz, high_hz))
            if lowest <= highest:
                return lowest, highest
    return None


def _stitched(middle_hz: float, width_hz: float, source: Capabilities) -> Tuning | None:
    """Return a stitched tuning for a band that is too wide for the passband, if one fits."""
    center_hz = round(middle_hz)
    for low_hz, high_hz in source.reach_hz:
        room_hz = 2 * min(center_hz - low_hz, high_hz - center_hz)
        steps = lay_steps(
            SPAN_PER_BANDWIDTH * width_hz, room_hz, source.sample_rate_hz, source.usable_share
        )
        if steps and steps.span_hz / 2 >= _LEAST_REACH * width_hz:
            return Tuning(center_hz, steps)
    return None


def channel_of(
    settings: MonitorSettings, license: License, designator: Designator, center_hz: float = 0
) -> Channel:
    """Return the emission's channel, with its offset measured from `center_hz`."""
    return Channel(
        license.band_center_hz(designator) - center_hz,
        designator.necessary_bandwidth_hz,
        class_settings(designator, settings.classes, license.system),
        settings.measure.beta_pct,
        license.carrier_offset_hz(designator),
        dynamic_range_db=settings.source.dynamic_range_db,
    )


def _monitored_emission(
    settings: MonitorSettings,
    license: License,
    designator: Designator,
    tuning: Tuning | None,
    capabilities: Capabilities,
) -> MonitoredEmission:
    channel = channel_of(settings, license, designator, tuning.center_hz if tuning else math.inf)
    # A recording cannot be retuned, so it only needs to hold the middle of the band.
    half_band_hz = 0 if capabilities.is_recording else channel.necessary_bandwidth_hz / 2
    fits = tuning and abs(channel.offset_hz) + half_band_hz < _half_hz(tuning, capabilities)
    terms = terms_of(license, designator, settings.masks, settings.classes)
    return MonitoredEmission(license, designator, channel, tuning if fits else None, terms)


def _half_hz(tuning: Tuning, source: Capabilities) -> float:
    return (tuning.steps.span_hz if tuning.steps else source.usable_hz) / 2


def _passband(tuning: Tuning, source: Capabilities) -> str:
    half_hz = _half_hz(tuning, source)
    return " to ".join(format_frequency(tuning.center_hz + side * half_hz) for side in (-1, 1))


def _nothing_in_range(settings: MonitorSettings, source: Capabilities) -> str:
    if licenses := settings.licenses:
        left_out = (
            f"{licenses[0].designators()[0].text} on {format_frequency(licenses[0].frequency)}"
            f"{' and every other license' if len(licenses) > 1 else ''}"
        )
    else:
        band = settings.bands[0]
        left_out = f"the band from {format_frequency(band.start)} to {format_frequency(band.stop)}"
    if source.center_hz is not None:
        return (
            f"the source covers {_passband(Tuning(source.center_hz), source)}, which leaves out "
            f"{left_out}: check the frequency, the center and the sample rate"
        )
    ranges = " and ".join(" to ".join(map(format_frequency, r)) for r in source.tuning_ranges_hz)
    return (
        f"the source cannot cover {left_out}: check the frequency and the sample rate"
        f"{f'; it tunes from {ranges}' if ranges else ''}"
    )
