"""Draws one conclusion from all the trials of a suspect."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .confirmation import OPEN_OUTCOMES, PRODUCT_OUTCOMES, Confirmation, Setting, TrialResult
from .suspect import Suspect

PROOFS = 3
"""How often a product must show itself. A signal that fades or pauses can mimic it once."""
RADIO_SETTINGS: tuple[Setting, ...] = ("gain", "center")


class Finding(NamedTuple):
    """What a self-test found out about one suspect."""

    suspect: Suspect
    confirmation: Confirmation
    proof: TrialResult | None = None
    """The trial that showed the suspect to be the receiver's own product, if one did."""

    @property
    def is_confirmed(self) -> bool:
        return self.confirmation.status == "confirmed"

    @property
    def explanation(self) -> str:
        assert self.proof
        return f"the receiver's own product: it {PRODUCT_OUTCOMES[self.proof.outcome]}"


def untested(suspect: Suspect, reason: str) -> Finding:
    return Finding(suspect, Confirmation(reason=reason))


def may_be_product(results: Sequence[TrialResult]) -> bool:
    """Return whether some trial showed a product, and none of its repetitions disagreed."""
    shown = {each.setting: each.outcome for each in results if each.is_product}
    return bool(shown) and all(
        shown.get(each.setting, each.outcome) == each.outcome for each in results
    )


def conclude(
    suspect: Suspect, results: list[TrialResult], needed: Sequence[Setting] = RADIO_SETTINGS
) -> Finding:
    """A suspect is confirmed only if it was tried with each of the `needed` settings."""
    products = [each for each in results if each.is_product]
    counts = Counter(each.setting for each in products)
    if may_be_product(results) and max(counts.values()) >= PROOFS:
        proof = max(products, key=lambda each: counts[each.setting])
        return Finding(suspect, Confirmation(tests=results), proof)
    reasons = [
        text
        for outcome, text in OPEN_OUTCOMES.items()
        for each in results
        if each.outcome == outcome
    ]
    reasons += [OPEN_OUTCOMES["changed"]] * bool(products)
    reasons += [
        f"the receiver could not change its {setting} with the signal in view"
        for setting in needed
        if all(each.setting != setting for each in results)
    ]
    if reasons:
        return Finding(suspect, Confirmation("untested", results, reasons[0]))
    return Finding(suspect, Confirmation("confirmed", results))
