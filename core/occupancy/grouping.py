"""Decides which lobes belong to one emission."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .grid import Grid
from .lobes import Lobe

# No two stations are assigned closer than this, whereas the sidebands of speech are.
_CLOSEST_HZ, _CLOSEST_SHARE = 4e3, 1 / 12  # The share is of the span, for narrow recordings.
_BRIDGE = 0.03  # of a group's strongest lobe; a weaker lobe does not join two groups
_NEAREST_LOBES = 24
SIDELOBE = 0.1  # the most power of one, relative to the main lobe
_SHALLOW_VALLEY = 400.0  # under the top; two stations' 26 dB bandwidths do not overlap
_LEAST_VALLEY, _SAME_TIME = 5.0, 1.2  # The first is over the floor.
_FURTHEST_SHIFT_HZ, _TONE_MISMATCH = 250e3, 10.0


@dataclass(eq=False)
class Group:
    """The lobes of one emission, the strongest first."""

    lobes: list[Lobe]
    is_pulsed: bool = False
    """Whether the lobes are the fragments of a wide emission, joined for their common pulses."""

    @property
    def main(self) -> Lobe:
        return self.lobes[0]

    @property
    def bins(self) -> slice:
        return slice(min(e.bins.start for e in self.lobes), max(e.bins.stop for e in self.lobes))

    @property
    def power(self) -> float:
        return sum(lobe.power for lobe in self.lobes)

    @property
    def peak(self) -> float:
        """The highest level, as a multiple of the floor."""
        return max(lobe.peak for lobe in self.lobes)

    @property
    def body(self) -> tuple[float, float]:
        """The middle and the width of the lobes that are too strong for sidelobes, taken as one."""
        lobes = [each for each in self.lobes if each.power > SIDELOBE * self.main.power]
        power = sum(each.power for each in lobes)
        middle = sum(each.power * each.middle for each in lobes) / power
        spread = sum(e.power * (e.width**2 + 12 * (e.middle - middle) ** 2) for e in lobes)
        return middle, (spread / power) ** 0.5

    def absorb(self, other: "Group") -> None:
        self.lobes = sorted(self.lobes + other.lobes, key=lambda lobe: -lobe.power)


def group_lobes(lobes: Sequence[Lobe], grid: Grid, spacing_hz: float | None) -> list[Group]:
    """Return the groups in order of frequency. `spacing_hz` is that of the channels, if known."""
    closest = min(_CLOSEST_HZ / grid.bin_hz, _CLOSEST_SHARE * grid.bins)
    closest = min(closest, 0.6 * spacing_hz / grid.bin_hz) if spacing_hz else closest
    lobes = sorted(lobes, key=lambda lobe: lobe.middle)
    groups: dict[int, Group] = {}
    for index in sorted(range(len(lobes)), key=lambda index: -lobes[index].power):
        lobe = lobes[index]
        near = [i for way in (-1, 1) if (i := _nearest(groups, index, way)) is not None]
        near.sort(key=lambda i: abs(lobes[i].middle - lobe.middle))
        hosts = [
            groups[i]
            for i in near
            if abs(lobes[i].middle - lobe.middle) < closest or _is_same_burst(lobe, lobes[i])
        ]
        group = groups[index] = hosts[0] if hosts else Group([])
        group.lobes.append(lobe)
        other = hosts[-1] if hosts else group
        if other is not group and lobe.power > _BRIDGE * min(group.main.power, other.main.power):
            group.absorb(other)
            groups = {i: group if each is other else each for i, each in groups.items()}
    return list(dict.fromkeys(groups[index] for index in range(len(lobes))))


def join_tones(
    groups: Sequence[Group], grid: Grid, alternate: Callable[[Group, Group], bool]
) -> list[Group]:
    """Join neighbors that are the tones of one carrier whose frequency is shifted."""
    joined: list[Group] = []
    for lower, upper in zip([None, *groups], groups, strict=False):
        if lower and _may_be_tones(lower, upper, grid) and alternate(lower, upper):
            joined[-1].absorb(upper)
        else:
            joined.append(Group(upper.lobes, upper.is_pulsed))
    return joined


def _may_be_tones(lower: Group, upper: Group, grid: Grid) -> bool:
    is_near = (upper.main.middle - lower.main.middle) * grid.bin_hz < _FURTHEST_SHIFT_HZ
    return is_near and 1 / _TONE_MISMATCH < lower.power / upper.power < _TONE_MISMATCH


def _nearest(groups: dict[int, Group], index: int, way: int) -> int | None:
    return next((i for i in range(index, index + way * _NEAREST_LOBES, way) if i in groups), None)


def _is_same_burst(lobe: Lobe, other: Lobe) -> bool:
    """Whether both are on the air in the same bursts, with only a shallow valley between."""
    (lower, upper), view = sorted([lobe.bins, other.bins], key=lambda bins: bins.start), lobe.view
    if (
        not (lobe.is_intermittent and other.is_intermittent)
        or upper.start - lower.stop > lobe.width + other.width
    ):
        return False
    levels = view.levels[view.cells_of(slice(*sorted([round(lobe.top), round(other.top)])))]
    top = view.levels[view.cells_of(lobe.bins)].max()
    is_shallow = len(levels) and levels.min() > max(top / _SHALLOW_VALLEY, _LEAST_VALLEY)
    return bool(is_shallow) and 1 / _SAME_TIME < view.summed_s / other.view.summed_s < _SAME_TIME
