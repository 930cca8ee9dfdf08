"""What the stand-in analyzers share: a simulated scene, a log of commands, and faults."""

import time

from . import radios, scenes
from .swept import Sweeps

SWEEP_S = 0.002
OVER_DBM = {"DBM": 0, "DBMV": 47, "DBUV": 107}  # in 50 ohms


class Analyzer:
    """Set `fault` to disturb the next trace.

    The faults are `late` by `late_s`, `hang`, `close`, `interfere`, and a change of `unit`.
    """

    late_s = 2.0

    def __init__(self, transmitters):
        self.sweeps = Sweeps(scenes.source(transmitters, radios.RATE_HZ, noise_dbfs_per_hz=-120))
        self.fault, self.log = None, []

    def take_fault(self):
        fault, self.fault = self.fault, None
        if fault == "late":
            time.sleep(self.late_s)
        return fault
