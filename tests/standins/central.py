"""Starts real PostgreSQL, Chromium and dashboard processes, and makes sensor messages for them."""

import io
import json
import os
import pwd
import re
import shutil
import subprocess
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from selenium import webdriver

from .processes import COMMAND, TIMEOUT_S, free_port, wait_until

START_S = 1_772_366_400  # 2026-03-01T12:00Z


def result(seq=1, sensor="roof-1", license="taxi-7", verdict="violation", at_s=None, **more):
    """Return a result with only the first release's fields. Consecutive ones are 10 s apart."""
    started = datetime.fromtimestamp(START_S + 10 * seq if at_s is None else at_s, UTC)
    hz = {"violation": 15210, "compliant": 10400}.get(verdict)
    check = {"status": "fail", "enforced": True, "detail": "15.2 kHz, limit 12.1 kHz"}
    return {
        "schema": 1,
        "sensor": sensor,
        "epoch": "9f3c",
        "seq": seq,
        "license": license,
        "started": started.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        "duration_s": 10.0,
        "frequency_hz": 155_100_000,
        "emission": "11K0F3E",
        "necessary_bandwidth_hz": 11000,
        "verdict": verdict,
        "flags": [],
        "bandwidth": hz and {"hz": hz, "low_hz": hz - 260, "high_hz": hz + 270, "method": "beta"},
        "x_db": [{"x": 26, "hz": 16020}],
        "trace": "max_hold",
        "checks": {"bandwidth": check if verdict == "violation" else {}, "frequency": {}},
    } | more


def run_of(verdicts, end_s=None, period_s=10, first_seq=1, **more):
    """Return a result for each initial of a verdict. The last interval ends at `end_s`, or now."""
    named = {name[0]: name for name in ("violation", "compliant", "inconclusive", "no_signal")}
    first_s = (time.time() if end_s is None else end_s) - 10 - period_s * (len(verdicts) - 1)
    return [
        result(first_seq + n, verdict=named[initial], at_s=first_s + period_s * n, **more)
        for n, initial in enumerate(verdicts)
    ]


def spectrum(of):
    levels = [-30 - min(abs(n - 100), 60) for n in range(200)]
    named = {key: of[key] for key in ("sensor", "epoch", "seq", "license", "started")}
    return named | {"first_hz": 155_090_000, "step_hz": 100, "levels": levels}


@contextmanager
def postgres():
    """Start a temporary server, and yield its URL without a database name."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    assert programs, "PostgreSQL is missing: run make test"
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        options = {"check": True, "cwd": folder, "stdout": subprocess.DEVNULL}
        if os.getuid() == 0:  # PostgreSQL refuses to run as root
            options["user"] = pwd.getpwnam("postgres").pw_uid
            os.chown(folder, options["user"], -1)
        subprocess.run([programs, "-NA", "trust", "-U", "test", "-E", "UTF8", "data"], **options)
        control = [programs.with_name("pg_ctl"), "-D", "data", "-l", "log"]
        place = f"-h 127.0.0.1 -p {port} -k {folder}"
        subprocess.run([*control, "-o", place, "start"], **options)
        try:
            yield f"postgresql://test@127.0.0.1:{port}"
        finally:
            subprocess.run([*control, "-m", "immediate", "stop"], **options)


class Dashboard:
    """Runs `bandwarden dashboard` or `bandwarden demo`. Entering waits for its address."""

    def __init__(self, folder, *arguments):
        with tempfile.NamedTemporaryFile(dir=folder, suffix=".log", delete=False) as log:
            self._log = Path(log.name)
            command = [COMMAND, *map(str, arguments)]
            self.process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)

    def __enter__(self):
        try:
            wait_until(lambda: "Dashboard: " in self.log or self.process.poll() is not None)
            self.address = re.search(r"Dashboard: (\S+)", self.log)[1]
        except (AssertionError, TypeError):
            self.kill()
            raise AssertionError(self.log) from None
        self.url = self.address.partition("#")[0]
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(TIMEOUT_S)
        finally:
            self.kill()

    @property
    def log(self):
        return self._log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def get(self, path):
        return json.load(self._open(urllib.request.Request(f"{self.url}api/{path}")))

    def post(self, path, body):
        return json.load(self.download(path, as_bytes(body)))

    def download(self, path, data=None):
        """Sends a request with the password, and returns the answer as a file."""
        password = self.address.partition("password=")[2]
        headers = {"Authorization": f"Bearer {password}", "Content-Type": "application/json"}
        return self._open(urllib.request.Request(f"{self.url}api/{path}", data, headers))

    def _open(self, request):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=TIMEOUT_S) as answer:
            return io.BytesIO(answer.read())


def publish(broker, messages, retain=True):
    """Publish pairs of a topic below the prefix and a message, and wait for acknowledgment."""
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", broker.port)
    client.loop_start()
    sent = [client.publish(f"bandwarden/v1/{t}", as_bytes(m), 1, retain) for t, m in messages]
    sent[-1].wait_for_publish(TIMEOUT_S)
    client.disconnect()
    client.loop_stop()


def as_bytes(message):
    return message if isinstance(message, bytes) else json.dumps(message).encode()


def addressed(message, kind="result"):
    return f"{message['sensor']}/{kind}/{message['license']}", message


def chromium(downloads):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    assert options.binary_location, "Chromium is missing: run make test"
    for switch in (
        "headless=new",
        "no-sandbox",
        "disable-dev-shm-usage",
        "disable-gpu",
        "no-proxy-server",
    ):
        options.add_argument(f"--{switch}")
    # The page must work with no internet, and the browser must not look for any.
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument("--window-size=1360,900")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
