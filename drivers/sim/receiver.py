"""The `sim` driver: a receiver that digitizes simulated transmitters and thermal noise."""

import math
from collections.abc import Generator
from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec import Meta

from bandwarden.core.base.units import Hertz, default_hertz
from bandwarden.core.spectrum.formats import FORMATS, FormatName
from bandwarden.drivers.base.pacing import LIVE_BLOCK_S, Pacer
from bandwarden.drivers.base.receiver import (
    Block,
    Capabilities,
    Receiver,
    Source,
    check_sample_rate,
    nearest_gain_db,
)

from .analog import Am, Carrier, Fm, Ssb
from .digital import Cpm, Fsk, Gmsk, Keyed, Ofdm, Pi4Qpsk, Psk, Pulses, Qam
from .flaws import Flaws, FrontEnd
from .multiplex import Dispersed, FmFdm, PmFdm
from .renderer import Renderer
from .telegraph import Telegraph

AnyTransmitter = (
    Am
    | Carrier
    | Cpm
    | Dispersed
    | Fm
    | FmFdm
    | Fsk
    | Gmsk
    | Keyed
    | Ofdm
    | Pi4Qpsk
    | PmFdm
    | Psk
    | Pulses
    | Qam
    | Ssb
    | Telegraph
)

_USABLE_SHARE = 0.9
_BLOCK_SAMPLES_RANGE = (2**11, 2**17)
_GAINS_DB = tuple(map(float, range(-40, 41)))


class SimSource(Source, frozen=True, kw_only=True):
    """The `[source]` table of the simulator."""

    center: Hertz | None = None
    sample_rate: Hertz = default_hertz(1.024e6)
    gain_db: Annotated[float, Meta(ge=-40, le=40)] | None = None
    format: FormatName = "cs16"
    noise_dbfs_per_hz: Annotated[float, Meta(ge=-300, le=0)] = -110.0
    flaws: Flaws = Flaws()
    seed: Annotated[int, Meta(ge=0)] = 0
    transmitters: tuple[AnyTransmitter, ...] = ()

    def capabilities(self, folder: Path) -> Capabilities:
        check_sample_rate(self.sample_rate)
        return Capabilities(
            FORMATS[self.format],
            float(self.sample_rate),
            self.center,
            _USABLE_SHARE,
            gains_db=_GAINS_DB,
            gain_is_fixed=self.gain_db is not None,
        )

    def open(self, folder: Path, live: bool) -> Receiver:
        return _Simulator(self, live)


class _Simulator(Receiver):
    def __init__(self, source: SimSource, live: bool) -> None:
        self._source, self._live = source, live
        self._random = np.random.default_rng(source.seed)
        self._seeded = [(t, int(self._random.integers(2**62))) for t in source.transmitters]
        samples = 2 ** round(math.log2(LIVE_BLOCK_S * source.sample_rate))
        self._block_samples = int(np.clip(samples, *_BLOCK_SAMPLES_RANGE))
        self._blocks_sent = 0
        self.gain_db: float = source.gain_db or 0.0
        self.tune(source.center or 0)

    def tune(self, center_hz: float) -> None:
        self._renderer = Renderer(
            self._seeded,
            self._source.sample_rate,
            center_hz,
            self._block_samples,
            self._blocks_sent,
        )
        self._continues = False

    def set_gain(self, gain_db: float) -> None:
        if self._source.gain_db is None:
            self.gain_db = nearest_gain_db(_GAINS_DB, gain_db)
            self._continues = False

    def blocks(self) -> Generator[Block, None, None]:
        source = self._source
        pacer = Pacer(source.sample_rate)
        front_end = FrontEnd(
            source.flaws, source.noise_dbfs_per_hz, source.sample_rate, self._random
        )
        while True:
            samples = front_end.receive(self._renderer.next_block())
            samples *= 10 ** (self.gain_db / 20)
            block = Block(memoryview(FORMATS[source.format].encode(samples)), self._continues)
            self._blocks_sent += 1
            self._continues = True
            if self._live:
                pacer.wait_for(self._block_samples)
            yield block

    def close(self) -> None:
        """The simulator has no resources to release."""
