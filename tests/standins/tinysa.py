"""A tinySA's shell, modelled on its firmware's main.c, sa_cmd.c and sa_core.c."""

import os
import re
import select
import tempfile
import threading
import time
import tty
from pathlib import Path

import numpy as np

from . import radios
from .analyzer import OVER_DBM, SWEEP_S, Analyzer


class TinySa(Analyzer):
    """A tinySA on a pseudo-terminal, reached through a symbolic link like those of udev.

    The Ultra has the current firmware. The basic model has an early one, which reports fewer
    settings. Commands in `ignored` have no effect. The antenna is on the connector `antenna`.
    """

    def __init__(self, is_ultra=True, transmitters=radios.BAND):
        super().__init__(transmitters)
        self._is_ultra, self._rbw_hz, self._is_open = is_ultra, 600e3, True
        self._most_points = 450 if is_ultra else 290
        self.ignored, self.antenna, self.has_transmitted = set(), "low", False
        # Unsuitable settings, as a previous user might leave them.
        self.connector, self.direction, self.is_muted = "low", "input", False
        self.unit, self.calc, self.is_frozen, self.attenuation_db = "dBuV", "maxh", is_ultra, 0
        self._sweep = [88_000_000, 108_000_000, 101]
        self._folder = tempfile.TemporaryDirectory()
        self._link = Path(self._folder.name) / "ttyACM0"
        self._plug_in()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        self.source = {"driver": "tinysa", "port": str(self._link)}

    def close(self):
        self._is_open = False
        self._thread.join()
        self._unplug()
        self._folder.cleanup()

    def _plug_in(self):
        self._ours, self._theirs = os.openpty()
        os.set_blocking(self._ours, False)
        tty.setraw(self._theirs)
        self._link.symlink_to(os.ttyname(self._theirs))

    def _unplug(self):
        self._link.unlink()
        os.close(self._ours)
        os.close(self._theirs)

    def _serve(self):
        typed = b""
        while self._is_open:
            if select.select([self._ours], [], [], 0.05)[0]:
                *lines, typed = (typed + os.read(self._ours, 256)).split(b"\r")
                for line in lines:
                    self._reply(line.decode()[:47])

    def _reply(self, line):
        self.log.append(line)
        fault = self.take_fault() if line.startswith("scan") else None
        self.unit = "dBmV" if fault == "unit" else self.unit
        if fault == "close":
            self._unplug()
            self._plug_in()
        elif fault != "hang":
            lines = self._execute(*line.split()) if line else []
            lines = lines[:1] if fault == "interfere" else lines
            unsent = ("\r\n".join([line, *lines]) + "\r\nch> ").encode()
            while unsent and select.select([], [self._ours], [], 0.5)[1]:
                unsent = unsent[os.write(self._ours, unsent) :]

    def _execute(self, command, *values):
        if (values and command in self.ignored) or command in ("pause", "resume"):
            return []
        handler = getattr(self, f"_do_{command}", None)
        return (handler(*values) or []) if handler else [f"{command}?"]

    def _usage(self, text, current):
        return [f"usage: {text}", *[current] * self._is_ultra]

    def _range_hz(self):
        if self.connector == "high":
            return 240_000_000, 959_000_000
        return 0, 800_000_000 if self._is_ultra else 350_000_000

    def _do_version(self):
        return ["tinySA4_v1.4-143", "HW Version:V0.4.5.1"] if self._is_ultra else ["tinySA_v1.3"]

    def _do_mode(self, connector, direction):
        if self._is_ultra and connector != "low":
            return ["usage: mode [low] input|output"]
        if (connector, direction) != (self.connector, self.direction):
            self.connector, self.direction, self.is_muted = connector, direction, True
            self.unit, self.calc, self.is_frozen, self.attenuation_db = "dBm", "off", False, 0
            self._sweep[:2] = self._range_hz()
        return None

    def _do_output(self, state):
        self.is_muted = state == "off"

    def _do_sweep(self, *values):
        if not values:
            return [" ".join(map(str, self._sweep))]
        self.has_transmitted |= self.direction == "output" and not self.is_muted
        first_hz, last_hz, points = map(int, values)
        ends_hz = np.clip([first_hz, last_hz], *self._range_hz()).tolist()
        self._sweep = [*ends_hz, min(points, self._most_points)]
        return None

    def _do_trace(self, *values):
        if not values:
            form = "1: {} -10.0 10.0 " if self._is_ultra else "0 {} ACTUAL 10.0 -10.0"
            return [form.format(self.unit)]
        if values == ("dBm",):
            self.unit = "dBm"
        elif self._is_ultra and values[:2] == ("1", "freeze"):
            self.is_frozen = values[2] == "on"
        else:
            return ["trace {dBm|dBmV|dBuV|V|W}"]
        return None

    def _do_calc(self, kind=None):
        self.calc = kind or self.calc
        return None if kind else self._usage("calc off|minh|maxh|maxd", self.calc.upper())

    def _do_attenuate(self, value=None):
        if value is None:
            return self._usage("attenuate 0..31|auto", f"{self.attenuation_db:.2f}")
        self.attenuation_db = 0 if value == "auto" else int(value)
        return None

    def _do_rbw(self, khz=None):
        if khz is None:
            return self._usage("rbw 2..600|auto", f"{self._rbw_hz / 1e3:.1f}kHz")
        rbws_hz = ([200, 1e3] if self._is_ultra else []) + [3e3, 1e4, 3e4, 1e5, 3e5, 6e5]
        self._rbw_hz = min(hz for hz in rbws_hz if hz >= 1e3 * float(khz))
        return None

    def _do_scan(self, *values):
        """Unlike `sweep`, this takes any frequency, and shows noise beyond the range."""
        first_hz, last_hz, points, _ = map(int, values)
        if first_hz > last_hz:
            return ["frequency range is invalid"]
        if points > (self._most_points if self._is_ultra else self._sweep[2]):
            return [f"sweep points exceeds range {self._most_points}"]
        self.has_transmitted |= self.direction == "output" and not self.is_muted
        lowest_hz, highest_hz = self._range_hz()
        hears = (self.connector, self.direction) == (self.antenna, "input")
        hears &= lowest_hz <= first_hz and last_hz <= highest_hz
        levels = np.full(points, -100.0)
        if points > 2 and hears and self.calc == "off" and not self.is_frozen:
            time.sleep(SWEEP_S)
            # The high input hears the scene 300 MHz further up.
            ends_hz = np.array([first_hz, last_hz]) - (300e6 if self.connector == "high" else 0)
            power = self.power(self.attenuation_db, *ends_hz.tolist(), points, self._rbw_hz)
            levels = 10 * np.log10(power)
        levels += OVER_DBM[self.unit.upper()]
        rows = zip(np.linspace(first_hz, last_hz, points), levels, strict=True)
        lines = (f"{hz:.0f} {round(level * 32) / 32:.6e} 0.000000000 " for hz, level in rows)
        return [re.sub(r"-1\.000000e\+02", "-:.000000e+01", line) for line in lines]
