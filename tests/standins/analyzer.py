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
        self.fault, self.log, self._products = None, [], None

    def overload(self, products):
        """Add third-order products of the mixer, with these levels at 10 dB of attenuation."""
        self._products = Sweeps(scenes.source(products, radios.RATE_HZ, noise_dbfs_per_hz=-160))

    def power(self, attenuation_db, *sweep):
        """Return a sweep as shown. A product falls by three steps, and one is added back."""
        power = self.sweeps.power(*sweep)[0]
        if self._products:
            power = power + self._products.power(*sweep)[0] * 10 ** ((10 - attenuation_db) / 5)
        return power

    def take_fault(self):
        fault, self.fault = self.fault, None
        if fault == "late":
            time.sleep(self.late_s)
        return fault
