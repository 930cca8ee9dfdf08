"""Watches the bands of one tuning in IQ."""

import numpy as np

from bandwarden.core.channel.channel import Observation
from bandwarden.core.occupancy.band import Band, Watch
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.core.occupancy.watcher import scan_of_average
from bandwarden.core.spectrum._chain import Chain
from bandwarden.core.spectrum._traces import TraceAccumulator
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.sweeper import Sweeper
from bandwarden.core.spectrum.window import rbw_hz

_SIZE = 8192


class BandMeter:
    """Takes the samples of a `Meter`, and returns a scan of each band on request."""

    def __init__(self, watch: Watch, sample_format: SampleFormat, observation: Observation) -> None:
        self._watch, self._rate_hz = watch, observation.sample_rate_hz
        self._sweeper, self._traces = Sweeper(sample_format, _SIZE, _SIZE), TraceAccumulator(_SIZE)
        self._chain = Chain(_SIZE, self._traces)

    def feed(self, block: bytes | memoryview) -> None:
        self._sweeper.feed_chain(block, self._chain)

    def take(self, duration_s: float) -> dict[Band, BandScan]:
        watch, rate_hz, traces = self._watch, self._rate_hz, self._traces
        hz = watch.center_hz + (np.arange(_SIZE) / _SIZE - 0.5) * rate_hz
        average, listened_s = traces.average(), traces.frames * _SIZE / rate_hz
        traces.reset()
        heard, rbw = watch.usable or (float(hz[0]), float(hz[-1])), rbw_hz(rate_hz, _SIZE)
        return scan_of_average(
            watch.bands, heard, hz, average, "dBFS", rbw, (0, duration_s), listened_s
        )
