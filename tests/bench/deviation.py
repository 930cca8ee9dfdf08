"""Measures the accuracy, the verdicts and the cost of the deviation check.

Usage: deviation.py [--seed FIRST] [--scale SHARE] [PART...], with names from `PARTS`.
"""

import argparse
import time
import zlib
from collections import Counter

import numpy as np

from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.deviation.meter import DeviationMeter
from bandwarden.core.spectrum.formats import FORMATS
from standins import scenes
from standins.air import deviation as air
from standins.air import recordings, speech, stations

PARTS = "broadcast", "mobile", "gnuradio", "lawful", "offenders", "cost"
CTCSS_HZ = None, 67.0, 100.0, 151.4, 250.3


class Study:
    def __init__(self, seed, scale):
        self.seed, self.scale = seed, scale

    def generators(self, name, count):
        for index in range(max(1, round(count * self.scale))):
            yield np.random.default_rng([self.seed + index, zlib.crc32(name.encode())])

    def broadcast(self):
        print("Stereo with pilot and RDS, 60 to 120 kHz (targets: 2 kHz and 0.2 dB)")
        for cn_db in (30, 40, 50):
            errors = []
            for rng in self.generators(f"broadcast {cn_db}", 10):
                sent = air.broadcast(rng, rng.uniform(60e3, 120e3), 2, rng.uniform(0.7, 2.5))
                seen = air.received(rng, sent.station(), cn_db).measure()["deviation"]
                peak_error = (seen["peak_hz"] - sent.peak_hz) / 1e3
                errors.append((peak_error, seen["mpx_power_dbr"] - sent.mpx_power_dbr))
            peak, mpx = np.transpose(errors)
            print(f"  C/N {cn_db} dB: peak {spread(peak)} kHz, MPX power {spread(mpx)} dB")

    def mobile(self):
        print("Land mobile, 2.5 or 5 kHz for 4 s (target: 5% from 25 dB)")
        for cn_db in (25, 30, 40):
            errors = {"real speech": [], "tones": []}
            for rng in self.generators(f"mobile {cn_db}", 30):
                hz = rng.choice([2.5e3, 5e3])
                sent = (
                    radio(rng, hz, 4),
                    air.tone(hz, rng.integers(300, 3000), 4, air.MOBILE_RATE_HZ),
                )
                for each, row in zip(sent, errors.values(), strict=True):
                    seen = air.received(rng, each.station(), cn_db).measure()["deviation"]
                    row.append(100 * (seen["peak_hz"] / each.peak_hz - 1))
            texts = (
                f"{name} {spread(row)}%, {np.mean(np.abs(row) <= 5):.0%} within 5%"
                for name, row in errors.items()
            )
            print(f"  C/N {cn_db} dB:", "; ".join(texts))

    def gnuradio(self):
        print("GNU Radio's transmitters, against the phase steps of their clean samples")
        for name, rate_hz, cn_db in (("narrow_fm", 96e3, 25), ("wide_fm", 480e3, 40)):
            samples, errors = recordings.load(f"gnuradio_{name}"), []
            for rng in self.generators(name, 10):
                size = round(3 * rate_hz)
                part = samples[rng.integers(samples.size - size) :][:size]
                hz = np.angle(part[1:] * part[:-1].conj()) * rate_hz / (2 * np.pi)
                station = stations.Station.of(name, "fm", "F3E", part, rate_hz)
                seen = air.received(rng, station, cn_db).measure()["deviation"]
                errors.append(100 * (seen["peak_hz"] / np.abs(hz - hz.mean()).max() - 1))
            print(f"  {name} at {cn_db} dB: {spread(errors)}%")

    def lawful(self):
        print("Transmitters exactly at a stated limit (target: none fails in a thousand)")
        self._verdicts("mobile", lambda rng: radio(rng, 2.5e3, 2), 110, max_deviation="2.5k")
        self._verdicts("broadcast", lambda rng: program(rng, 75e3), 20, max_deviation="75k")

    def offenders(self):
        print("5 kHz for 8 s on 11K0F3E, and 120 kHz on 300KF8E, with the implied limits")
        self._verdicts("mobile", lambda rng: radio(rng, 5e3, 4, repeats=2), 10)
        self._verdicts("broadcast", lambda rng: program(rng, 120e3), 5)

    def _verdicts(self, service, transmit, count, **options):
        conditions = air.MOBILE_CONDITIONS if service == "mobile" else air.BROADCAST_CONDITIONS
        for name, condition in conditions.items():
            statuses = Counter(
                condition(rng, transmit(rng).station()).measure(**options)["checks"]["deviation"][
                    "status"
                ]
                for rng in self.generators(f"{service} {name}", count)
            )
            print(f"  {service} {name}: {dict(sorted(statuses.items()))}", flush=True)

    def cost(self):
        print("Cost at 2.4 MS/s (target: 2% of a core for 50 busy channels)")
        for count, spacing_hz, hz, emission in (
            (1, 37.5e3, 2.5e3, "11K0F3E"),
            (50, 37.5e3, 2.5e3, "11K0F3E"),
            (1, 400e3, 75e3, "300KF8E"),
            (5, 400e3, 75e3, "300KF8E"),
        ):
            offsets_hz = [(index - count / 2 + 0.3) * spacing_hz for index in range(count)]
            on_air = [
                {"modulation": "fm", "deviation": hz, "offset_hz": each, "level_dbfs": -30}
                for each in offsets_hz
            ]
            source = scenes.source(on_air, 2.4e6, format="cu8", noise_dbfs_per_hz=-110)
            licenses = [scenes.license(emission, hz, f"l{hz:.0f}") for hz in offsets_hz]
            plan = make_plan(scenes.monitor_settings(source, licenses, 10))
            meter = DeviationMeter(plan.channels, FORMATS["cu8"], plan.observation)
            raw, costs_s = scenes.render(source, 1), []
            for _ in range(5):
                started_s = time.process_time()
                for _ in range(10):
                    meter.feed(raw)
                readings = meter.take(10)
                costs_s.append(time.process_time() - started_s)
            windows = min(each.peaks.total for each in readings.values())
            print(
                f"  {count} × {emission}: {10 * min(costs_s[2:]):.2f}%, {windows} windows in 10 s"
            )


def radio(rng, deviation_hz, seconds, repeats=1):
    parts = [
        air.mobile(
            rng, deviation_hz, seconds, speech.recorded, rng.choice(CTCSS_HZ), rng.uniform(1, 3)
        ).hz
        for _ in range(repeats)
    ]
    return air.Transmitter(np.concatenate(parts), air.MOBILE_RATE_HZ)


def program(rng, deviation_hz):
    return air.broadcast(rng, deviation_hz, 1, rng.uniform(0.7, 2.5))


def spread(errors):
    return f"{min(errors):+.2f} to {max(errors):+.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=PARTS)
    parser.add_argument("--seed", type=int, default=4_000_000)
    parser.add_argument("--scale", type=float, default=1.0)
    arguments = parser.parse_args()
    study = Study(arguments.seed, arguments.scale)
    for part in arguments.parts:
        getattr(study, part)()
