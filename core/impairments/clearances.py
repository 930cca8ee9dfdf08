"""Remembers the emissions whose IQ showed no impairment, so that testing them again can wait."""

from typing import NamedTuple, Self

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel.channel import Channel

_LONGEST_S = 80.0  # a little less than a classification lasts, so that both are renewed together
_EDGE_DRIFT = 0.05  # in necessary bandwidths; half the usual tolerance
_LEVEL_DRIFT = 2.0  # 3 dB, which the scatter of an interval's mean power does not reach


class _Clearance(NamedTuple):
    lower_edge_hz: float
    upper_edge_hz: float
    powers: tuple[float, float]
    """The mean power in the band, and beside it."""
    at_s: float
    deviation_hz: float

    @classmethod
    def of(cls, measurement: Measurement, now_s: float) -> Self:
        assert measurement.estimate
        assert measurement.reading
        estimate, statistics = measurement.estimate, measurement.reading.group.statistics
        powers = statistics.power.mean, statistics.power_beside.mean
        deviation_hz = measurement.deviation.peak.hz if measurement.deviation else 0.0
        return cls(estimate.lower_edge_hz, estimate.upper_edge_hz, powers, now_s, deviation_hz)


class Clearances:
    """The latest negative test of each channel."""

    def __init__(self) -> None:
        self._latest: dict[Channel, _Clearance] = {}
        self._now_s = 0.0

    def wait(self, seconds: float) -> None:
        self._now_s += seconds

    def record(self, measurement: Measurement, is_unimpaired: bool) -> None:
        if is_unimpaired:
            self._latest[measurement.channel] = _Clearance.of(measurement, self._now_s)
        else:
            self._latest.pop(measurement.channel, None)

    def needs_test(self, measurement: Measurement, will_be_classified: bool) -> bool:
        """Whether the emission has changed since its last negative test, so that it may fail.

        Before a new classification a change of level counts too, since a product that has taken a
        station's place would fail the class check.
        """
        then = self._latest.get(measurement.channel)
        if then is None:
            return True
        # A product of FM stations deviates by the sum of their deviations.
        if measurement.deviation and measurement.deviation.peak.low_hz > then.deviation_hz:
            return True
        now, bn_hz = (
            _Clearance.of(measurement, self._now_s),
            measurement.channel.necessary_bandwidth_hz,
        )
        lower, upper = (
            now.lower_edge_hz - then.lower_edge_hz,
            now.upper_edge_hz - then.upper_edge_hz,
        )
        is_outside = max(-now.lower_edge_hz, now.upper_edge_hz) > bn_hz / 2
        drift_hz = max(abs(lower), abs(upper)) if is_outside else abs(lower + upper) / 2
        has_new_level = any(
            max(pair) > _LEVEL_DRIFT * min(pair)
            for pair in zip(now.powers, then.powers, strict=True)
        )
        is_stale = has_new_level or now.at_s - then.at_s > _LONGEST_S
        return drift_hz > _EDGE_DRIFT * bn_hz or (will_be_classified and is_stale)
