"""Loopback analyzers that sweep a simulated scene, use each make's commands and inject faults."""

import os
import re
import select
import socketserver
import struct
import tempfile
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path

import numpy as np

from . import radios, scenes
from .swept import Sweeps

MAKES = ("keysight", "rs", "rigol", "siglent")
TOP_HZ = 1.5e9
_SWEEP_S = 0.002
_ONE_THREE = [m * 10**e for e in range(7) for m in (1, 3)]
_DIALECTS = {
    # The identity, the fixed number of points (0 if adjustable), the commands for the detector,
    # trace mode, format and attenuation, and the trace query.
    "keysight": ("Keysight Technologies,N9020B,MY1,A.2", 0, "DET:TRAC1", "TRAC1:TYPE", "FORM",
                 "POW:ATT", "TRAC? TRACE1"),
    "rs": ("Rohde&Schwarz,FSV-7,1307/1,3.4", 0, "DET", "DISP:TRAC:MODE", "FORM",
           "INP:ATT", "TRAC? TRACE1"),
    "rigol": ("Rigol Technologies,DSA815,DSA8A1,00.01", 601, "DET", "TRAC1:MODE", "FORM:TRAC:DATA",
              "POW:RF:ATT", "TRAC:DATA? TRACE1"),
    "siglent": ("Siglent Technologies,SSA3021X,SSA3X1,1.2", 751, "DET:TRAC1", "TRAC1:MODE", "FORM",
                "POW:RF:ATT", "TRAC:DATA? 1"),
}  # fmt: skip


class _Analyzer:
    """Set `fault` to disturb the next trace: `late` by `late_s`, `hang`, `close` or `interfere`."""

    late_s = 2.0

    def __init__(self, transmitters):
        self.sweeps = Sweeps(scenes.source(transmitters, radios.RATE_HZ, noise_dbfs_per_hz=-120))
        self.fault, self.log = None, []

    def take_fault(self):
        fault, self.fault = self.fault, None
        if fault == "late":
            time.sleep(self.late_s)
        return fault


class ScpiAnalyzer(_Analyzer):
    """An SCPI analyzer on a loopback port. `source` is its `[source]` table."""

    sweep_s, trigger_delay_s = _SWEEP_S, 0

    def __init__(self, make, protocol="socket", transmitters=radios.BAND):
        super().__init__(transmitters)
        self.make, self.errors = make, []
        self.identity, fixed_points, *self._headers = _DIALECTS[make]
        detector, mode, form, attenuation, _ = self._headers
        # Unsuitable settings, as a previous user might leave them.
        self.state = {
            detector: "NEG", mode: "MAXH", form: "REAL,32", attenuation: "10", "UNIT:POW": "DBUV",
            "INIT:CONT": "ON", "FREQ:CENT": 1e9, "FREQ:SPAN": 1e6, "BAND:RES": 1e4, "BAND:VID": 10,
        }  # fmt: skip
        self.state |= {"SWE:POIN": 401} if not fixed_points else {}
        self.state |= {"SWE:COUN": 0, "DISP:TRAC:Y:RLEV": 0} if make == "rs" else {}
        self._fixed_points, self._shown, self._swept = fixed_points, np.full(751, -20.0), None
        self._due_s, self._lock = 0, threading.Lock()
        handler = _Vxi11 if protocol == "vxi11" else _RawSocket
        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler)
        self._server.daemon_threads, self._server.analyzer = True, self
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        port = self._server.server_address[1]
        self.source = {"driver": "scpi", "host": "127.0.0.1", "port": port, "protocol": protocol}

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, line):
        """Return the reply. Raise `ConnectionError` to disconnect, or `TimeoutError` to hang."""
        commands = [command.strip().lstrip(":") for command in line.split(";")]
        fault = self.take_fault() if self._headers[-1] in commands else None
        if fault in ("hang", "close"):
            raise TimeoutError if fault == "hang" else ConnectionError
        with self._lock:
            if fault == "interfere":
                self.state["FREQ:SPAN"] /= 2
            self.log += commands
            replies = [reply for reply in map(self._execute, commands) if reply is not None]
        ending = "\n\0" if self.make == "siglent" else "\n"
        return (";".join(replies) + ending).encode() if replies else b""

    def _execute(self, command):
        header, _, value = command.partition(" ")
        first_hz, last_hz = self._axis()
        reported = {
            "FREQ:STAR": first_hz,
            "FREQ:STOP": last_hz,
            "SWE:TIME": self.sweep_s,
        } | self.state
        if command == self._headers[-1]:
            return self._trace()
        if header == "INIT:IMM":
            return self._start_sweep()
        if header == "*OPC?":
            if self.make != "siglent":
                time.sleep(max(0, self._due_s - time.monotonic()))
            return "1"
        if header in ("*IDN?", "*CLS"):
            return self.identity if header == "*IDN?" else self.errors.clear()
        if header == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        if header.endswith("?") and header[:-1] in reported:
            return f"{float(reported[header[:-1]]):+.11E}"
        if header in self.state:
            self.state[header] = self._accepted_value(header, value)
            return None
        self.errors.append('-113,"Undefined header"')
        if header.endswith("?") and self.make == "rigol":
            raise TimeoutError
        return None

    def _accepted_value(self, header, value):
        if not header.startswith(("FREQ", "BAND")):
            return value
        if header.startswith("FREQ"):
            return min(float(value), TOP_HZ)
        steps = {
            "keysight": [float(f"{10 ** (n / 24):.2g}") for n in range(160)],
            "rs": [m * 10**e for e in range(7) for m in (1, 2, 3, 5)],
        }.get(self.make, _ONE_THREE)
        if self.make == "rigol":
            return max(step for step in steps if step <= max(float(value), 100))
        if self.make == "siglent":
            return min(step for step in steps if step >= float(value))
        return min(steps, key=lambda step: abs(step - float(value)))

    def _axis(self):
        center_hz = self.state["FREQ:CENT"]
        half_hz = min(self.state["FREQ:SPAN"] / 2, TOP_HZ - center_hz)
        return center_hz - half_hz, center_hz + half_hz

    def _start_sweep(self):
        time.sleep(self.trigger_delay_s)
        detector, mode = (self.state[word] for word in self._headers[:2])
        points = self._fixed_points or int(self.state["SWE:POIN"])
        kind = {"POS": "peak", "SAMP": "sample"}[detector]
        power = self.sweeps.power(*self._axis(), points, self.state["BAND:RES"], kind)[0]
        self._swept = 10 * np.log10(power) + (0 if self.state["UNIT:POW"] == "DBM" else 107)
        assert mode == "WRIT"
        self._due_s = time.monotonic() + self.sweep_s

    def _trace(self):
        if time.monotonic() >= self._due_s:  # until then, the previous sweep is shown
            self._shown = self._swept
        assert self.state[self._headers[2]] == "ASC"
        cells = [f"{level:.6e}" for level in self._shown]
        if self.make == "rigol":
            text = " " + ", ".join(cells)
            return f"#9{len(text):09}{text}"
        return ",".join(cells) + ("," if self.make == "siglent" else "")


class _RawSocket(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        analyzer = self.server.analyzer
        with suppress(ConnectionError):
            if analyzer.make == "siglent":
                self.wfile.write(b"Welcome to the SCPI instrument 'Siglent SSA3021X'\r\n>>\0")
            with suppress(TimeoutError):
                for line in self.rfile:
                    self.wfile.write(analyzer.answer(line.decode().strip()))
            self.rfile.read()


class _Vxi11(socketserver.StreamRequestHandler):
    """The VXI-11 core channel, in ONC RPC records. Its output queue outlasts a connection."""

    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):
            with suppress(TimeoutError):
                while mark := self.rfile.read(4):
                    call = self.rfile.read(int.from_bytes(mark) & 0x7FFFFFFF)
                    result = self._call(int.from_bytes(call[20:24]), call[40:])
                    reply = call[:4] + struct.pack(">5I", 1, 0, 0, 0, 0) + result
                    self.wfile.write(struct.pack(">I", 0x80000000 | len(reply)) + reply)
            self.rfile.read()

    def _call(self, procedure, arguments):
        server = self.server
        queued = getattr(server, "queued", b"")
        if procedure == 10:  # create_link
            return struct.pack(">4I", 0, 1, 0, 4096)
        if procedure == 11:  # device_write
            size = int.from_bytes(arguments[16:20])
            reply = server.analyzer.answer(arguments[20 : 20 + size].decode().strip())
            server.queued = getattr(server, "queued", b"") + reply.rstrip(b"\0")
            return struct.pack(">2I", 0, size)
        if procedure == 12:  # device_read
            data = queued[: min(int.from_bytes(arguments[4:8]), queued.find(b"\n") + 1)]
            server.queued = queued[len(data) :]
            error, reason = (0, 4 if data.endswith(b"\n") else 1) if data else (15, 0)
            return struct.pack(">3I", error, reason, len(data)) + data + bytes(-len(data) % 4)
        if procedure == 15:  # device_clear
            server.queued = b""
        return bytes(4)


class TinySa(_Analyzer):
    """A tinySA on a pseudo-terminal, reached through a symbolic link like those of udev."""

    def __init__(self, is_ultra=True, transmitters=radios.BAND):
        super().__init__(transmitters)
        self._is_ultra, self._rbw_hz, self._is_open = is_ultra, 600e3, True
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
        rbws_hz = ([200, 1e3] if self._is_ultra else []) + [3e3, 1e4, 3e4, 1e5, 3e5, 6e5]
        if command == "version":
            return (
                ["tinySA4_v1.4-143", "HW Version:V0.4.5.1"] if self._is_ultra else ["tinySA_v1.3"]
            )
        if command == "rbw" and values:
            self._rbw_hz = min(hz for hz in rbws_hz if hz >= 1e3 * float(values[0]))
        elif command == "rbw":
            reported = [f"{self._rbw_hz / 1e3:.2f}kHz"] if self._is_ultra else []
            return ["usage: rbw 2..600|auto", *reported]
        elif command == "scan":
            return self._scan(*map(int, values))
        return [] if command in ("rbw", "attenuate", "calc", "resume") else [f"{command}?"]

    def _scan(self, first_hz, last_hz, points, mask):
        if points > (450 if self._is_ultra else 290) or mask != 3:
            return ["scan point count is invalid"]
        if points == 2:
            return [f"{hz} -1.000000e+02 0.000000000 " for hz in (first_hz, last_hz)]
        time.sleep(_SWEEP_S)
        power = self.sweeps.power(first_hz, last_hz, points, self._rbw_hz)[0]
        rows = zip(np.linspace(first_hz, last_hz, points), 10 * np.log10(power), strict=True)
        lines = (f"{hz:.0f} {round(level * 32) / 32:.6e} 0.000000000 " for hz, level in rows)
        return [re.sub(r"-1\.000000e\+02", "-:.000000e+01", line) for line in lines]


def start(kind, **options):
    """Start an analyzer. `kind` is `tinysa`, or a make with an optional `+vxi11`."""
    return TinySa(**options) if kind == "tinysa" else ScpiAnalyzer(*kind.split("+"), **options)
