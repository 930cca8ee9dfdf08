"""Applies the cleaning steps to a spectrum, and records what each of them removed."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power

from .background import Background, without_background
from .comb import find_teeth
from .lines import Lines, find_lines, find_spurs, without_lines
from .mirror import without_image

Foreign = Literal["mirror_image", "background", "dc_spike", "spur"]


@dataclass(frozen=True)
class Cleaned:
    """A spectrum from which other signals have been subtracted."""

    spectrum: ChannelSpectrum
    removed: dict[Foreign, Power] = field(default_factory=dict)
    """The average power that was subtracted, for each kind of signal that was found."""

    @cached_property
    def lines(self) -> Lines:
        return find_lines(self.spectrum)

    @cached_property
    def teeth(self) -> list[int]:
        """The bins of the emission's own comb of lines, if it has one."""
        return find_teeth(self.spectrum, self.lines)

    def without_dc_line(self) -> Self:
        return self.after("dc_spike", without_lines(self.spectrum, [self.spectrum.dc_bin]))

    def without_spurs(self) -> Self:
        spurs = find_spurs(self.spectrum, self.lines, self.teeth)
        return self.after("spur", without_lines(self.spectrum, spurs)) if spurs else self

    def after(self, kind: Foreign, spectrum: ChannelSpectrum) -> Self:
        removed = self.removed | {kind: self.spectrum.average - spectrum.average}
        return replace(self, spectrum=spectrum, removed=removed)


def clean(spectrum: ChannelSpectrum, background: Background | None = None) -> Cleaned:
    """Remove the broad signals. The caller decides about lines, since one may be the carrier."""
    cleaned = Cleaned(spectrum)
    if cleared := without_image(spectrum):
        cleaned = cleaned.after("mirror_image", cleared)
    if background:
        cleaned = cleaned.after("background", without_background(cleaned.spectrum, background))
    return cleaned
