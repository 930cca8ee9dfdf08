"""Describes the settings with which an analyzer took its sweeps."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from bandwarden.core.base.units import format_hertz
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.layout import FEWEST_BAND_BINS
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

Detector = Literal[
    "peak", "negative_peak", "auto_peak", "quasi_peak", "sample", "rms", "average", "normal"
]
TraceMode = Literal["clear_write", "max_hold", "min_hold", "average"]

VBW_PER_RBW = 3  # the minimum in SM.443-4, Annex 1 §3


class Tuning(NamedTuple):
    """One hop of an SDR that sweeps by retuning."""

    low_hz: float
    high_hz: float
    is_centered: bool = True
    """Whether the receiver was tuned to its middle, where the DC spike then lies."""

    @property
    def middle_hz(self) -> float:
        return (self.low_hz + self.high_hz) / 2


@dataclass(frozen=True)
class Setup:
    """An analyzer's settings. None means that a setting is unknown."""

    first_hz: float
    last_hz: float
    points: int
    unit: str = "dBm"
    rbw_hz: float | None = None
    vbw_hz: float | None = None
    detector: Detector | None = None
    trace_mode: TraceMode | None = None
    sweep_count: int | None = None
    """How many sweeps the analyzer held or averaged into each trace that it returned."""
    highest_level: float | None = None
    """A sweep that exceeds this level has overloaded the analyzer."""

    @property
    def span_hz(self) -> float:
        return self.last_hz - self.first_hz

    @property
    def center_hz(self) -> float:
        return (self.first_hz + self.last_hz) / 2

    @property
    def step_hz(self) -> float:
        return self.span_hz / (self.points - 1)

    @property
    def resolution_hz(self) -> float:
        return max(self.rbw_hz or 0, self.step_hz)

    @property
    def detects_peaks(self) -> bool:
        return self.detector in ("peak", "auto_peak", "normal", "quasi_peak")

    @property
    def has_narrow_vbw(self) -> bool:
        return bool(self.rbw_hz and self.vbw_hz and self.vbw_hz < 0.9 * VBW_PER_RBW * self.rbw_hz)

    def covers(self, frequency_hz: float) -> bool:
        return self.first_hz < frequency_hz < self.last_hz

    def too_coarse_reason(self, channel: Channel) -> str | None:
        """Return why these sweeps are too coarse to measure the channel, or None."""
        step_hz = min(channel.necessary_bandwidth_hz, self.span_hz) / FEWEST_BAND_BINS
        if self.step_hz > step_hz:
            return (
                f"its {self.points} points are {format_hertz(self.step_hz)} apart, "
                f"and must be within {format_hertz(step_hz)}"
            )
        if self.resolution_hz > (widest_hz := NOISE_BANDWIDTH_BINS * step_hz):
            return (
                f"its RBW is {format_hertz(self.resolution_hz)}, "
                f"and must be under {format_hertz(widest_hz)}"
            )
        return None
