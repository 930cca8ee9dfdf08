"""What a license asks of one emission beyond its width, worked out once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Level, parse_level
from bandwarden.core.channel.channel import Channel
from bandwarden.core.itu import f1191, sf675
from bandwarden.core.itu.designator import Designator
from bandwarden.core.masks.catalog import BUILT_IN, advisory_name
from bandwarden.core.masks.mask import Mask, MaskTable, Station

from .license import License

_DIGITAL_SIGNALS = "127"  # F.1191 covers no analog channel, so no composite (9) either
_COARSEST_RBW_PER_BN = 0.04  # what `choose_framings` may come to


class Link(NamedTuple):
    half_beta_pct: tuple[float, float]
    limit_hz: float
    borders: f1191.Borders
    allocation_hz: tuple[float, float] | None
    tolerance_hz: float
    spacing_is_enforced: bool
    """Not where the license itself grants more than the rule allows."""


@dataclass(frozen=True)
class Terms:
    mask: Mask | None
    mask_name: str
    mask_is_enforced: bool
    no_mask_reason: str
    density_bandwidth_hz: float
    density_limit: Level | None
    channel_spacing_hz: float | None
    link: Link | None

    @property
    def borders(self) -> f1191.Borders | None:
        return self.link.borders if self.link else None

    def fine_channel(self, channel: Channel) -> Channel:
        """The same channel at the RBW that an enforced limit needs, if its own may not serve.

        Its own RBW stays, since a MaxHold width depends on it.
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
        # The FFT nearest to this is no coarser than the width, so that bins can be summed.
        return replace(channel, fixed_rbw_hz=width_hz / math.sqrt(2))


def terms_of(license: License, designator: Designator, masks: Mapping[str, MaskTable]) -> Terms:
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
    )


def _choose_mask(
    license: License, designator: Designator, masks: Mapping[str, MaskTable]
) -> tuple[str, Mask | None, str]:
    """Its name, the mask, and the reason if there is none."""
    name = license.mask
    if name == "none":
        return "", None, "the license turns masks off"
    if name and name in masks:
        return name, masks[name].mask(), ""
    parameters = license.mask_symbols(designator)
    station = Station(designator.necessary_bandwidth_hz, license.power_w, parameters)
    if name and BUILT_IN[name].serves(designator):
        try:
            return name, BUILT_IN[name].draw(station), ""
        except InputError as error:
            raise InputError(f"mask {name}: {error}") from None
    if name and not any(map(BUILT_IN[name].serves, license.designators())):
        raise InputError(
            f"mask {name} was written for {BUILT_IN[name].service}, not for {designator.text}: "
            "choose another, or write your own under [masks]"
        )
    if (name := advisory_name(designator)) is None:
        return "", None, "the license states no mask"
    try:
        return name, BUILT_IN[name].draw(station), ""
    except InputError as error:
        return "", None, f"{name} may apply, but {error}"


def _link(license: License, designator: Designator) -> Link | None:
    is_stated = license.channel_spacing or license.subcarriers or license.allocation
    if not is_stated or designator.emission_class[1] not in _DIGITAL_SIGNALS:
        return None
    band, tolerance = license.carriers_band(), license.frequency_tolerance
    bn_hz, spacing_hz = designator.necessary_bandwidth_hz, license.channel_spacing
    return Link(
        (band.lower_half_beta_pct, band.upper_half_beta_pct),
        license.limit_hz(designator),
        f1191.borders(license.frequency, spacing_hz, bn_hz, license.power_w),
        license.allocation,
        tolerance.hz_at(license.frequency) if tolerance else 0.0,
        spacing_hz is not None and f1191.spacing_margin_hz(bn_hz, spacing_hz) >= 0,
    )
