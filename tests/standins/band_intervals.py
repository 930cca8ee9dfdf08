"""Makes up the intervals of a watched band, with stated emitters and occupancy."""

import numpy as np

from bandwarden.agent.base.validation import convert
from bandwarden.agent.config.band import BandTable
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.band.licensed_bands import LicensedBands
from bandwarden.agent.monitoring.band.watch import BandWatch
from bandwarden.core.licensing.license import License
from bandwarden.core.occupancy.band import Band
from bandwarden.core.occupancy.counts import Count, Occupancy
from bandwarden.core.occupancy.emitter import Emitter
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.core.occupancy.waterfall import Waterfall

BAND = Band(154e6, 159e6, columns=4)
INTERVAL_S = 10


def watch_of(licenses=(), period_s=900, **keys):
    table = BandTable("vhf", BAND.start_hz, BAND.stop_hz)
    licensed = LicensedBands(convert(list(licenses), list[License]))
    return BandWatch(table, BAND, licensed, period_s, **keys)


def emitter(center_hz, started_s, width_hz=8000, power=1e-3, product=None):
    edges_hz = center_hz - width_hz / 2, center_hz + width_hz / 2
    times_s = INTERVAL_S, INTERVAL_S, started_s, started_s + INTERVAL_S
    return Emitter(*edges_hz, power, 30, *times_s, product)


def interval(started_s, emitters=(), busy=0, heard=(BAND.start_hz, BAND.stop_hz), **keys):
    counts = {heard: Count(busy * INTERVAL_S, INTERVAL_S)}
    occupancy = Occupancy(BAND, counts, np.zeros(0), np.zeros(0))
    sums = [np.full(4, INTERVAL_S * value) for value in (1e-9, 1e-9, 1.0)]
    waterfall = Waterfall(BAND, np.array([started_s]), np.full((1, 4), -90, np.float32), *sums)
    times_s = started_s, started_s + INTERVAL_S
    scan = BandScan(BAND, "dBFS", 400, *times_s, tuple(emitters), occupancy, waterfall)
    return BandInterval("vhf", scan, **keys)
