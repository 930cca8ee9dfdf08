"""Counts the lawful stations failed and the offenders caught by their power beside the band.

A lawful station has limits 2 dB above what it transmits, amid neighbors, some keyed at the same
times, and the receiver's products. An offender has limits that it would meet without its splatter.
"""

import sys
from collections import Counter

import numpy as np

from standins.air import beside

MARGIN_DB = 2
PLAIN_DBC = -32  # an offender's adjacent channel has this much, 8 dB over the dynamic range
REPORTED_DBC = -35  # below this, a figure may be mostly the receiver's
KINDS = (
    *["lawful"] * 5,
    "distortion",
    "keyed_noise",
    "driven",
    "lawful_link",
    "link_off_frequency",
)


def trial(seed):
    """Return the scene's kind, its air, its checks by name, and the errors of `dbc`."""
    kind, rng = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    if "link" in kind:
        air, options = beside.random_link(rng, kind == "lawful_link")
        return kind, air, {"link": air.measure(**options)["checks"]["link"]}, []
    clean, air = beside.random(rng, kind)
    model = air.station if kind == "lawful" else clean
    offset_hz, width_hz = round(1.15 * air.bn_hz), round(0.85 * air.bn_hz)
    sent, allowed = (
        {hz: beside.true_dbc(each, hz, width_hz) for hz in (-offset_hz, offset_hz)}
        for each in (air.station, model)
    )
    limit_dbc = round(max(*allowed.values(), -60) + MARGIN_DB, 1)
    limits = [{"offset": offset_hz, "bandwidth": width_hz, "limit_dbc": limit_dbc}]
    result = air.measure(beside.fitted_mask(model, air.bn_hz, MARGIN_DB), adjacent=limits)
    checks = {name: result["checks"][name] for name in ("mask", "adjacent")}
    if kind != "lawful" and max(sent.values()) < max(PLAIN_DBC, limit_dbc + 6):
        del checks["adjacent"]
    errors_db = [
        each["dbc"] - sent[each["offset_hz"]]
        for each in result["adjacent"]
        if each["dbc"] is not None and each["dbc"] > REPORTED_DBC
    ]
    return kind, air, checks, errors_db


def main(seeds):
    counts, errors_db = Counter(), []
    for seed in seeds:
        kind, air, checks, errors = trial(seed)
        errors_db += errors
        for name, check in checks.items():
            side = " on one side" * ("on that side" in check["detail"])
            counts[name, kind, check["status"] + side] += 1
            if (check["status"] == "fail") == kind.startswith("lawful"):
                print(seed, kind, name, f"{air.description}: {check['detail']}", flush=True)
    for (name, kind, status), count in sorted(counts.items()):
        print(f"{name:9} {kind:19} {status:17} {count}")
    low, median, high = np.quantile(errors_db or [np.nan], [0.05, 0.5, 0.95])
    print(f"{len(errors_db)} figures err by {median:+.1f} dB, and 90% by {low:+.1f} to {high:+.1f}")


if __name__ == "__main__":
    main(range(*map(int, sys.argv[1:] or [1_000_000, 1_000_600])))
