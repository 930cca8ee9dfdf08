"""Scenes in which a receiver makes its own products, and true offenders that might pass for one."""

import numpy as np
import scipy.signal

from bandwarden.agent.alerts.tracker import AlertTracker
from bandwarden.agent.base.validation import convert
from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.monitoring.selftest.rulings import Rulings
from bandwarden.agent.monitoring.selftest.violations import ViolationScreen
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.selftest.suspect import Band, Suspect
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


def planned_center_hz(licenses):
    """Return the center that the plan chooses, from the scenes' center."""
    plan = make_plan(scenes.monitor_settings(source([]), licenses, 1))
    return plan.tuning.center_hz - scenes.CENTER_HZ


class Sensor:
    """The daemon's way from samples to alerts, on the simulator's clock and without a broker."""

    def __init__(self, table, licenses=(LICENSE,), interval_s=1.0, settling_s=0.0, **alerts):
        """`settling_s` is lost at each change of settings in a test, as it is with a real radio."""
        settings = scenes.monitor_settings(table, list(licenses), interval_s)
        self.monitor = open_monitor(settings, live=True)
        self.receiver = self.monitor._receiver
        self.receiver._live = False
        self._lose_time_in_trials(settling_s)
        self.results, self.alerts, self.tested_s = [], [], 0.0
        self._tracker, self._alerts = AlertTracker(b""), AlertsTable(**alerts)
        self._screen = ViolationScreen(
            Rulings(lambda: self.monitor.tester, lambda: self.now_s),
            lambda name: self._tracker.violations_to_alert(name, self._alerts),
        )
        self._run = self.monitor.run(None)

    @property
    def now_s(self):
        return self.receiver._blocks_sent * self._block_s

    def change_scene(self, transmitters):
        placed = convert(source(transmitters), SimSource).transmitters
        self.receiver._seeded = [(each, seed) for seed, each in enumerate(placed)]
        self.receiver._start_rendering()

    def run_until(self, end_s):
        """Run to that time or to the first alert. `alerts` holds each alert with its time."""
        while self.now_s < end_s and not self.alerts:
            was_testing, started_s = self.monitor.tester.is_testing, self.now_s
            for each in self._screen.screen(next(self._run)):
                self.results.append(each.result)
                if each.withdraws_count:
                    self._tracker.withdraw_count(each.result.license)
                if alert := self._tracker.update(
                    each.result, self._alerts, True, each.confirmation
                ):
                    self.alerts.append((self.now_s, alert))
            self.tested_s += was_testing * (self.now_s - started_s)
        return self

    def test(self, offset_hz=SUSPECT_HZ, width_hz=16e3):
        """Test what the next 0.4 s show in that band, whatever the checks make of it."""
        blocks = []
        self.monitor.listener = blocks.append
        while sum(each.block.raw.nbytes for each in blocks) < 0.4 * RATE_HZ * 4:
            next(self._run)
        self.monitor.listener, last = None, blocks[-1]
        raw = b"".join(each.block.raw for each in blocks if each.gain_db == last.gain_db)
        samples = last.format.decode(raw)
        hz, _, power = scipy.signal.spectrogram(
            samples, RATE_HZ, "hann", 4096, detrend=False, return_onesided=False
        )
        middle_hz = scenes.CENTER_HZ + offset_hz
        levels = power[abs(last.center_hz + hz - middle_hz) < width_hz / 2].sum(0) * RATE_HZ / 4096
        level_dbfs = 10 * np.log10(levels[levels > levels.max() / 4].mean())
        band = Band(middle_hz - width_hz / 2, middle_hz + width_hz / 2)
        tester = self.monitor.tester
        tester.start([Suspect("suspect", band, level_dbfs, last.center_hz, last.gain_db)])
        while tester.is_testing:
            next(self._run)
        return tester.take_findings()[0]

    @property
    def dismissed(self):
        return [result for result in self.results if "receiver_product" in result.flags]

    @property
    def _block_s(self):
        return self.receiver._block_samples / self.receiver._source.sample_rate

    def _lose_time_in_trials(self, settling_s):
        receiver, set_trial = self.receiver, self.receiver.set_trial

        def settle(trial):
            set_trial(trial)
            receiver._blocks_sent += settling_s / self._block_s
            receiver._start_rendering()

        if settling_s:
            receiver.set_trial = settle
