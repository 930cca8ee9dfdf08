"""A real scan of the FM band, by Anatel. Its list of stations is model-labelled."""

import numpy as np

from bandwarden.core.meters.swept.band import SweptBandMeter
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.core.occupancy.band import Band
from standins.processes import RECORDINGS

PATH = RECORDINGS.parent / "bands/fm_band_anatel.csv"
NOISE_DBUV = 0.6
STATIONS_MHZ = (
    *(88.7, 89.3, 90.1, 91.3, 92.3, 93.1, 94.3, 95.9, 96.5, 97.5, 100.1, 100.5, 101.3, 102.5),
    *(102.9, 103.3, 103.9, 104.3, 104.7, 105.3, 106.1, 107.5),
)


def scan():
    meter = SweptBandMeter(Setup(88e6, 108e6, 1601, "dBuV"), Band(88e6, 108e6, 200e3, 88.1e6))
    for row, line in enumerate(PATH.read_text().splitlines()):
        meter.add(np.array(line.split(",")[6:], float), 0.24 * row, 0.24)
    return meter.take()


def stations_in(scan):
    """Return, for each station, the emitters over 60 kHz wide that lie within 30 kHz of it."""
    wide = [each for each in scan.emitters if each.bandwidth_hz > 60e3]
    return [[e for e in wide if abs(e.frequency_hz - 1e6 * mhz) < 30e3] for mhz in STATIONS_MHZ]
