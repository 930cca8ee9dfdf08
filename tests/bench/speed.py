"""Measures the speed of the whole product. Usage: speed.py [PART...], with names from `PARTS`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import core_speed
import numpy as np

from standins import busy_band, scenes
from standins.processes import COMMAND, Mosquitto, cpu_s, memory_mb
from standins.radios import Radio

PARTS = "start", "file", "scaling", "daemon", "bare", "fine_mask", "watch", "full_band", "wide"
RATE_HZ, WIDE_RATE_HZ = 2.4e6, 61.44e6
LOOP_S, ROUNDS = 5, 7
SETTLING_S, MEASURED_S = 15, 90  # each emission is classified once in that time

# No setting turns the demodulator off, so this command hides the analog channels from it.
WITHOUT_DEVIATION = (
    sys.executable,
    "-c",
    "import os; os.environ.setdefault('OPENBLAS_NUM_THREADS', '1'); "
    "from bandwarden.core.deviation import meter; meter.is_analog_fm = lambda _: False; "
    "from bandwarden.agent.cli.main import main; main()",
)


class Run(NamedTuple):
    wall_s: float
    cpu_s: float
    output: bytes


def run(*arguments):
    started_s = time.perf_counter()
    process = subprocess.Popen([COMMAND, *map(str, arguments)], stdout=subprocess.PIPE)
    output = process.stdout.read()
    _, _, usage = os.wait4(process.pid, 0)
    return Run(time.perf_counter() - started_s, usage.ru_utime + usage.ru_stime, output)


def best_of(*commands):
    """Return each command's lowest wall and CPU seconds, and its output.

    The commands are interleaved, because the machine's own speed varies.
    """
    rounds = [[run(*command) for command in commands] for _ in range(ROUNDS)]
    return [Run(*map(min, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]


def peak_mb(*arguments):
    """Return a command's peak memory.

    A child's peak starts at its parent's size, so a small intermediate process starts the command.
    """
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    return float(subprocess.check_output([sys.executable, "-c", script, COMMAND, *arguments]))


def pyfftw_speed(size):
    raw = np.random.default_rng(0).integers(28, 228, 2 * core_speed.SAMPLES, np.uint8).tobytes()
    candidates = [("pyFFTW", core_speed.pyfftw_numpy(size, batch)) for batch in (1, 4)]
    return core_speed.speeds(candidates, raw)["pyFFTW"]


def measure_command(path, emission="11K0F3E", offset_hz=-74.5 * 12.5e3, threads=1):
    options = ["--rate", RATE_HZ, "--frequency", offset_hz, "--threads", threads, "--json"]
    return "measure", path, "--emission", emission, *options


def toml(tables):
    def value(each):
        if isinstance(each, dict):
            return "{" + ", ".join(f"{key} = {value(v)}" for key, v in each.items()) + "}"
        return f"[{', '.join(map(value, each))}]" if isinstance(each, list) else json.dumps(each)

    return "".join(f"{key} = {value(table)}\n" for key, table in tables.items())


def stolen_s():
    """Return the CPU time that a hypervisor has withheld since boot."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


class Bench:
    """The benchmarks. Each name in `PARTS` is a method."""

    def __init__(self, folder):
        self.folder = folder
        transmitters, self.licenses = busy_band.land_mobile(150)
        source = scenes.source(transmitters, RATE_HZ, format="cu8", noise_dbfs_per_hz=-105)
        self.loop = scenes.render(source, LOOP_S)

    def recording(self, name, raw, repeats):
        with (self.folder / name).open("wb") as file:
            for _ in range(repeats):
                file.write(raw)
        return self.folder / name

    def config(self, source, licenses, **tables):
        tables |= {"sensor": {"id": "bench"}, "source": source, "licenses": licenses}
        (self.folder / "sensor.toml").write_text(toml(tables))
        return self.folder / "sensor.toml"

    def file(self):
        short, long = (self.recording(f"{n}.cu8", self.loop, n) for n in (2, 26))
        for emission, offset_hz in (("11K0F3E", -74.5 * 12.5e3), ("8K00FXE", -71.5 * 12.5e3)):
            # The difference between a short and a long file leaves out the start-up.
            runs = best_of(*(measure_command(path, emission, offset_hz) for path in (short, long)))
            results = [json.loads(each.output) for each in runs]
            points = [result["frames"] * result["fft_size"] for result in results]
            speed = (points[1] - points[0]) / (runs[1].cpu_s - runs[0].cpu_s) / 1e6
            size = results[1]["fft_size"]
            baseline = pyfftw_speed(size)
            print(
                f"measure {emission}, FFT {size}: {speed:.0f} million points per CPU second, "
                f"{speed / baseline:.1f}× pyFFTW + NumPy's {baseline:.0f} (target 2×)"
            )
        start = self.recording("start.cu8", self.loop[: 2**21], 1)
        runs = best_of(
            measure_command(start), measure_command(long), measure_command(long, threads=2)
        )
        start_s, one_s, two_s = (each.wall_s for each in runs)
        print(
            f"a second thread: {(one_s - start_s) / (two_s - start_s):.2f}× (target 1.6×); "
            f"{one_s / two_s:.2f}× with the start-up"
        )

    def daemon_cost(self, source, licenses, measured_s, command=(COMMAND,), **tables):
        """Run the daemon, and report the steady CPU load and peak memory of its processes."""
        broker = Mosquitto(self.folder).start()
        subscriber = broker.subscribe("bandwarden/v1/bench/result/#")
        config = self.config(source, licenses, mqtt={"url": broker.url}, **tables)
        daemon = subprocess.Popen([*command, "run", config], stderr=subprocess.DEVNULL)
        try:
            time.sleep(SETTLING_S)
            children = Path(f"/proc/{daemon.pid}/task/{daemon.pid}/children").read_text().split()
            pids = [daemon.pid, *children]
            before_s = sum(map(cpu_s, pids))
            time.sleep(measured_s)
            pct = 100 * (sum(map(cpu_s, pids)) - before_s) / measured_s
            megabytes = [memory_mb(pid) for pid in pids]
            results = subscriber.take(subscriber.messages.qsize())[len(licenses) :]
        finally:
            daemon.terminate()
            daemon.wait()
            broker.stop()
        flags = Counter(flag for result in results for flag in result["flags"])
        gaps = {flag: flags[flag] for flag in ("load_shed", "dropped_samples") if flags[flag]}
        verdicts = dict(Counter(result["verdict"] for result in results))
        memory = f"{sum(megabytes):.0f} MB ({' + '.join(f'{mb:.0f}' for mb in megabytes)})"
        return f"{pct:.1f}% of a core, {memory}; gaps: {gaps or 'none'}; {verdicts}"

    def land_mobile(self, title, mask, on_air_every=3, terms=None, **options):
        transmitters, licenses = busy_band.land_mobile(150, mask, on_air_every)
        licenses = [each | (terms or {}) for each in licenses]
        with Radio("rtl_tcp", transmitters, RATE_HZ) as radio:
            figures = self.daemon_cost(radio.source, licenses, MEASURED_S, **options)
        print(f"daemon, {len(transmitters)} of 150 on the air, mask {mask}{title}: {figures}")

    def daemon(self):
        self.land_mobile("", "us-b")

    def bare(self):
        title, terms = ", no deviation (targets 6% and 130 MB)", {"max_deviation": "off"}
        self.land_mobile(title, "us-d", terms=terms, command=WITHOUT_DEVIATION)

    def fine_mask(self):
        self.land_mobile("", "us-d")

    def watch(self):
        band = {"id": "all", "start": scenes.CENTER_HZ - 950e3, "stop": scenes.CENTER_HZ + 950e3}
        self.land_mobile(", with a band watch (target 9%)", "us-d", bands=[band])

    def full_band(self):
        self.land_mobile(" (target 180 MB)", "us-b", on_air_every=1)

    def wide(self):
        raw, licenses = busy_band.wide_carriers(20, WIDE_RATE_HZ)
        source = busy_band.file_source(self.recording("wide.cs16", raw, 8), "cs16", WIDE_RATE_HZ)
        figures = self.daemon_cost(source, licenses, 30)
        print(f"daemon, 61.44 MS/s, 20 licenses (target 50%): {figures}")

    def scaling(self):
        for repeats, count in ((2, 15), (2, 150), (20, 15)):
            path = self.recording("scaling.cu8", self.loop, repeats)
            source = busy_band.file_source(path, "cu8", RATE_HZ)
            config = self.config(source, self.licenses[:count], measure={"threads": 1})
            command = "measure", "--config", config, "--json"
            cost = f"{best_of(command)[0].cpu_s:.2f} CPU s, {peak_mb(*command):.0f} MB"
            print(f"{count} licenses over {repeats * LOOP_S} s: {cost}")

    def start(self):
        short = self.recording("start.cu8", self.loop[: 2**21], 1)
        help_run, first = best_of(["--help"], measure_command(short))
        print(f"--help: {1000 * help_run.wall_s:.0f} ms (target 150)")
        print(f"a first result: {first.wall_s:.2f} s (target 0.5)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch))
        for part in sys.argv[1:] or PARTS:
            before_s, started_s = stolen_s(), time.monotonic()
            getattr(bench, part)()
            share = (stolen_s() - before_s) / (time.monotonic() - started_s)
            print(f"  meanwhile a hypervisor withheld {share:.0%} of a core", flush=True)
