from .excess import Excess
from .extent import Outline
from .floor import Floor
from .side import Side
from .view import View

class Walk:
    main_reach: int
    """To the first valley, or to where the emission has faded."""

    def __init__(
        self, view: View, floor: Floor, excess: Excess, outline: Outline, direction: int
    ) -> None: ...
    def to_end(self, axis: float) -> Side: ...
