"""Stand-in radios that receive a simulated scene, follow tuning and gain, and inject faults."""

import json
import os
import socket
import socketserver
import subprocess
import tempfile
import threading
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

import numpy as np

from . import scenes
from .processes import free_port, wait_until

DRIVERS = ("rtlsdr", "rtl_tcp", "soapy_standin", "soapy_rtlsdr")
RATE_HZ = 1.024e6
OVERFLOW_S = 0.25  # as in air.h
_HERE = Path(__file__).parent
_LOOP_S, _FADE_S = 1.0, 0.02


@cache
def _scratch():
    """Return a folder that lasts as long as the process, with a path short enough for a socket."""
    return tempfile.TemporaryDirectory(prefix="radios-")


def _new_folder():
    return Path(tempfile.mkdtemp(dir=_scratch().name))


@cache
def libraries(*flags):
    """Build the stand-in librtlsdr, and return an environment in which only stand-ins load."""
    folder = _new_folder()
    library = folder / "librtlsdr.so.0"
    source = _HERE / "librtlsdr.c"
    subprocess.run(
        ["cc", "-O3", "-shared", "-fPIC", *flags, source, "-o", library, "-lm"], check=True
    )
    (folder / "librtlsdr.so").symlink_to(library)
    # An installed pyrtlsdrlib would take precedence, and might find a real dongle.
    (folder / "pyrtlsdrlib.py").write_text("raise ImportError")
    return {
        "LD_LIBRARY_PATH": str(folder),
        "PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")])),
        # Excludes the system's modules, some of which search the network.
        "SOAPY_SDR_ROOT": str(folder),
        "SOAPY_SDR_PLUGIN_PATH": str(folder / "none"),
    }


@cache
def _soapy_modules():
    folder = _new_folder()
    source, module = _HERE / "soapy_module.cpp", folder / "libstandin.so"
    subprocess.run(
        ["c++", "-O2", "-shared", "-fPIC", source, "-o", module, "-lSoapySDR"], check=True
    )
    real = next(Path("/usr/lib").glob("*/SoapySDR/modules0.8/librtlsdrSupport.so"))
    (folder / real.name).symlink_to(real)
    return {"SOAPY_SDR_PLUGIN_PATH": str(folder)}


@cache
def _loop(scene_json, center_hz, rate_hz, gain_db):
    """Write a loop of samples. Its end is crossfaded into its start, as a step would splatter."""
    transmitters, flaws = json.loads(scene_json)
    source = scenes.source(transmitters, rate_hz, noise_dbfs_per_hz=-100, flaws=flaws)
    samples = scenes.samples(source | {"center": center_hz, "gain_db": gain_db}, _LOOP_S + _FADE_S)
    samples = samples * 10 ** (-gain_db / 20)  # the radio applies the gain
    loop, tail = np.split(samples, [round(_LOOP_S * rate_hz)])
    angle = np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, len(tail))) ** 2
    loop[: len(tail)] = loop[: len(tail)] * np.sin(angle) + tail * np.cos(angle)
    path = _new_folder() / "loop.cf32"
    loop.tofile(path)
    return path


class Radio(ExitStack):
    """A stand-in radio for one of `DRIVERS`.

    Use `source` as the config's `[source]` table, in a process that has `environment`.
    """

    def __init__(
        self, driver, transmitters, rate_hz=RATE_HZ, centers_hz=(scenes.CENTER_HZ,), flaws=None
    ):
        """A tuning that is not in `centers_hz` is rendered on demand, which stalls the stream."""
        super().__init__()
        self._folder, self._scene = _new_folder(), json.dumps([transmitters, flaws or {}])
        if flaws:
            self.inject_fault("nonlinear")
        self._server = None
        flags = () if driver == "rtlsdr" else ("-DAS_DEBIAN_SHIPS_IT",)
        self.environment = libraries(*flags) | {"STANDIN_FOLDER": str(self._folder)}
        self.source = {"driver": driver, "sample_rate": rate_hz, "center": centers_hz[0]}
        for center_hz in centers_hz:
            self.loop(center_hz, rate_hz)
        self._serve_air()
        if driver.startswith("soapy"):
            self.environment |= _soapy_modules()
            self.source |= {"driver": "soapy", "args": driver.replace("soapy_", "driver=")}
        if driver == "rtl_tcp":
            self.source |= {"host": "127.0.0.1", "port": free_port(), "settling_s": 0.1}
            self.callback(self._stop_rtl_tcp)
            self._start_rtl_tcp()

    def loop(self, center_hz, rate_hz, gain_db=0):
        return _loop(self._scene, float(center_hz), float(rate_hz), float(gain_db))

    def inject_fault(self, fault):
        """Inject one fault: `hang`, `hang_opening`, `hang_tuning`, `overflow` or `crash`.

        `stuck`, `dead_q`, `repeating`, `fast` and `slow` last until `end_fault`.
        """
        (self._folder / fault).touch()

    def end_fault(self, fault):
        (self._folder / fault).unlink()

    def fault_occurred(self, fault):
        return not (self._folder / fault).exists()

    def clear_fault(self, fault):
        """End a lasting fault, such as `unlocked`."""
        (self._folder / fault).unlink()

    def unplug(self):
        self.inject_fault("unplugged")

    def plug_in(self):
        """Reconnect the radio. This restarts rtl_tcp, which never reopens its dongle by itself."""
        (self._folder / "unplugged").unlink(missing_ok=True)
        if self._server:
            self._stop_rtl_tcp()
            self._start_rtl_tcp()

    def log(self):
        lines = (self._folder / "log").read_text().splitlines()
        return [(name, int(value)) for name, value in map(str.split, lines)]

    def through_relay(self):
        """Put a `Relay` in front of rtl_tcp, and return it with a source table that uses it."""
        relay = self.enter_context(Relay(self.source["port"]))
        return relay, self.source | {"port": relay.server_address[1]}

    def _serve_air(self):
        def answer(connection, *_):
            with connection.makefile() as request, suppress(OSError):
                connection.sendall(bytes(self.loop(*request.readline().split())))

        server = self.enter_context(
            socketserver.UnixStreamServer(str(self._folder / "air"), answer)
        )
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        self.callback(server.shutdown)

    def _start_rtl_tcp(self):
        port, rate_hz = self.source["port"], self.source["sample_rate"]
        options = f"-a 127.0.0.1 -p {port} -s {rate_hz} -f {self.source['center']}"
        self._server = subprocess.Popen(
            ["/usr/bin/rtl_tcp", *options.split()],
            env=self.environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        # Read the kernel's socket table, because a test connection would count as the only client.
        listening = f":{port:04X} 00000000:0000 0A"
        wait_until(lambda: listening in Path("/proc/net/tcp").read_text())

    def _stop_rtl_tcp(self):
        self._server.kill()
        self._server.wait()


class Relay(socketserver.ThreadingTCPServer):
    """A TCP relay. While `flowing` is clear, it holds back samples but still passes commands."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), lambda client, *_: self._join(client, port))
        self.flowing = threading.Event()
        self.flowing.set()
        self._clients = []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.flowing.set()
        self.shutdown()
        self.server_close()

    def cut(self):
        self._clients.pop().shutdown(socket.SHUT_RDWR)

    def _join(self, client, port):
        self._clients.append(client)
        with socket.create_connection(("127.0.0.1", port)) as server:
            threading.Thread(target=_copy, args=(client, server, bool), daemon=True).start()
            _copy(server, client, self.flowing.wait)


def _copy(source, target, wait):
    with suppress(OSError):
        while data := source.recv(2**16):
            wait()
            target.sendall(data)


def write_config(folder, source, licenses, url, interval_s=0.5):
    def table(heading, keys):
        return f"{heading}\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())

    path = folder / "sensor.toml"
    path.write_text(
        table("[sensor]", {"id": "roof"})
        + table("[source]", source)
        + table("[mqtt]", {"url": url})
        + table("[measure]", {"interval_s": interval_s})
        + "".join(table("[[licenses]]", license) for license in licenses)
    )
    return path


QPSK = {"modulation": "psk", "symbol_rate": 50e3, "rolloff": 0.5, "offset_hz": 200e3}
QPSK_HZ = 2 * 0.634 * 50e3  # ITU-R F.1191, Table 1
BAND = [
    QPSK,
    {"modulation": "gmsk", "symbol_rate": 40e3, "offset_hz": -250e3},
    {"modulation": "fm", "tone": 2000, "deviation": 12e3, "offset_hz": -100e3},
]
LICENSES = [
    scenes.license("64K0G1D", 200e3, "link"),
    scenes.license("25K0F1D", -250e3, "wide"),
    scenes.license("30K0F3E", -100e3, "voice"),
    scenes.license("16K0F3E", 340e3, "silent"),
]
VERDICTS = {"link": "compliant", "wide": "violation", "voice": "compliant", "silent": "no_signal"}
