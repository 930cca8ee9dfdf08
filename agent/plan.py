"""Decides the tuning, and the channel on which each licensed emission is measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.bandwidth.channel import Channel, Observation
from ..core.compliance.license import License
from ..core.compliance.terms import Terms, terms_of
from ..core.errors import InputError
from ..core.itu.designator import Designator
from ..core.itu.emission_classes import class_settings
from ..core.units import format_frequency
from ..drivers.receiver import Capabilities
from .config import Config

_CENTERS_TRIED = 401
_ENOUGH_CLEARANCE = 0.05  # of the sample rate, between the DC spike and a licensed band


@dataclass(frozen=True)
class Watch:
    """One emission of one license."""

    license: License
    designator: Designator
    channel: Channel
    in_range: bool
    terms: Terms

    @cached_property
    def fine_channel(self) -> Channel:
        return self.terms.fine_channel(self.channel)


@dataclass(frozen=True)
class Plan:
    capabilities: Capabilities
    center_hz: float
    observation: Observation
    watches: list[Watch]

    @property
    def channels(self) -> list[Channel]:
        watches = [watch for watch in self.watches if watch.in_range]
        return list(dict.fromkeys(c for w in watches for c in (w.channel, w.fine_channel)))

    def passband(self) -> str:
        half_hz = _usable_hz(self.capabilities) / 2
        low, high = (format_frequency(self.center_hz + side * half_hz) for side in (-1, 1))
        return f"{low} to {high}"


def make_plan(config: Config, whole_recording: bool = False) -> Plan:
    if not config.licenses:
        raise InputError("there is nothing to measure: add a [[licenses]] table to the config")
    capabilities = config.source.calibrated(config.source.capabilities(config.folder))
    center_hz = capabilities.center_hz
    if center_hz is None:
        center_hz = _choose_center(config.licenses, capabilities)
    duration_s = config.measure.interval_s
    if capabilities.duration_s is not None:
        recorded_s = capabilities.duration_s
        duration_s = recorded_s if whole_recording else min(duration_s, recorded_s)
    measure = config.measure
    observation = Observation(
        capabilities.sample_rate_hz, duration_s, measure.sweeps, measure.overlap, measure.gather_s
    )
    watches = [
        _watch(config, license, designator, center_hz, capabilities)
        for license in config.licenses
        for designator in license.designators()
    ]
    plan = Plan(capabilities, center_hz, observation, watches)
    if not plan.channels:
        first = watches[0]
        raise InputError(
            f"the source covers {plan.passband()}, which leaves out {first.designator.text} on "
            f"{format_frequency(first.license.frequency)}"
            f"{' and every other license' if len(config.licenses) > 1 else ''}: "
            "check the frequency, the center and the sample rate"
        )
    return plan


def _usable_hz(capabilities: Capabilities) -> float:
    return capabilities.usable_share * capabilities.sample_rate_hz


def _watch(
    config: Config,
    license: License,
    designator: Designator,
    center_hz: float,
    capabilities: Capabilities,
) -> Watch:
    channel = Channel(
        license.band_center_hz(designator) - center_hz,
        designator.necessary_bandwidth_hz,
        class_settings(designator, config.classes, license.system),
        config.measure.beta_pct,
        license.carrier_offset_hz(designator),
    )
    # A recording is all there is, so whatever part of the band it holds is measured.
    half_band_hz = 0 if capabilities.is_recording else channel.necessary_bandwidth_hz / 2
    reach_hz = abs(channel.offset_hz) + half_band_hz
    terms = terms_of(license, designator, config.masks)
    return Watch(license, designator, channel, reach_hz < _usable_hz(capabilities) / 2, terms)


def _choose_center(licenses: Sequence[License], capabilities: Capabilities) -> float:
    """Cover the most licenses, then keep the DC spike away from them."""
    widest = [(license, license.designators()[-1]) for license in licenses]
    frequencies = np.array([license.band_center_hz(designator) for license, designator in widest])
    widths = np.array([designator.necessary_bandwidth_hz for _, designator in widest])
    half_hz = _usable_hz(capabilities) / 2
    # Room for the whole span where the passband allows it, else for the licensed band.
    margins = np.where(widths < half_hz, widths, widths / 2)
    lowest, highest = frequencies + margins - half_hz, frequencies - margins + half_hz
    covered = max(((lowest <= at) & (at <= highest) for at in lowest), key=np.count_nonzero)
    if not covered.any():
        return float(frequencies[0])
    centers = np.linspace(lowest[covered].max(), highest[covered].min(), _CENTERS_TRIED)
    centers = centers[np.abs(centers - centers.mean()).argsort(kind="stable")]
    clearance = (np.abs(centers[:, None] - frequencies[covered]) - widths[covered] / 2).min(axis=1)
    enough_hz = max(_ENOUGH_CLEARANCE * capabilities.sample_rate_hz, widths[covered].max())
    return float(round(centers[np.minimum(clearance, enough_hz).argmax()]))
