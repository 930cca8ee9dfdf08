"""Derives, once for each emission, the limits that a license sets besides its bandwidth."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Level, parse_level
from bandwarden.core.channel.channel import Channel
from bandwarden.core.itu import f1191, sf675
from bandwarden.core.itu.designator import Designator
from bandwarden.core.itu.emission_classes import ClassOverride
from bandwarden.core.masks.catalog import BUILT_IN, advisory_name
from bandwarden.core.masks.mask import Mask, MaskTable, Station

from .adjacent import AdjacentTerms, adjacent_terms
from .deviation_limit import DeviationLimit, deviation_limit, mpx_limit_dbr
from .license import License

# ITU-R F.1191 covers no analog channels, so composite signals (symbol 9) are excluded too.
_DIGITAL_SIGNALS = "127"
_COARSEST_RBW_PER_BN = 0.04  # `choose_framings` may choose an RBW as coarse as this.

# A narrow channel's license often leaves out its frequency tolerance, and the few parts per million
# that such radios may drift are much of its width.
_WIDEST_MOBILE_HZ, _MOBILE_TOLERANCE = 25e3, 5e-6


class Link(NamedTuple):
    """The limits that ITU-R F.1191 sets for a digital fixed link."""

    half_beta_pct: tuple[float, float]
    """The share of the power that may lie below the occupied band, and the share above it."""
    limit_hz: float
    borders: f1191.Borders
    allocation_hz: tuple[float, float] | None
    tolerance_hz: float
    spacing_is_enforced: bool
    """False if there is no spacing, or if the license grants a wider Bn than F.1191 allows."""
    edge_hz: float
    """The distance from the band's middle beyond which only β/2 may lie, with all tolerances."""


@dataclass(frozen=True)
class Terms:
    """The mask, power density limit, channel spacing and link limits of one emission."""

    mask: Mask | None
    mask_name: str
    mask_is_enforced: bool
    no_mask_reason: str
    density_bandwidth_hz: float
    density_limit: Level | None
    channel_spacing_hz: float | None
    link: Link | None
    adjacent: AdjacentTerms | None = None
    deviation_limit: DeviationLimit | None = None
    max_mpx_power_dbr: float | None = None

    @property
    def borders(self) -> f1191.Borders | None:
        return self.link.borders if self.link else None

    def fine_channel(self, channel: Channel) -> Channel:
        """Returns the channel with the RBW that an enforced mask or density limit needs.

        The channel is returned unchanged if its RBW is fixed or fine enough. Otherwise the result
        is a copy: the original keeps its RBW, because a max hold bandwidth depends on the RBW.
        """
        if channel.fixed_rbw_hz:
            return channel
        mask = self.mask if self.mask_is_enforced else None
        if mask and mask.bandwidth_hz and mask.detector == "peak":
            return replace(channel, fixed_rbw_hz=mask.bandwidth_hz)
        widths_hz = [mask and mask.bandwidth_hz, self.density_limit and self.density_bandwidth_hz]
        width_hz = min((hz for hz in widths_hz if isinstance(hz, float)), default=math.inf)
        if width_hz >= _COARSEST_RBW_PER_BN * channel.necessary_bandwidth_hz:
            return channel
        # The FFT size nearest to this RBW gives an RBW no coarser than `width_hz`, so bins can be
        # summed to that width.
        return replace(channel, fixed_rbw_hz=width_hz / math.sqrt(2))


def terms_of(
    license: License,
    designator: Designator,
    masks: Mapping[str, MaskTable],
    classes: Mapping[str, ClassOverride] = {},
) -> Terms:
    """Returns the terms of one emission. `masks` holds the config's own masks by name."""
    name, mask, reason = _choose_mask(license, designator, masks)
    return Terms(
        mask,
        name,
        mask is not None and name == license.mask,
        reason,
        float(license.density_bandwidth or sf675.reference_band_hz(license.frequency)),
        parse_level(license.density_limit) if license.density_limit else None,
        license.channel_spacing and float(license.channel_spacing),
        _link(license, designator),
        _adjacent(license, designator),
        deviation_limit=deviation_limit(license, designator, classes),
        max_mpx_power_dbr=mpx_limit_dbr(license, designator),
    )


def _choose_mask(
    license: License, designator: Designator, masks: Mapping[str, MaskTable]
) -> tuple[str, Mask | None, str]:
    """Returns the mask's name, the mask, and the reason if there is no mask."""
    name = license.mask
    if name == "none":
        return "", None, "the license turns masks off"
    if name and name in masks:
        return name, masks[name].mask(), ""
    parameters = license.mask_symbols(designator)
    station = Station(designator.necessary_bandwidth_hz, license.power_w, parameters)
    if name and BUILT_IN[name].applies_to(designator):
        try:
            return name, BUILT_IN[name].build(station), ""
        except InputError as error:
            raise InputError(f"mask {name}: {error}") from None
    if name and not any(map(BUILT_IN[name].applies_to, license.designators())):
        raise InputError(
            f"mask {name} was written for {BUILT_IN[name].service}, not for {designator.text}: "
            "choose another, or write your own under [masks]"
        )
    if (name := advisory_name(designator)) is None:
        return "", None, "the license states no mask"
    try:
        return name, BUILT_IN[name].build(station), ""
    except InputError as error:
        return "", None, f"{name} may apply, but {error}"


def _adjacent(license: License, designator: Designator) -> AdjacentTerms | None:
    if not license.adjacent:
        return None
    bn_hz = designator.necessary_bandwidth_hz
    return adjacent_terms(license.adjacent, license.frequency, bn_hz, license.power_w)


def _link(license: License, designator: Designator) -> Link | None:
    is_stated = license.channel_spacing or license.subcarriers or license.allocation
    if not is_stated or designator.emission_class[1] not in _DIGITAL_SIGNALS:
        return None
    band, tolerance = license.carriers_band(), license.frequency_tolerance
    bn_hz, spacing_hz = designator.necessary_bandwidth_hz, license.channel_spacing
    assumed_hz = _MOBILE_TOLERANCE * abs(license.frequency) * (bn_hz <= _WIDEST_MOBILE_HZ)
    drift_hz = tolerance.hz_at(license.frequency) if tolerance else assumed_hz
    return Link(
        (band.lower_half_beta_pct, band.upper_half_beta_pct),
        license.limit_hz(designator),
        f1191.borders(license.frequency, spacing_hz, bn_hz, license.power_w),
        license.allocation,
        tolerance.hz_at(license.frequency) if tolerance else 0.0,
        spacing_hz is not None and f1191.spacing_margin_hz(bn_hz, spacing_hz) >= 0,
        license.limit_hz(designator) / 2 + drift_hz,
    )
