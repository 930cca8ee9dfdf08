"""Checks that each license's mask exists and can be built for the license's emissions."""

from collections.abc import Iterable, Mapping

from bandwarden.agent.base.validation import suggestion
from bandwarden.core.base.errors import InputError
from bandwarden.core.licensing.license import License
from bandwarden.core.licensing.terms import terms_of
from bandwarden.core.masks.catalog import BUILT_IN
from bandwarden.core.masks.mask import MaskTable

_RESERVED = [*BUILT_IN, "none"]


def check_mask_name(name: str) -> None:
    if name in _RESERVED:
        raise InputError(f"masks.{name} has the name of a built-in mask: give it another")


def check_masks(licenses: Iterable[License], masks: Mapping[str, MaskTable]) -> None:
    for name in masks:
        check_mask_name(name)
    known = [*masks, *_RESERVED]
    for license in licenses:
        if license.mask is None:
            continue
        try:
            if license.mask not in known:
                raise InputError(
                    f"there is no mask {license.mask!r}; {suggestion(license.mask, known)}"
                )
            for designator in license.designators():
                terms_of(license, designator, masks)
        except InputError as error:
            raise InputError(f"{license.id}: {error}") from None
