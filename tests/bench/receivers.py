"""Times the daemon's recovery from each fault of a stand-in radio, and its cost at 2.4 MS/s.

The timeouts and the interval are the defaults. Each fault is injected just after a result.
"""

import json
import os
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from standins import radios
from standins.processes import COMMAND, Mosquitto, cpu_s, memory_mb

INTERVAL_S = 10
UNPLUGGED_S = 8  # long enough for the back-off to reach its longest pause


@contextmanager
def daemon(radio, source):
    with tempfile.TemporaryDirectory() as folder:
        broker = Mosquitto(Path(folder)).start()
        results = broker.subscribe("bandwarden/v1/roof/result/+")
        source = {key: value for key, value in source.items() if key != "settling_s"}
        source["gain_db"] = 28
        config = radios.write_config(Path(folder), source, radios.LICENSES, broker.url, INTERVAL_S)
        environment = os.environ | radio.environment
        process = subprocess.Popen(
            [COMMAND, "run", config], env=environment, stderr=subprocess.DEVNULL
        )
        try:
            yield process, results
        finally:
            process.terminate()
            process.wait()
            broker.stop()


def await_verdict(results, ending_after_unix_s=0):
    """Wait for a new compliant result of `link`, and return the count of wrong ones before it."""
    wrong = 0
    while True:
        result = json.loads(results.next_message().payload)
        wrong += result["verdict"] not in (radios.VERDICTS[result["license"]], "inconclusive")
        ended_unix_s = datetime.fromisoformat(result["started"]).timestamp() + result["duration_s"]
        is_new = ended_unix_s > ending_after_unix_s
        if is_new and (result["license"], result["verdict"]) == ("link", "compliant"):
            return wrong


def recovery(radio):
    relay, source = None, radio.source
    if source["driver"] == "rtl_tcp":
        relay, source = radio.through_relay()

    def hang():
        radio.inject_fault("hang")
        if relay:  # a client cannot reset the server's dongle, so restart the server
            time.sleep(4)
            radio.plug_in()
            return True
        return False

    def unplug():
        radio.unplug()
        time.sleep(UNPLUGGED_S)
        radio.plug_in()
        return True

    faults = {"hang": hang, "unplug": unplug, "overflow": lambda: radio.inject_fault("overflow")}
    if relay:
        faults["closed socket"] = relay.cut
    figures, wrong = [], 0
    with daemon(radio, source) as (_, results):
        await_verdict(results)
        for name, inject in faults.items():
            since_s = time.monotonic()
            if inject():  # counted from the device's return
                since_s = time.monotonic()
            wrong += await_verdict(results, time.time() + 1)
            figures.append(f"{name} {time.monotonic() - since_s:.1f} s")
    return f"{', '.join(figures)}; {wrong} wrong"


def cost(radio):
    """Return each process's CPU load and memory.

    The stand-in's own work counts toward the child's, except behind rtl_tcp.
    """
    with daemon(radio, radio.source) as (process, results):
        await_verdict(results)
        child = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().strip()
        pids = {"daemon": process.pid, "child": child}
        before_s, started_s = {pid: cpu_s(pid) for pid in pids.values()}, time.monotonic()
        time.sleep(2 * INTERVAL_S)
        elapsed_s = time.monotonic() - started_s
        return ", ".join(
            f"{name} {(cpu_s(pid) - before_s[pid]) / elapsed_s:.1%} and {memory_mb(pid):.0f} MB"
            for name, pid in pids.items()
        )


def report(measure, rate_hz):
    attached = [radios.Radio(driver, radios.BAND, rate_hz) for driver in radios.DRIVERS]
    with ThreadPoolExecutor(len(attached)) as pool:
        lines = pool.map(measure, attached)
        for driver, radio, line in zip(radios.DRIVERS, attached, lines, strict=True):
            print(f"{driver:14} {line}", flush=True)
            radio.close()


if __name__ == "__main__":
    report(recovery, radios.RATE_HZ)
    report(cost, 2.4e6)
