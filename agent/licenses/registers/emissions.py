"""Finds a row's designators: those that it states, or else those that may be assumed."""

import re
from typing import NamedTuple

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_hertz
from bandwarden.core.itu.designator import (
    Designator,
    format_designator,
    is_class_alone,
    parse_designator,
    parse_designators,
)
from bandwarden.core.itu.emission_classes import SINGLE_SIDEBANDS
from bandwarden.core.licensing.license import Sideband

from .faults import RowError, option_hint, shown, table_hint
from .layout import Entry
from .modes import BUILT_IN, Mode, Modes
from .options import RegisterOptions
from .quantities import Quantities

_ANY_CLASS = "XXX"
_FM_SPEECH = ("F3E", "G3E")
_FM_SPEECH_BY_CHANNEL_HZ = {12.5e3: 11e3, 20e3: 14e3, 25e3: 16e3}
_LEAST_CHANNEL_FILL = 0.55  # FM speech grows with its channel, and fills at least this share.
_MODE_SEPARATOR = re.compile(r"[/,;+&]")
_DEFAULT_HINT = option_hint("default_emission", "11K0F3E")


class Emissions(NamedTuple):
    """The designators of one row."""

    designators: tuple[Designator, ...]
    is_assumed: bool = False
    sideband: Sideband | None = None


class EmissionReader:
    """Prefers a designator, then a class with its bandwidth, a mode, the default, and a width."""

    def __init__(self, options: RegisterOptions, quantities: Quantities) -> None:
        self._default, self._note = options.default_emission, quantities.note
        self._quantities = quantities
        self._modes = Modes(options.modes)
        self._may_assume = bool(options.default_emission or options.modes)

    def read(self, entry: Entry, frequency_hz: float) -> Emissions:
        text = entry.emission or entry.mode
        if not text:
            return self._by_default(entry)
        if text[0].isdigit() and entry.emission:
            return self._stated(entry, text)
        # NXDN is a mode, though its letters also spell a class.
        if entry.bandwidth and is_class_alone(text) and not self._named(text, frequency_hz):
            self._note(entry, "the bandwidth column was taken as the class's necessary bandwidth")
            width_hz = self._quantities.bandwidth_hz(entry)
            return self._stated(entry, format_designator(width_hz, text))
        may_be_mode = entry.emission if self._may_assume else ""
        for name in filter(None, (entry.mode, may_be_mode)):
            if modes := self._named(name, frequency_hz):
                return self._by_modes(entry, modes)
        if is_class_alone(text) and (self._may_assume or self._quantities.channel_hz(entry)):
            return self._by_class(entry, text)
        return self._unusual(entry, text, frequency_hz)

    def _unusual(self, entry: Entry, text: str, frequency_hz: float) -> Emissions:
        """Read a cell that is neither a plain designator nor a known mode."""
        try:
            return self._stated(entry, text)
        except InputError as error:
            if is_class_alone(text) or (entry.emission and self._named(text, frequency_hz)):
                raise RowError(f"{error}. To assume a bandwidth, give {_DEFAULT_HINT}") from None
            if entry.emission:
                raise
        hint = table_hint("mode", "modes", text, "11K0F3E")
        if not (self._default or self._quantities.channel_hz(entry)):
            raise RowError(f"the mode {shown(text)} is unknown: give its designator, as in {hint}")
        self._note(entry, f"the mode {shown(text)} is unknown; to give its designator, add {hint}")
        return self._by_default(entry)

    def _stated(self, entry: Entry, text: str) -> Emissions:
        designators = parse_designators(text)
        for designator in designators:
            for warning in designator.warnings:
                self._note(entry, warning)
        return Emissions(designators)

    def _named(self, text: str, frequency_hz: float) -> list[Mode]:
        """Return the modes that a cell lists, or nothing unless all are known."""
        if whole := self._modes.named(text, frequency_hz):
            return [whole]
        modes = [self._modes.named(name, frequency_hz) for name in _MODE_SEPARATOR.split(text)]
        return list(filter(None, modes)) if all(modes) else []

    def _by_modes(self, entry: Entry, modes: list[Mode]) -> Emissions:
        designators = tuple(
            designator
            for mode in modes
            for designator in self._assume(entry, mode.emission, f"the mode {mode.name}")
        )
        is_sideband = len(modes) == 1 and designators[0].emission_class[0] in SINGLE_SIDEBANDS
        return Emissions(designators, True, modes[0].sideband if is_sideband else None)

    def _by_class(self, entry: Entry, symbols: str) -> Emissions:
        name = parse_designator(format_designator(1, symbols)).emission_class
        usual = [self._default or "", *(mode.emission for mode in BUILT_IN)]
        emission = next((each for each in usual if each[4:7] == name), symbols)
        return Emissions(self._assume(entry, emission, f"the class {name}"), True)

    def _by_default(self, entry: Entry) -> Emissions:
        if not (self._default or self._quantities.channel_hz(entry)):
            raise RowError(f"no emission designator: to assume one, give {_DEFAULT_HINT}")
        emission = self._default or _ANY_CLASS
        return Emissions(self._assume(entry, emission, "a row without a designator"), True)

    def _assume(self, entry: Entry, emission: str, subject: str) -> tuple[Designator, ...]:
        channel_hz = self._quantities.channel_hz(entry)
        if not is_class_alone(emission):
            designators = tuple(_fitted(each, channel_hz) for each in parse_designators(emission))
        elif channel_hz := channel_hz or self._quantities.between_edges_hz(entry):
            designators = (parse_designator(format_designator(channel_hz, emission)),)
        else:
            raise RowError(f"{emission} has no bandwidth, and the row has no channel width")
        channel = f" in a channel of {format_hertz(channel_hz)}" if channel_hz else ""
        texts = " and ".join(each.text for each in designators)
        self._note(entry, f"{texts} was assumed for {subject}{channel}")
        return designators


def _fitted(designator: Designator, channel_hz: float | None) -> Designator:
    """Return the designator, with another bandwidth if its own does not suit the channel."""
    if not channel_hz:
        return designator
    fill = designator.necessary_bandwidth_hz / channel_hz
    is_fm_speech = designator.emission_class in _FM_SPEECH
    if fill <= 1 and (fill >= _LEAST_CHANNEL_FILL or not is_fm_speech):
        return designator
    width_hz = _FM_SPEECH_BY_CHANNEL_HZ.get(channel_hz, channel_hz) if is_fm_speech else channel_hz
    return parse_designator(format_designator(width_hz, designator.symbols))
