"""The designators that are assumed for the modes of scanner lists and radios' memories."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from bandwarden.core.licensing.license import Sideband

from .vocabulary import words_of


class Mode(NamedTuple):
    """A mode, its usual designator, and its other names."""

    name: str
    emission: str
    meaning: str
    aliases: str = ""
    sideband: Sideband | None = None


# A bare class gets the bandwidth of its first mode here.
BUILT_IN = (
    Mode("FM", "16K0F3E", "FM speech in a 25 kHz channel", "FM wide"),
    Mode("NFM", "11K0F3E", "FM speech in a 12.5 kHz channel", "FMN, FM narrow, narrow FM, NBFM"),
    Mode("WFM", "300KF8E", "FM broadcasting; also FM from 87.5 to 108 MHz", "WBFM, BFM, FMB"),
    Mode("AM", "6K80A3E", "AM speech, as in the airband", "NAM, AMN"),
    Mode("WAM", "20K0A3E", "AM broadcasting; also AM from 148 to 1,710 kHz"),
    Mode("USB", "2K70J3E", "Upper sideband, listed by its carrier", sideband="upper"),
    Mode("LSB", "2K70J3E", "Lower sideband, listed by its carrier", sideband="lower"),
    Mode("CW", "150HA1A", "Morse telegraphy", "CWR, NCW"),
    Mode("DMR", "7K60FXE", "Digital Mobile Radio", "MOTOTRBO, TRBO"),
    Mode("P25", "8K10F1E", "Project 25", "APCO 25, P25 phase 1, P25E"),
    Mode("NXDN", "8K30F1E", "NXDN in a 12.5 kHz channel", "NXDN96"),
    Mode("NXDN48", "4K00F1E", "NXDN in a 6.25 kHz channel"),
    Mode("dPMR", "4K00F1E", "Digital Private Mobile Radio"),
    Mode("D-STAR", "6K25F7W", "D-STAR digital voice", "DV"),
    Mode("C4FM", "9K36F7W", "System Fusion", "DN, YSF, Fusion"),
    Mode("TETRA", "21K0D1W", "Terrestrial Trunked Radio"),
    Mode("POCSAG", "16K0F1D", "Paging"),
    Mode("PKT", "16K0F2D", "Packet radio on audio tones", "packet, APRS"),
)
_BROADCASTING = {"fm": ("wfm", 87.5e6, 108e6), "am": ("wam", 148e3, 1710e3)}


@lru_cache(maxsize=256)
def _key(name: str) -> str:
    return words_of(name).replace(" ", "")


class Modes:
    """The built-in modes, overridden and extended by the user's."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._by_key = {
            _key(name): mode
            for mode in BUILT_IN
            for name in filter(None, [mode.name, *mode.aliases.split(", ")])
        }
        self._given = {_key(name) for name in given}
        for name, emission in given.items():
            old = self._by_key.get(_key(name), Mode(name, "", ""))
            new = old._replace(emission=emission)
            self._by_key |= {key: new for key, mode in self._by_key.items() if mode is old}
            self._by_key[_key(name)] = new

    def named(self, name: str, frequency_hz: float) -> Mode | None:
        key = _key(name)
        broadcast, lowest_hz, highest_hz = _BROADCASTING.get(key, (key, 0, 0))
        is_broadcast = lowest_hz <= frequency_hz <= highest_hz and key not in self._given
        return self._by_key.get(broadcast if is_broadcast else key)
