"""Compares the load that `doctor` predicts with what the daemon and its driver then take."""

import re
import sys
import tempfile
from pathlib import Path
from statistics import mean

import speed

from bandwarden.agent.config.loader import load_config
from bandwarden.agent.doctor.speed import check_speed
from bandwarden.agent.planning.plan import make_plan
from standins import busy_band
from standins.radios import Radio

SCENES = {
    "small": (48, "us-d", 1.024e6),
    "few": (20, "us-b", speed.RATE_HZ),
    "some": (90, "us-b", 2.048e6),
    "many": (150, "us-d", speed.RATE_HZ),
}


def percent(text):
    return float(re.search(r"([\d.]+)%", text)[1])


def compare(bench, count, mask, rate_hz):
    transmitters, licenses = busy_band.land_mobile(count, mask)
    with Radio("rtl_tcp", transmitters, rate_hz) as radio:
        plan = make_plan(load_config(bench.config(radio.source, licenses)).monitor_settings)
        before = percent(check_speed(plan).detail)
        figures = bench.daemon_cost(radio.source, licenses, speed.MEASURED_S)
        after = percent(check_speed(plan).detail)
    print(
        f"{count} licenses, mask {mask}, {rate_hz / 1e6} MS/s: "
        f"doctor {before}% before and {after}% after; "
        f"daemon {figures}\n  ratio {mean((before, after)) / percent(figures):.2f} "
        "(target 0.7 to 1.3)",
        flush=True,
    )


if __name__ == "__main__":
    speed.SETTLING_S = 40  # On a busy host, the start-up would otherwise be counted.
    with tempfile.TemporaryDirectory() as folder:
        bench = speed.Bench(Path(folder))
        for name in sys.argv[1:] or SCENES:
            compare(bench, *SCENES[name])
