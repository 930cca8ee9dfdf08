"""What each module in `checks/` provides. docs/how-to/add-a-check.md has an example."""

from collections.abc import Callable
from typing import NamedTuple

from bandwarden.core.licensing.license import License
from bandwarden.core.licensing.terms import Terms

from .context import CheckContext
from .outcome import Outcome
from .result import Status


class CheckDefinition(NamedTuple):
    """A check's title, the function that runs it, and when it applies."""

    title: str
    """How the terminal's tables name the check."""
    is_enforced: Callable[[License, Terms], bool]
    """Whether a failure is a violation. A check that is not enforced is advisory."""
    run: Callable[[CheckContext], Outcome]
    """Runs the check. It is not called for a channel that is silent."""
    needs_levels: bool = False
    """Whether `run` reads `context.own`, and so must be skipped where that is not available."""
    unmeasured_status: Status = "not_assessed"
    """The status when the sensor cannot measure the channel at all."""
