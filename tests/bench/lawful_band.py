"""150 licensees on a 12.5 kHz raster with vacant channels between, as a flawed receiver hears them.

Rendering a day anew would take many hours. The licensees are therefore in three groups, and each
piece sums one of eight recent renderings of each group. Renderings, calls and noise are renewed in
turn, so none lasts longer than about half an hour.
"""

import ctypes
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bandwarden.core.licensing.license import License
from standins.air import band as air
from standins.air import stations

RATE_HZ, PIECE_S = 2.4e6, 2.5
NOISE_PER_HZ = 10 ** (-113 / 10)
LICENSEES, GROUPS, RENDERINGS, CALLS = 150, 3, 8, 60
PIECE_SAMPLES, BLOCK_SAMPLES = round(RATE_HZ * PIECE_S), 120_000
RENEWAL_PIECES = round(60 / PIECE_S)
STORMY_MINUTES = 6  # of each hour, in which half of the pieces have impulses
COMPRESSION, IMAGE, DC = 0.15, 10 ** (-35 / 20) * np.exp(0.7j), 10 ** (-40 / 20)


class Rendering(NamedTuple):
    samples: np.ndarray
    shares: np.ndarray
    """Each licensee's share of the samples on the air."""


class LawfulBand:
    def __init__(self, rng):
        self.rng = rng
        numbers = rng.choice([n for n in range(-86, 87) if n], LICENSEES, replace=False)
        self.offsets_hz = np.sort(numbers) * air.SPACING_HZ
        self.licensed = tuple(
            (air.CENTER_HZ + hz - 5.5e3, air.CENTER_HZ + hz + 5.5e3) for hz in self.offsets_hz
        )
        self.snrs_db = np.where(
            rng.random(LICENSEES) < 0.06, *rng.uniform([[50], [10]], [[60], [40]], (2, LICENSEES))
        )
        self.duties = rng.uniform(0.02, 0.6, LICENSEES)
        self._groups = rng.integers(GROUPS, size=LICENSEES)
        self._calls = [self._sender() for _ in range(CALLS)]
        self._spurs = [
            (air.carrier(PIECE_S), hz, rng.uniform(-80, -55))
            for hz in rng.uniform(-1.1e6, 1.1e6, 8)
        ]
        self._renderings = [self._render(at % GROUPS) for at in range(GROUPS * RENDERINGS)]
        self._noise, self._pieces, self._is_stormy = self._fresh_noise(), 0, True
        self._raw, self._receive = np.empty(2 * BLOCK_SAMPLES, "<i2"), _compiled_receiver()

    def piece(self):
        """Return the next samples in blocks of cs16, and each licensee's share on the air."""
        rng = self.rng
        self._renew()
        chosen = [self._renderings[GROUPS * rng.integers(RENDERINGS) + g] for g in range(GROUPS)]
        layers = [each.samples for each in chosen]
        if self._is_stormy and (weather := rng.random()) < 0.5:
            layers.append(np.zeros(PIECE_SAMPLES, np.complex64))
            ring_hz = rng.uniform(-1e6, 1e6) if weather < 0.17 else None
            per_s, height = 10 ** rng.uniform(0, 2.7), 0.02 if ring_hz else 0.3
            air.add_impulses(rng, layers[-1], RATE_HZ, per_s, height, ring_hz)
        noise = self._noise[rng.integers(PIECE_SAMPLES) :]
        return self._blocks(layers, noise), sum(each.shares for each in chosen)

    def describe(self, offset_hz):
        snrs_db = dict(zip(self.offsets_hz.tolist(), self.snrs_db.round().tolist(), strict=True))
        around_hz = offset_hz + air.SPACING_HZ * np.array([0, -1, 1])
        own, below, above, mirror = map(snrs_db.get, (*around_hz, -offset_hz))
        spurs = sum(abs(hz - offset_hz) < air.SPACING_HZ / 2 for _, hz, _ in self._spurs)
        return f"SNR {own}, neighbors {below} and {above}, mirror {mirror}, {spurs} spurs"

    def licenses(self):
        return [
            License(f"L{number}", air.CENTER_HZ + hz, "11K0F3E")
            for number, hz in enumerate(self.offsets_hz.tolist())
        ]

    def _blocks(self, layers, noise):
        for at in range(0, PIECE_SAMPLES, BLOCK_SAMPLES):
            self._receive(
                (ctypes.c_void_p * len(layers))(*(each[at:].ctypes.data for each in layers)),
                len(layers),
                noise[at:].ctypes,
                ctypes.c_size_t(BLOCK_SAMPLES),
                *map(ctypes.c_float, (COMPRESSION, IMAGE.real, IMAGE.imag, DC)),
                self._raw.ctypes,
            )
            yield self._raw.tobytes()

    def _renew(self):
        self._pieces += 1
        turn, rest = divmod(self._pieces, RENEWAL_PIECES)
        if not rest:
            self._is_stormy = turn % 60 < STORMY_MINUTES
            self._calls[turn % CALLS] = self._sender()
            at = turn % len(self._renderings)
            self._renderings[at] = self._render(at % GROUPS)
            self._noise = self._noise if turn % 10 else self._fresh_noise()

    def _sender(self):
        rng = self.rng
        while True:
            station = stations.pick(rng, ("dmr", "dmr", "fm", "fm", "gmsk", "qpsk"), PIECE_S)
            if rng.random() < 0.4:
                station = station.in_bursts(rng.uniform(0.2, 2), PIECE_S, rng.uniform(0, 0.4))
            elif station.name == "DMR" and rng.random() < 0.5:
                station = station.in_bursts(0.03, 0.0625, rng.uniform(0, 0.03))
            if (sender := air.Sender(station)).width_hz < 9.5e3:
                return sender

    def _render(self, group):
        """Each group has its own calls, so that no two stations send the same at once."""
        placed, shares = [] if group else list(self._spurs), np.zeros(LICENSEES)
        on = np.flatnonzero((self.rng.random(LICENSEES) < self.duties) & (self._groups == group))
        calls = self.rng.permutation(self._calls[group::GROUPS])
        for index, call in zip(self.rng.permutation(on), calls, strict=False):
            level_db = self.snrs_db[index] + 10 * np.log10(NOISE_PER_HZ * 8e3)
            placed.append((call, self.offsets_hz[index], level_db))
            shares[index] = call.station.duty
        return Rendering(air.mixed(placed, RATE_HZ, PIECE_S), shares)

    def _fresh_noise(self):
        return air.noise(self.rng, 2 * PIECE_SAMPLES, NOISE_PER_HZ * RATE_HZ, droop_db=3)


def _compiled_receiver():
    source = Path(__file__).with_name("front_end.c")
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-O3", "-march=native", "-fno-math-errno", "-fno-trapping-math", "-shared"]
        subprocess.run(["cc", *flags, "-fPIC", source, "-o", f"{folder}/lib.so", "-lm"], check=True)
        return ctypes.CDLL(f"{folder}/lib.so").receive
