"""Draws the power in each adjacent channel against its limit."""

from typing import TYPE_CHECKING

from bandwarden.core.compliance.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OWN_COLOR, _FAILED_COLOR, _ALL_COLOR = "#2b7a9b", "#c62828", "#e4e4e4"
_ROOM_DB = 10


def draw_adjacent(axes: "Axes", result: Result, scale_hz: float, color: str) -> None:
    levels = [
        dbc
        for each in result.adjacent
        for dbc in (each.dbc, each.at_most_dbc, each.limit_dbc)
        if dbc is not None
    ]
    bottom, labeled = min(levels) - _ROOM_DB, set()

    def once(label: str) -> str:
        is_new = label not in labeled
        labeled.add(label)
        return label if is_new else ""

    def bar(middle: float, width: float, dbc: float, color: str, label: str) -> None:
        axes.bar(middle, dbc - bottom, width, bottom, color=color, label=once(label), zorder=2)

    center_hz = result.center_offset_hz or 0
    bn_hz = result.necessary_bandwidth_hz
    axes.bar(center_hz / scale_hz, -bottom, bn_hz / scale_hz, bottom, color="#dbe9f6")
    for each in result.adjacent:
        middle, width = (center_hz + each.offset_hz) / scale_hz, each.bandwidth_hz / scale_hz
        if each.at_most_dbc is not None:
            bar(middle, width, each.at_most_dbc, _ALL_COLOR, "With noise and neighbors")
        if each.dbc is not None and each.status == "fail":
            bar(middle, width, each.dbc, _FAILED_COLOR, "Adjacent power over its limit")
        elif each.dbc is not None:
            bar(middle, width, each.dbc, _OWN_COLOR, "Adjacent power")
        ends = middle - width / 2, middle + width / 2
        axes.hlines(each.limit_dbc, *ends, color="black", lw=1.6, label=once("Adjacent limit"))
        words = each.status if each.dbc is None else f"{each.dbc:.1f} dBc\n{each.status}"
        top = max(each.limit_dbc, each.dbc or bottom, each.at_most_dbc or bottom)
        axes.text(middle, top + 1, words, ha="center", va="bottom", size=8)
    axes.set_ylim(bottom, max(0, *levels) + _ROOM_DB)
    axes.set_ylabel("Power in the channel (dBc)")
    axes.grid(alpha=0.25)
    check = result.checks.adjacent
    axes.set_title(f"Adjacent: {check.status}", loc="left", color=color, weight="bold")
    axes.set_title(check.detail, loc="right", size=7)
