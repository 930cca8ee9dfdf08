"""A quick test for the commonest case, a channel with plainly nothing in it."""

import math

from ..spectrum.window import CORRELATED_BINS
from ._curves import is_hollow
from .channel import Channel
from .fsk import TOO_CLOSE
from .sweeping import RAISED, Pile, Sweeping

_QUIET_SLACK = 1.25  # over the quietest quarter of the capture
_SIGMAS = 4
_SMOOTHED_BINS = 5
_ROUGHEST = 0.1  # the scatter of all the sweeps together; with fewer, take the long way


def is_plainly_vacant(channel: Channel, sweeping: Sweeping) -> bool:
    """Only noise lies in the middle of the band, and from there the trace rises, if at all.

    It must hold for each pile with more power than usual too, in which rare bursts would show.
    """
    every_sweep = sweeping.every_sweep
    if every_sweep is None or sweeping.analyzer or every_sweep.statistics.sides_seesaw:
        return False
    layout = sweeping.layout
    middle = round(layout.center_bin) - layout.window.start
    reach = round(TOO_CLOSE * channel.necessary_bandwidth_hz / sweeping.bin_hz)

    def scatter(pile: Pile) -> float:
        return 1 / math.sqrt(
            pile.frames * sweeping.framing.novelty * _SMOOTHED_BINS / CORRELATED_BINS
        )

    def is_vacant(pile: Pile) -> bool:
        slack = (1 + _SIGMAS * scatter(pile) / 3) ** 3
        floor = _QUIET_SLACK * slack * sweeping.capture.quiet_power
        return is_hollow(pile.average, middle, reach, floor, slack)

    raised = [pile for number, pile in sweeping.piles.items() if number & RAISED]
    return scatter(every_sweep) < _ROUGHEST and all(map(is_vacant, [every_sweep, *raised]))
