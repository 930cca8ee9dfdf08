"""Passes an emitter's spectrum to the estimator that measures licenses."""

import numpy as np

from bandwarden.core.bandwidth.estimation.estimate import estimate_bandwidth
from bandwarden.core.bandwidth.pipeline.detecting import detect
from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.channel.channel import Channel, Framing
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.channel_sweeps import Analyzer, ChannelSweeps, SweepGroup
from bandwarden.core.channel.layout import FEWEST_BAND_BINS, lay_out
from bandwarden.core.channel.statistics import SweepStatistics
from bandwarden.core.itu.emission_classes import ClassSettings
from bandwarden.core.spectrum.trace import Power
from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum

from .band import Range
from .carrier import edges_around_carrier
from .emitter_spectrum import EmitterSpectrum

_UNKNOWN_CLASS = ClassSettings(trace="average", symmetric=False, carrier="sometimes")
_TALLIES = len(SweepStatistics.__dataclass_fields__)
_MOST_CHANGE = 0.15  # of the width; an edge further off belongs to another part of the spectrum


def edges_of(spectrum: EmitterSpectrum) -> Range | None:
    """Return the β% edges in hertz, or None if the spectrum has no power."""
    signal, lobes = spectrum.signal.astype(float), spectrum.lobes
    edges = beta_edges(signal[lobes], spectrum.beta_pct / 100)
    if not edges or edges[1] <= edges[0]:
        return None
    rough = lobes.start + edges[0], lobes.start + edges[1]
    lower, upper = edges_around_carrier(spectrum.without_neighbors(), rough) or estimated_edges(
        np.maximum(signal + spectrum.floor, 1e-3 * spectrum.floor),
        (spectrum.floor / spectrum.deviation) ** 2,
        rough,
        spectrum.beta_pct,
    )
    return spectrum.hz(lower), spectrum.hz(upper)


def estimated_edges(
    power: Power, averages: float, rough: tuple[float, float], beta_pct: float
) -> tuple[float, float]:
    """Return the β% edges of the emission that lies about between `rough`. All are in cells.

    Those stand if the estimator has too few cells, or finds something else there.
    """
    cells, width = len(power), rough[1] - rough[0]
    if width < FEWEST_BAND_BINS:
        return rough
    channel = Channel(sum(rough) / 2 - cells / 2, width, _UNKNOWN_CLASS, beta_pct)
    framing, zeros, tallies = Framing(cells, cells, 1), np.zeros(cells), np.zeros((_TALLIES, 5))
    tallies[0] = 1  # one sweep, which is the average
    group = SweepGroup(power, power, zeros, tallies)
    sweeps = ChannelSweeps(
        framing,
        lay_out(channel, framing, cells),
        1.0,
        1,
        TuningSpectrum(power, power, zeros, zeros, 1, 1, 0, 0, 0, 0),
        {0: group},
        Analyzer("", None, averages, 1.0),
    )
    detection = detect(ChannelSpectrum.of_tuning(channel, sweeps, group))
    estimate = estimate_bandwidth(detection, detection.emission) if detection.emission else None
    if not estimate:
        return rough
    middle = sweeps.layout.center_bin
    edges = middle + estimate.lower_edge_hz, middle + estimate.upper_edge_hz
    change = max(abs(edge - old) for edge, old in zip(edges, rough, strict=True))
    return edges if change < _MOST_CHANGE * width else rough
