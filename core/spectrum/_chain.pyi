from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .sweeps import Sweeps

class _Staged(Protocol):
    @property
    def stage(self) -> object: ...

class Chain:
    stage: object

    def __init__(self, bins: int, *owners: _Staged) -> None: ...
    def add(self, sweeps: Sweeps) -> NDArray[np.bool_]:
        """Which of them have passed every stage."""
