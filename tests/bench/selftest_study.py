"""Measures how often the self-test dismisses the receiver's products, and true offenders.

    python tests/bench/selftest_study.py [tests|runs [SCENES_OF_EACH_KIND [FIRST_SEED [KIND]...]]]

`tests` makes one test of each scene. `runs` goes from the samples to a license's alert, and counts
the scenes in which any result was dismissed, and the alerts by their confirmation.
"""

import sys
from collections import Counter

import numpy as np

from standins import own_products as own
from standins import scenes

SECONDS = 9
SETTLING_S = (0.0, 0.08, 0.35)  # the simulator's, a dongle's on USB, and rtl_tcp's
MODULATIONS = (
    own.WIDE,
    {"modulation": "psk", "symbol_rate": 12e3, "rolloff": 0.35},
    {"modulation": "fm", "deviation": 7e3, "tone": 1000},
    {"modulation": "fm", "deviation": 10e3},
)


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def wide(random, offset_hz, level_dbfs):
    modulation = MODULATIONS[random.integers(len(MODULATIONS))]
    return modulation | {"offset_hz": offset_hz, "level_dbfs": level_dbfs}


def bursts(random):
    period_s = log_uniform(random, 0.05, 3)
    on_s, delay_s = period_s * random.uniform((0.15, 0), (0.9, 1))
    return {"period_s": period_s, "on_s": float(on_s), "delay_s": float(delay_s)}


def offender(random, **more):
    return wide(random, own.SUSPECT_HZ, random.uniform(-60, -30)) | more


def intermodulation(random, level_dbfs=None, **more):
    """Return two parents outside the captured band, and the intercept that gives that level."""
    apart_hz, parent_dbfs = random.uniform(170e3, 220e3), random.uniform(-22, -15)
    level_dbfs = level_dbfs or random.uniform(-60, -45)
    carrier = {"modulation": "carrier", "level_dbfs": parent_dbfs}
    parents = [
        carrier | {"offset_hz": own.SUSPECT_HZ + apart_hz} | more,
        wide(random, own.SUSPECT_HZ + 2 * apart_hz, parent_dbfs),
    ]
    return parents, {"intercept_dbfs": (3 * parent_dbfs - level_dbfs) / 2}


def alias(random, center_hz):
    parent = wide(random, own.SUSPECT_HZ + own.RATE_HZ, random.uniform(-20, -10))
    return [parent], {"alias_rejection_db": random.uniform(25, 45)}


def image(random, center_hz):
    parent = wide(random, 2 * center_hz - own.SUSPECT_HZ, random.uniform(-20, -12))
    return [parent], {"image_rejection_db": random.uniform(20, 40)}


def spur(random, center_hz):
    at_hz = own.SUSPECT_HZ + random.uniform(1500, 2500)
    place = [{"frequency": scenes.CENTER_HZ + at_hz}, {"offset_hz": at_hz - center_hz}]
    return [], {"spurs": [place[random.integers(2)] | {"level_dbfs": random.uniform(-65, -40)}]}


def widened(random, center_hz):
    parents, flaws = intermodulation(random, -52)
    lawful = own.NEIGHBOR | {"symbol_rate": 6e3, "offset_hz": own.SUSPECT_HZ, "level_dbfs": -44}
    return [*parents, lawful], flaws


def over_product(random, center_hz):
    parents, flaws = intermodulation(random, level_dbfs := random.uniform(-60, -45))
    real = offender(random, level_dbfs=level_dbfs + random.uniform(0, 15))
    return [*parents, real | (bursts(random) if random.integers(2) else {})], flaws


def blocked(random, center_hz):
    blocker = {"modulation": "carrier", "offset_hz": 300e3, "level_dbfs": random.uniform(-25, 5)}
    return [offender(random), blocker], {"intercept_dbfs": -5}


def fading(random, center_hz):
    path = {"k_db": random.uniform(-20, 6), "doppler": log_uniform(random, 0.2, 20)}
    return [offender(random, fading=path)], {}


PRODUCTS = {
    "intermodulation": lambda random, _: intermodulation(random),
    "intermittent parents": lambda random, _: intermodulation(
        random, period_s=8.0, on_s=random.uniform(3, 7.5)
    ),
    "lawful, widened": widened,
    "alias": alias,
    "image": image,
    "spur": spur,
}
OFFENDERS = {
    "steady": lambda random, _: ([offender(random)], {}),
    "intermittent": lambda random, _: ([offender(random, **bursts(random))], {}),
    "fading": fading,
    "blocked": blocked,
    "over a product": over_product,
}


def sensor_for(build, seed):
    random = np.random.default_rng(seed)
    transmitters, flaws = build(random, own.planned_center_hz([own.LICENSE]))
    if random.integers(2):
        transmitters.append(own.NEIGHBOR)
    settling_s = SETTLING_S[random.integers(len(SETTLING_S))]
    return own.Sensor(own.source(transmitters, flaws, seed=seed), settling_s=settling_s)


def one_test(sensor):
    finding = sensor.test()
    return ["dismissed" if finding.proof else finding.confirmation.status]


def whole_run(sensor):
    sensor.run_until(SECONDS)
    if sensor.alerts:
        return [sensor.alerts[0][1].confirmation.status] + ["dismissed"] * bool(sensor.dismissed)
    return ["dismissed"] * bool(sensor.dismissed)


def main(mode="tests", count="100", first_seed="0", *kinds):
    columns, trial = ("dismissed", "confirmed", "untested"), {"tests": one_test, "runs": whole_run}
    seeds = range(int(first_seed), int(first_seed) + int(count))
    print("| Truth | Kind | Scenes | Dismissed | Confirmed | Untested |\n" + "|---" * 6 + "|")
    for truth, builders in (("Product", PRODUCTS), ("Offender", OFFENDERS)):
        for kind, build in builders.items():
            if kind in (kinds or builders) and (mode, build) != ("tests", widened):
                totals = Counter(name for n in seeds for name in trial[mode](sensor_for(build, n)))
                cells = [truth, kind, count, *(str(totals[name]) for name in columns)]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
