"""Times the daemon's recovery from each fault of a loopback analyzer.

The timeouts and the interval are the defaults. Each fault is injected just after a result. The
config has one license, which gives the longest visit and so the worst case.
"""

import json
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from standins import analyzers, radios
from standins.processes import COMMAND, Mosquitto

KINDS = ("keysight", "rs", "rigol", "siglent", "rigol+vxi11", "tinysa")
LINK = radios.LICENSES[0]


def recovery(kind):
    with closing(analyzers.start(kind)) as analyzer, tempfile.TemporaryDirectory() as folder:
        analyzer.late_s = 6
        broker = Mosquitto(Path(folder)).start()
        results = broker.subscribe("bandwarden/v1/roof/result/+")
        health = broker.subscribe("bandwarden/v1/roof/health")
        config = radios.write_config(Path(folder), analyzer.source, [LINK], broker.url, 10)
        process = subprocess.Popen([COMMAND, "run", config], stderr=subprocess.DEVNULL)
        try:
            figures, verdicts = [], [results.take(1)[0]["verdict"]]
            for fault in ("late", "hang", "close"):
                analyzer.fault, since_s = fault, time.monotonic()
                verdicts.append(results.take(1)[0]["verdict"])
                figures.append(f"{fault} {time.monotonic() - since_s:.1f} s")
            states = [
                json.loads(health.next_message().payload)["receiver"]
                for _ in range(health.messages.qsize())
            ]
        finally:
            process.terminate()
            process.wait()
            broker.stop()
    wrong = len(verdicts) - verdicts.count("compliant")
    return f"{kind:12} {', '.join(figures)}; {wrong} wrong; {states.count('waiting')} outages seen"


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        for line in pool.map(recovery, KINDS):
            print(line, flush=True)
