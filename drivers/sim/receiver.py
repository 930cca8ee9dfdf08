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
    Attenuation,
    Block,
    Capabilities,
    Receiver,
    Source,
    Trial,
    check_sample_rate,
    nearest_gain_db,
)

from .analog import Am, Carrier, Fm, Ssb
from .digital import Cpm, Fsk, Gmsk, Keyed, Ofdm, Pi4Qpsk, Psk, Pulses, Qam
from .flaws import Flaws, FrontEnd, Samples
from .multiplex import Dispersed, FmFdm, PmFdm
from .renderer import Renderer
from .telegraph import Telegraph
from .tuner import Tuner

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
_OTHER_RATE_SHARE = 1.125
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
        self._blocks_sent = 0.0  # of the usual duration, whatever the rate of a trial
        self.gain_db: float = source.gain_db or 0.0
        self.trial_rates_hz = (source.sample_rate, _OTHER_RATE_SHARE * source.sample_rate)
        self.tune(source.center or 0)

    def tune(self, center_hz: float) -> None:
        self._center_hz = center_hz
        self._start_rendering()

    def set_gain(self, gain_db: float) -> None:
        if self._source.gain_db is None:
            self.gain_db = nearest_gain_db(_GAINS_DB, gain_db)
            self._continues = False

    def set_trial(self, trial: Trial | None) -> None:
        before, self.trial, self._continues = self._settings, trial, False
        center_hz, rate_hz, gain_db, wanted_db = self._settings
        self.attenuation = Attenuation(gain_db - nearest_gain_db(_GAINS_DB, gain_db - wanted_db))
        if (center_hz, rate_hz) != (before.center_hz, before.rate_hz):
            self._start_rendering()

    def blocks(self) -> Generator[Block, None, None]:
        source = self._source
        pacer = Pacer(source.sample_rate)
        while True:
            block = Block(memoryview(FORMATS[source.format].encode(self._next())), self._continues)
            blocks = source.sample_rate / self._settings.rate_hz
            self._blocks_sent += blocks
            self._continues = True
            if self._live:
                pacer.wait_for(round(blocks * self._block_samples))
            yield block

    @property
    def _settings(self) -> Trial:
        return self.trial or Trial(self._center_hz, self._source.sample_rate, self.gain_db)

    def _start_rendering(self) -> None:
        source, (center_hz, rate_hz, _, _) = self._source, self._settings
        first_block = self._blocks_sent * (rate_hz / source.sample_rate)
        tuning = (rate_hz, center_hz, self._block_samples, first_block)
        self._renderer = (
            Tuner(self._seeded, source.flaws, *tuning)
            if source.flaws.hears_beyond_band
            else Renderer(self._seeded, *tuning)
        )
        self._front_end = FrontEnd(source.flaws, source.noise_dbfs_per_hz, rate_hz, self._random)
        self._continues = False

    def _next(self) -> Samples:
        center_hz, rate_hz, gain_db, _ = self._settings
        gain = 10 ** ((gain_db - self.attenuation.db) / 20)
        if isinstance(self._renderer, Tuner):
            amplified, gain = self._renderer.next_block(gain)
            signals = amplified / np.float32(gain)
        else:
            signals = self._renderer.next_block()
        samples = self._front_end.receive(signals)
        samples *= gain
        start_s = self._blocks_sent * self._block_samples / self._source.sample_rate
        for spur in self._source.flaws.spurs:
            samples += spur.samples(center_hz, rate_hz, start_s, len(samples))
        return samples

    def close(self) -> None:
        """The simulator has no resources to release."""
