"""Loopback analyzers that sweep a simulated scene, use each make's commands and inject faults."""

import re
import socketserver
import struct
import threading
import time
from contextlib import suppress

import numpy as np

from . import radios
from .analyzer import OVER_DBM, SWEEP_S, Analyzer
from .tinysa import TinySa

MAKES = ("keysight", "rs", "rigol", "siglent")
TOP_HZ = 1.5e9
_ONE_THREE = [m * 10**e for e in range(7) for m in (1, 3)]
_REFERENCE_LEVELS = {"rs": "DISP:TRAC:Y:RLEV", "rigol": "DISP:WIN:TRAC:Y:RLEV"}
LOWEST_REFERENCE_DBM = -100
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


class ScpiAnalyzer(Analyzer):
    """An SCPI analyzer on a loopback port. `source` is its `[source]` table.

    It takes the headers in `ignored` without an error and without effect. The Siglent follows its
    programming guide: it knows only the spelling BWIDth, has no error queue, and clamps numbers.
    """

    sweep_s, trigger_delay_s = SWEEP_S, 0

    def __init__(self, make, protocol="socket", transmitters=radios.BAND):
        super().__init__(transmitters)
        self.make, self.errors, self.ignored = make, [], set()
        self.identity, fixed_points, *self._headers = _DIALECTS[make]
        detector, mode, form, attenuation, _ = self._headers
        # Unsuitable settings, as a previous user might leave them.
        self.state = {
            detector: "NEG", mode: "MAXH", form: "REAL,32", attenuation: "10", "UNIT:POW": "DBUV",
            "INIT:CONT": "ON", "FREQ:CENT": 1e9, "FREQ:SPAN": 1e6, "BAND:RES": 1e4, "BAND:VID": 10,
        }  # fmt: skip
        self.state |= {"SWE:POIN": 401} if not fixed_points else {}
        self.state |= {"SWE:COUN": 0} if make in ("rs", "siglent") else {}
        self.state |= {"TRIG:SOUR": "EXT", "FILT:TYPE": "EMI"} if make == "siglent" else {}
        self.state[_REFERENCE_LEVELS.get(make, "DISP:WIND:TRAC:Y:RLEV")] = 0
        self._fixed_points, self._shown, self._swept = fixed_points, np.full(751, -20.0), None
        self._due_s, self._lock = 0, threading.Lock()
        handler = _Vxi11 if protocol == "vxi11" else _RawSocket
        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler)
        self._server.daemon_threads, self._server.analyzer = True, self
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        port = self._server.server_address[1]
        self.source = {"driver": "scpi", "host": "127.0.0.1", "port": port, "protocol": protocol}

    @property
    def attenuation_db(self):
        return float(self.state[self._headers[3]])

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
            if fault == "unit":
                self.state["UNIT:POW"] = "DBMV"
            self.log += commands
            replies = [reply for reply in map(self._execute, commands) if reply is not None]
        ending = "\n\0" if self.make == "siglent" else "\n"
        return (";".join(replies) + ending).encode() if replies else b""

    def _execute(self, command):
        header, _, value = self._in_common_spelling(command).partition(" ")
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
            return _reply_for(reported[header[:-1]])
        if header in self.state:
            self.state[header] = self._accepted_value(header, value)
            return None
        self.errors.append('-113,"Undefined header"')
        if header.endswith("?") and self.make == "rigol":
            raise TimeoutError
        return None

    def _in_common_spelling(self, command):
        if self.make != "siglent":
            return command
        return re.sub("^(BAND|SYST:ERR)", "UNKNOWN", command).replace("BWID", "BAND")

    def _accepted_value(self, header, value):
        if header in self.ignored:
            return self.state[header]
        if header.endswith("RLEV"):
            return max(float(value), LOWEST_REFERENCE_DBM)
        if header.endswith("ATT"):
            step_db = {"keysight": 2, "rs": 5}.get(self.make, 1)
            return str(min(step_db * round(float(value) / step_db), 50))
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
        if self.state.get("TRIG:SOUR") == "EXT":  # it waits for ever, and shows the old trace
            self._swept = self._shown
            return
        detector, mode = (self.state[word] for word in self._headers[:2])
        points = self._fixed_points or int(self.state["SWE:POIN"])
        kind = "peak" if detector == "POS" else "sample"
        power = self.power(self.attenuation_db, *self._axis(), points, self.state["BAND:RES"], kind)
        self._swept = 10 * np.log10(power) + OVER_DBM[self.state["UNIT:POW"]]
        self._swept = self._swept if mode == "WRIT" else np.full(points, -20.0)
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


def _reply_for(value):
    """Booleans are returned as digits, and enumerations in their short form."""
    with suppress(ValueError):
        return f"{float(value):+.11E}"
    return {"ON": "1", "OFF": "0"}.get(value, value)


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


def start(kind, **options):
    """Start an analyzer. `kind` is `tinysa`, or a make with an optional `+vxi11`."""
    return TinySa(**options) if kind == "tinysa" else ScpiAnalyzer(*kind.split("+"), **options)
