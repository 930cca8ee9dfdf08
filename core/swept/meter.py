"""Measures one channel from an analyzer's sweeps."""

from dataclasses import replace

from ..bandwidth.bursts import Gatherer
from ..bandwidth.channel import Channel, Framing
from ..bandwidth.measurement import Measurement
from ..bandwidth.sweeping import Analyzer, Sweeping
from .doubts import add_doubts, doubt_silence
from .fidelity import fidelity_of
from .grid import Grid, Levels
from .instrument import Setup
from .markers import mark
from .scatter import steadiness

_SHORTEST_BURST_SWEEPS = 4


class SweptMeter:
    def __init__(
        self, channel: Channel, band_center_hz: float, wanted_sweeps: int, gather_s: float = 0.0
    ) -> None:
        self._channel, self._band_center_hz = channel, band_center_hz
        self._wanted_sweeps = channel.settings.sweeps or wanted_sweeps
        self._gather_s = gather_s
        self._gatherers: dict[Setup, Gatherer] = {}

    def measure(self, setup: Setup, levels: Levels, duration_s: float | None) -> Measurement:
        """The sweeps must cover the middle of the band, and have no `coarseness`.

        With `duration_s`, the time since the last such call, the sweeps of bursts are gathered.
        """
        channel = self._channel
        points = Grid.of_points(setup, channel, self._band_center_hz)
        grid = points.like_fft()
        looks, novelty = steadiness(grid.power(next(grid.batches(levels))))
        layout = grid.layout(channel, looks)
        piles, capture = grid.gated(levels, layout)
        within = (setup.sweep_count or 1) if setup.trace_mode in ("max_hold", "average") else 1
        sweeping = Sweeping(
            Framing(grid.size, grid.size, 1),
            layout,
            grid.bin_hz,
            -(-self._wanted_sweeps // within),
            capture,
            piles,
            Analyzer(setup.unit, setup.rbw_hz, looks, novelty),
            fidelity_of(setup, len(levels)),
        )
        measurement = self._gather(setup, sweeping, duration_s)
        all_looks = looks * max(1, novelty * measurement.sweeps)
        if measurement.is_silent:
            doubt_silence(measurement, setup, all_looks)
        elif measurement.estimate:
            mark(measurement, points, levels, looks)
            add_doubts(measurement, setup, all_looks)
        if measurement.trace and setup.trace_mode in ("max_hold", "average"):
            measurement.trace = replace(measurement.trace, kind=setup.trace_mode)
        measurement.sweeps += within - 1 if len(levels) == 1 else 0
        return measurement

    def _gather(self, setup: Setup, sweeping: Sweeping, duration_s: float | None) -> Measurement:
        gatherer = Gatherer(self._channel, self._gather_s)
        if duration_s is not None:  # sweeps of other settings cannot be added to these
            gatherer = self._gatherers.get(setup, gatherer)
            self._gatherers = {setup: gatherer}
        measurement = gatherer.measure(sweeping, duration_s or 0)
        samples, every_sweep = gatherer.burst_samples, sweeping.every_sweep
        shortest = _SHORTEST_BURST_SWEEPS * sweeping.framing.sweep_samples
        if samples is None or samples >= shortest or every_sweep is None:
            return measurement
        # A sweep meets a short burst at one frequency only. To choose the sweeps that met it in
        # the band would be to leave out those that met its skirts.
        self._gatherers = {}
        ungated = replace(sweeping, piles={0: every_sweep})
        whole = Gatherer(self._channel, 0).measure(ungated, 0)
        whole.on_air_share = 0.0 if whole.is_silent else None
        return whole
