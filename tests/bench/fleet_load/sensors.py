"""Makes the results of a thousand sensors."""

import json
import time
from datetime import UTC, datetime

from standins.processes import ROOT, bandwarden

SENSORS, LICENSES_EACH = 1000, 10
NOW_S = time.time()


class Fleet:
    """Makes many sensors' results by renaming and renumbering real results of the demo scene."""

    def __init__(self):
        done = bandwarden("measure", "--config", ROOT / "agent/demo/scene.toml", "--json")
        self.samples = {each["verdict"]: each for each in map(json.loads, done.stdout.splitlines())}

    def result(self, sensor, seq, license, at_s):
        started = datetime.fromtimestamp(at_s, UTC).isoformat()
        named = {"sensor": f"sensor-{sensor}", "license": f"lic-{license}", "started": started}
        sample = self.samples["violation" if license % 100 == 20 else "compliant"]
        return sample | named | {"epoch": "bench", "seq": seq}

    def round(self, seq, at_s):
        for sensor in range(SENSORS):
            yield self.result(sensor, seq, sensor * LICENSES_EACH + (seq - 1) % LICENSES_EACH, at_s)


def topic_of(result, kind="result"):
    return f"{result['sensor']}/{kind}/{result['license']}"
