"""Passes each sweep through several stages in turn, while it is still in the CPU cache."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .sweeps import Sweeps

class _StageOwner(Protocol):
    @property
    def stage(self) -> object: ...

class Chain:
    """A sequence of stages. A sweep that one stage rejects does not reach the later ones."""

    stage: object

    def __init__(self, bins: int, *owners: _StageOwner) -> None: ...
    def add(self, sweeps: Sweeps) -> NDArray[np.bool_]:
        """Processes a batch and returns, for each sweep, whether it passed every stage."""

class Branch:
    """A stage that rejects nothing, and gives every `stride`-th sweep to `chain` as well."""

    stage: object
    stride: int

    def __init__(self, bins: int, chain: Chain) -> None: ...
    def restart(self) -> None:
        """Makes the next sweep one that is given to the chain."""
