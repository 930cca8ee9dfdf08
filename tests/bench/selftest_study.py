"""Measures how often the self-test dismisses the receiver's products, and true offenders.

    python tests/bench/selftest_study.py [SCENES_OF_EACH_KIND [FIRST_SEED [KIND]...]]

Each scene runs from the simulator's samples to the alert. A scene counts only if its license is
found in violation, or would have been without the test.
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
    """A line beside the licensed frequency, which breaks the frequency tolerance."""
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


def outcome(build, seed):
    random = np.random.default_rng(seed)
    license = own.LICENSE | {"frequency_tolerance": "500 Hz"} if build is spur else own.LICENSE
    transmitters, flaws = build(random, own.planned_center_hz([license]))
    if random.integers(2):
        transmitters.append(own.NEIGHBOR)
    table = own.source(transmitters, flaws, seed=seed)
    settling_s = SETTLING_S[random.integers(len(SETTLING_S))]
    sensor = own.Sensor(table, [license], settling_s=settling_s).run_until(SECONDS)
    alert = sensor.alerts[0][1] if sensor.alerts else None
    is_violating = any(result.verdict == "violation" for result in sensor.results)
    return {
        "scenes": is_violating or bool(sensor.dismissed),
        "dismissed": bool(sensor.dismissed),
        "confirmed": bool(alert and alert.confirmation.status == "confirmed"),
        "untested": bool(alert and alert.confirmation.status == "untested"),
    }


def main(count="40", first_seed="0", *kinds):
    columns = ("scenes", "dismissed", "confirmed", "untested")
    print("| Truth | Kind | Scenes | Dismissed | Alert, confirmed | Alert, untested |")
    print("|---|---|---|---|---|---|")
    for truth, builders in (("Product", PRODUCTS), ("Offender", OFFENDERS)):
        for kind, build in builders.items():
            if kind in (kinds or builders):
                totals = Counter()
                for seed in range(int(first_seed), int(first_seed) + int(count)):
                    totals.update({k: int(v) for k, v in outcome(build, seed).items()})
                cells = [truth, kind, *(str(totals[name]) for name in columns)]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
