"""Measures one channel from an analyzer's sweeps."""

from dataclasses import replace

from bandwarden.core.bandwidth.pipeline.bursts import BurstAccumulator
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel.channel import Channel, Framing
from bandwarden.core.channel.channel_sweeps import Analyzer, ChannelSweeps

from .fidelity import fidelity_of
from .grid import Grid, Levels
from .instrument import Setup
from .markers import mark
from .scatter import estimate_averaging
from .uncertainty import add_setting_uncertainty, withdraw_unproven_silence

_SHORTEST_BURST_SWEEPS = 4


class SweptMeter:
    """Measures one channel from successive sets of an analyzer's sweeps."""

    def __init__(
        self, channel: Channel, band_center_hz: float, wanted_sweeps: int, gather_s: float = 0.0
    ) -> None:
        self._channel, self._band_center_hz = channel, band_center_hz
        self._wanted_sweeps = channel.settings.sweeps or wanted_sweeps
        self._gather_s = gather_s
        self._accumulators: dict[Setup, BurstAccumulator] = {}

    def measure(self, setup: Setup, levels: Levels, duration_s: float | None) -> Measurement:
        """Measure sweeps that cover the middle of the band and pass `Setup.too_coarse_reason`.

        If `duration_s`, the time since the last such call, is given, bursts accumulate across
        calls.
        """
        channel = self._channel
        points = Grid.of_points(setup, channel, self._band_center_hz)
        grid = points.like_fft()
        independent_averages, independent_share = estimate_averaging(
            grid.power(next(grid.batches(levels)))
        )
        layout = grid.layout(channel, independent_averages)
        groups, tuning_spectrum = grid.gated(levels, layout)
        sweeps_per_trace = (
            (setup.sweep_count or 1) if setup.trace_mode in ("max_hold", "average") else 1
        )
        channel_sweeps = ChannelSweeps(
            Framing(grid.size, grid.size, 1),
            layout,
            grid.bin_hz,
            -(-self._wanted_sweeps // sweeps_per_trace),
            tuning_spectrum,
            groups,
            Analyzer(setup.unit, setup.rbw_hz, independent_averages, independent_share),
            fidelity_of(setup, len(levels)),
        )
        measurement = self._accumulate(setup, channel_sweeps, duration_s)
        all_averages = independent_averages * max(1, independent_share * measurement.sweeps)
        if measurement.is_silent:
            withdraw_unproven_silence(measurement, setup, all_averages)
        elif measurement.estimate:
            mark(measurement, points, levels, independent_averages)
            add_setting_uncertainty(measurement, setup, all_averages)
        if measurement.trace and setup.trace_mode in ("max_hold", "average"):
            measurement.trace = replace(measurement.trace, kind=setup.trace_mode)
        measurement.sweeps += sweeps_per_trace - 1 if len(levels) == 1 else 0
        return measurement

    def _accumulate(
        self, setup: Setup, channel_sweeps: ChannelSweeps, duration_s: float | None
    ) -> Measurement:
        accumulator = BurstAccumulator(self._channel, self._gather_s)
        if duration_s is not None:  # sweeps taken with other settings cannot be added to these
            accumulator = self._accumulators.get(setup, accumulator)
            self._accumulators = {setup: accumulator}
        measurement = accumulator.measure(channel_sweeps, duration_s or 0)
        samples, every_sweep = accumulator.burst_samples, channel_sweeps.every_sweep
        shortest = _SHORTEST_BURST_SWEEPS * channel_sweeps.framing.sweep_samples
        if samples is None or samples >= shortest or every_sweep is None:
            return measurement
        # A sweep catches a short burst at only one frequency. Selecting the sweeps that caught it
        # in the band would leave out those that caught its skirts.
        self._accumulators = {}
        ungated = replace(channel_sweeps, groups={0: every_sweep})
        whole = BurstAccumulator(self._channel, 0).measure(ungated, 0)
        whole.on_air_share = 0.0 if whole.is_silent else None
        return whole
