"""Filters one emission out of the IQ segments, and checks what could distort its classification."""

from dataclasses import replace

import numpy as np

from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.baseband.downconverter import Downconverter, Iq, Passband
from bandwarden.core.baseband.excerpts import Excerpts, strongest_part
from bandwarden.core.itu.families import ANY, Classification
from bandwarden.core.spectrum._curves import smoothed

from .recognition import recognize

_MARGIN, _SLOPE, _STEEPEST = 0.15, 0.2, 0.08  # of the emission's width
_FEWEST_SAMPLES = 64
_FOREIGN_SHARE = 0.05
_CONSTANT_ENVELOPE_VARIANCE = 0.02
_DYNAMIC_RANGE = 1e-6  # the least noise power assumed, relative to the strongest sample
_FLAG_CAVEATS = {
    "interference": "other energy is near",
    "mirror_image": "a mirror image is near",
    "spur": "a spur is near",
}


class ChannelIq:
    """Collects one channel's IQ from several segments, and classifies it."""

    def __init__(self, measurement: Measurement, narrowest_hz: float) -> None:
        self.measurement, self._passband = measurement, _passband(measurement, narrowest_hz)
        self._has_dc_spike = "dc_spike" in measurement.flags and (
            self._passband.low_stop_hz < 0 < self._passband.high_stop_hz
        )
        self._clean: list[Iq] = []
        self._clipped: list[Iq] = []
        self._rate_hz = self._center_hz = 0.0

    @property
    def runs(self) -> list[Iq]:
        return self._clean or self._clipped

    def add(self, downconverter: Downconverter, is_clipped: bool) -> None:
        samples, self._rate_hz, self._center_hz = downconverter.baseband(self._passband)
        if len(samples) < _FEWEST_SAMPLES or not 1e-15 < np.abs(samples).max() < 1e15:
            return
        (self._clipped if is_clipped else self._clean).append(strongest_part(samples))

    def _recognize(self, runs: list[Iq]) -> Classification:
        measurement = self.measurement
        peak = max(max(float(np.abs(run).max()) for run in runs), 1e-15)
        noise_power = measurement.noise_per_hz * self._passband.noise_bandwidth_hz / peak**2
        excerpts = Excerpts(
            [run / np.float32(peak) for run in runs],
            self._rate_hz,
            max(noise_power, _DYNAMIC_RANGE),
            emission_width_hz(measurement),
        )
        return recognize(excerpts, measurement.channel.necessary_bandwidth_hz)

    def _without_dc(self, run: Iq) -> Iq:
        spike = np.exp(-2j * np.pi * self._center_hz / self._rate_hz * np.arange(len(run)))
        return np.asarray(run - spike * np.vdot(spike, run) / len(run), np.complex64)

    def classification(self) -> Classification:
        measurement, classification = self.measurement, self._recognize(self.runs)
        if self._has_dc_spike:
            # If the envelope is constant with the line in it, the line is the emission's carrier.
            variance = classification.features.get("envelope_variance", 1)
            self._has_dc_spike = (
                classification.family not in ("fm", "fsk") or variance > _CONSTANT_ENVELOPE_VARIANCE
            )
        if self._has_dc_spike:
            classification = self._recognize([self._without_dc(run) for run in self.runs])
        if (measurement.on_air_share or 0) < 1:
            classification = replace(classification, is_continuous=False)
        if classification.alternatives != ANY and (caveat := self._caveat(classification)):
            return replace(
                classification, reason=f"{classification.reason}; but {caveat}", alternatives=ANY
            )
        return classification

    def _caveat(self, classification: Classification) -> str | None:
        """Return why the classification may be wrong, or None if it is reliable."""
        estimate, flags = self.measurement.estimate, self.measurement.flags
        assert estimate
        if not self._clean:
            return "the receiver clipped"
        middle_hz = (estimate.lower_edge_hz + estimate.upper_edge_hz) / 2
        is_inside = abs(middle_hz) < self.measurement.channel.necessary_bandwidth_hz / 2
        if not estimate.low_hz or not is_inside:
            return "it may not be the licensee's"
        if _shares_its_band(self.measurement):
            return "another signal lies on it"
        if classification.has_symbols:
            return None
        if estimate.truncated:
            return "part of it is out of sight"
        if self._has_dc_spike:
            return "the receiver's DC spike is in it"
        # The sum of two signals never has a constant envelope or matching sidebands.
        caveats = [text for flag, text in _FLAG_CAVEATS.items() if flag in flags]
        return caveats[0] if caveats and classification.family not in ("am", "fm") else None


def _shares_its_band(measurement: Measurement) -> bool:
    """Whether the IQ holds another signal.

    A signal that was removed from the spectrum, or that overlaps the emission at a valley, is still
    present in the IQ.
    """
    reading = measurement.reading
    assert reading
    assert reading.detection.emission
    extent, detection = reading.detection.emission.extent, reading.detection
    taken_out = (reading.spectrum.average - detection.spectrum.average)[extent.bins]
    if 0 <= (dc_bin := detection.spectrum.dc_bin - extent.bins.start) < len(taken_out):
        taken_out[max(0, dc_bin - 4) : dc_bin + 5] = 0  # the DC spike is handled separately
    own = detection.average.power[extent.bins]
    valleys = [
        own[end]
        for end, side in ((0, extent.lower), (-1, extent.upper))
        if side.ending is Ending.VALLEY
    ]
    return bool(
        taken_out.sum() > _FOREIGN_SHARE * own.sum()
        or max(valleys, default=0) > _FOREIGN_SHARE * own.max()
        or reading.detection.emission.attribution.sure_bins != extent.bins
        or (measurement.estimate and measurement.estimate.method == "beta_neighbor_silent")
    )


def emission_width_hz(measurement: Measurement) -> float:
    assert measurement.estimate
    return max(measurement.estimate.hz, measurement.channel_sweeps.bin_hz)


def _passband(measurement: Measurement, narrowest_hz: float) -> Passband:
    """Fit a filter around the measured emission.

    A filter that cut into FM would turn it into AM.
    """
    channel, estimate, trace = measurement.channel, measurement.estimate, measurement.trace
    assert estimate
    assert trace
    middle_hz, width_hz = (estimate.lower_edge_hz + estimate.upper_edge_hz) / 2, estimate.hz
    if width_hz < channel.necessary_bandwidth_hz / 4:  # a carrier, and perhaps faint sidebands
        width_hz = channel.necessary_bandwidth_hz / (1 + 2 * _MARGIN)
    width_hz = max(width_hz, narrowest_hz)
    levels, corners = smoothed(trace.power, 1), []
    for side in (-1, 1):
        edge_hz, room_hz = middle_hz + side * width_hz / 2, (_MARGIN + _SLOPE) * width_hz
        steps_hz = np.linspace(0, room_hz, 15)
        places = trace.position(edge_hz) + side * steps_hz / trace.bin_hz
        beyond = np.interp(places, np.arange(len(levels)), levels)
        valley = int(beyond.argmin())
        if beyond[valley:].max() > 3 * beyond[valley]:  # a neighbor
            room_hz = max(float(steps_hz[valley]), _STEEPEST * width_hz)
        slope_hz = max(room_hz * _SLOPE / (_MARGIN + _SLOPE), _STEEPEST * width_hz)
        corners += [edge_hz + side * room_hz, edge_hz + side * (room_hz - slope_hz)]
    return Passband(*sorted(channel.offset_hz + corner for corner in corners))
