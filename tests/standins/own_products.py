"""Scenes in which a receiver makes its own products, and true offenders that might pass for one."""

from pathlib import Path

from bandwarden.agent.base.validation import convert
from bandwarden.drivers.sim.receiver import SimSource

from . import scenes

RATE_HZ = 256e3
SUSPECT_HZ = 40e3
WIDE = {"modulation": "gmsk", "symbol_rate": 16e3}
"""About 14 kHz wide, which is too much for `LICENSE`."""
LICENSE = scenes.license("8K00F1D", SUSPECT_HZ, "suspect")
NEIGHBOR = {"modulation": "gmsk", "symbol_rate": 8e3, "offset_hz": -65e3, "level_dbfs": -35}
OFFENDER = WIDE | {"offset_hz": SUSPECT_HZ, "level_dbfs": -50}
PARENTS = [
    {"modulation": "carrier", "offset_hz": SUSPECT_HZ + 190e3, "level_dbfs": -20},
    WIDE | {"offset_hz": SUSPECT_HZ + 380e3, "level_dbfs": -20},
]
"""Both lie outside the captured band, and 2 f1 - f2 falls on `LICENSE`, at about -50 dBFS."""
COMPRESSES = {"intercept_dbfs": -5}


def source(transmitters, flaws=None, **settings):
    """Return the table of a simulator whose center and gain are free."""
    settings = {"format": "cs16", "noise_dbfs_per_hz": -125, "flaws": flaws or {}} | settings
    table = scenes.source(transmitters, RATE_HZ, **settings)
    return table if "center" in settings else {k: v for k, v in table.items() if k != "center"}


def simulator(table):
    """Return an unpaced simulator that is tuned to the scenes' center, and its capabilities."""
    settings = convert(table, SimSource)
    receiver = settings.open(Path(), live=False)
    receiver.tune(scenes.CENTER_HZ)
    return receiver, settings.capabilities(Path())
