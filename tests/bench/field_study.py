"""Measures verdicts and bandwidth errors on seeded random scenes.

Usage: field_study.py [FIRST_SEED [COUNT]]

Prints the tables of docs/reference/benchmarks.md and which targets are met, and draws
docs/images/error-against-snr.png.
"""

import sys
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from standins.random_scenes import ANALOG, DIGITAL, EXPECTED, KINDS, clear_scene, field_scene

VERDICTS = ("compliant", "violation", "inconclusive", "no_signal")
SNRS_DB = (10, 15, 20, 30, 40)
SEEDS_PER_POINT = 10
# On-off keying is separate, because its peak is the carrier, about 15 dB above the sidebands.
GROUPS = {
    "Digital": [kind for kind in DIGITAL if kind != "keyed"],
    "On-off keyed": ["keyed"],
    "Analog, MaxHold": list(ANALOG),
}
PLOT = Path(__file__).parents[2] / "docs/images/error-against-snr.png"


def observed(make_scene, *arguments):
    scene = make_scene(*arguments)
    return scene, scene.observe().result


def print_table(headings, rows):
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(map(str, cells))} |")
    print()


def must_be_decided(scene):
    """Return whether the SNR is high enough that the verdict should not be inconclusive."""
    is_plain = scene.kind in DIGITAL and scene.kind != "pulses"
    is_plain &= scene.features.isdisjoint({"bursts", "neighbor"})
    return scene.snr_db >= (15 if is_plain else 20)


def report_verdicts(trials):
    rows, shares = [], {}
    for name, lawful in (("lawful", True), ("too wide", False), ("silent", None)):
        group = [(scene, result) for scene, result in trials if scene.lawful is lawful]
        parts = {"good": [t for t in group if must_be_decided(t[0])]}
        parts["poor"] = [t for t in group if not must_be_decided(t[0])]
        for reception, part in ({"any": group} if lawful is None else parts).items():
            counts = Counter(result.verdict for _, result in part)
            cells = [f"{counts[v]} ({counts[v] / len(part):.1%})" for v in VERDICTS]
            rows.append([name, reception, len(part), *(c if c[0] != "0" else 0 for c in cells)])
            shares[name, reception] = {v: counts[v] / len(part) for v in VERDICTS}
    print_table(["Licensee", "Reception", "Scenes", *(f"`{v}`" for v in VERDICTS)], rows)

    non_violator_verdicts = [
        result.verdict for scene, result in trials if scene.lawful is not False
    ]
    bounded = [
        (s.true_hz, r.bandwidth) for s, r in trials if s.lawful is not None and r.bandwidth.hz
    ]
    coverage = np.mean([b.low_hz <= true_hz <= (b.high_hz or np.inf) for true_hz, b in bounded])
    undecided = [s.kind for s, r in trials if must_be_decided(s) and r.verdict == "inconclusive"]
    print(f"The interval holds the true width in {coverage:.1%} of {len(bounded)} scenes.")
    print(f"Inconclusive in good reception: {dict(Counter(undecided).most_common())}")
    wrong = [
        f"{s.source['seed']} ({s.kind}, {s.snr_db:.0f} dB, {r.verdict})"
        for s, r in trials
        if r.verdict not in (EXPECTED[s.lawful], "inconclusive")
    ]
    print(f"Wrong: {', '.join(wrong)}")
    print(f"Methods: {dict(Counter(b.method for _, b in bounded).most_common())}\n")
    false_violations = non_violator_verdicts.count("violation")
    return {
        "interval coverage of 90-99%": 0.90 <= coverage <= 0.99,
        "at most 0.1% false violations": false_violations <= 0.001 * len(non_violator_verdicts),
        "95% of lawful emissions compliant": shares["lawful", "good"]["compliant"] >= 0.95,
        "95% of too-wide emissions in violation": shares["too wide", "good"]["violation"] >= 0.95,
    }


def rms_errors_pct(trials, kinds, figure_of):
    """Return the RMS error at each SNR. A missing bandwidth counts as an error of 100%."""
    errors = {snr_db: [] for snr_db in SNRS_DB}
    for scene, result in trials:
        if scene.kind in kinds:
            errors[scene.snr_db].append((figure_of(result) or 0) / scene.true_hz - 1)
    return {snr_db: 100 * np.sqrt(np.mean(np.square(each))) for snr_db, each in errors.items()}


def report_errors(trials):
    def corrected(kinds):
        return rms_errors_pct(trials, kinds, lambda result: result.bandwidth.hz)

    rows = [[kind, *(f"{pct:.1f}%" for pct in corrected([kind]).values())] for kind in KINDS]
    rows += [
        [name, *(f"{pct:.1f}%" for pct in corrected(kinds).values())]
        for name, kinds in GROUPS.items()
    ]
    print_table(["RMS error", *(f"{snr_db} dB" for snr_db in SNRS_DB)], rows)

    figure = Figure(figsize=(10, 3.8), dpi=110, layout="constrained")
    for axes, (name, kinds) in zip(figure.subplots(1, 3, sharey=True), GROUPS.items(), strict=True):
        plain = rms_errors_pct(trials, kinds, lambda result: result.obw_hz)
        axes.plot(SNRS_DB, plain.values(), "s--", color="#c62828", label="Plain β% method (obw_hz)")
        axes.plot(SNRS_DB, corrected(kinds).values(), "o-", color="#1f3b57", label="bandwidth.hz")
        axes.set(title=name, xlabel="Peak to floor (dB)", yscale="log", ylim=(0.05, 200))
        axes.set_yticks([0.1, 1, 10, 100], ["0.1%", "1%", "10%", "100%"])
        axes.grid(alpha=0.25)
    figure.axes[0].set_ylabel("RMS error of the 99% bandwidth")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.savefig(PLOT)

    digital, keyed, analog = map(corrected, GROUPS.values())
    return {
        "digital within 2% at 15 dB and 5% at 10 dB": digital[15] <= 2 and digital[10] <= 5,
        "on-off keyed likewise": keyed[15] <= 2 and keyed[10] <= 5,
        "analog within 5% at 30 dB": analog[30] <= 5,
    }


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 1_100_000
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 2200
    # Sorting by kind lets each process reuse its cached true widths.
    seeds = sorted(range(first, first + count), key=lambda seed: seed % len(KINDS))
    clear = [
        (clear_scene, kind, first + 100 * snr_db + index, snr_db)
        for kind in KINDS
        for snr_db in SNRS_DB
        for index in range(SEEDS_PER_POINT)
    ]
    with Pool() as pool:
        jobs = [(field_scene, seed) for seed in seeds]
        trials = pool.starmap(observed, jobs, chunksize=count // len(KINDS) // 2 or 1)
        targets = report_verdicts(trials)
        targets |= report_errors(pool.starmap(observed, clear, chunksize=len(clear) // len(KINDS)))
    for target, is_met in targets.items():
        print(f"{'met' if is_met else 'MISSED'}: {target}")
