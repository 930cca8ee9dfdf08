"""Checks that each license's mask exists, and can be drawn for it."""

from collections.abc import Iterable, Mapping

from ..core.compliance.license import License
from ..core.compliance.terms import terms_of
from ..core.errors import InputError
from ..core.masks.catalog import BUILT_IN
from ..core.masks.mask import MaskTable
from .validation import suggestion


def check_masks(licenses: Iterable[License], masks: Mapping[str, MaskTable]) -> None:
    reserved = [*BUILT_IN, "none"]
    if taken := [name for name in masks if name in reserved]:
        raise InputError(f"masks.{taken[0]} has the name of a built-in mask: give it another")
    known = [*masks, *reserved]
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
