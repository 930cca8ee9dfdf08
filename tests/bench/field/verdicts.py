"""The tables of verdicts and confidence intervals, and the targets that they meet."""

import math
from collections import Counter

import numpy as np
from scipy.stats import binom

from standins.air.scene import OFFENDER

from .tables import print_table
from .trials import SIMULATED

MOST_ACCUSED, MOST_PASSED = 0.001, 0.01
GOOD_SNR_DB = 20
SNR_BANDS_DB = {
    "10–20 dB": (0, 20),
    "20–30 dB": (20, 30),
    "30–40 dB": (30, 40),
    "40 dB up": (40, math.inf),
}


def accused(trials):
    """Return how many lawful or silent licensees got a violation, and how many there are."""
    innocent = [t for t in trials if t.role != OFFENDER]
    return sum(t.verdict == "violation" for t in innocent), len(innocent)


def passed(trials):
    """An offender passes with `no_signal` as well as with `compliant`."""
    offenders = [t for t in trials if t.role == OFFENDER]
    return sum(t.is_wrong for t in offenders), len(offenders)


def decided(trials):
    """Only scenes from 20 dB whose samples can tell the right verdict count."""
    good = [t for t in trials if t.snr_db >= GOOD_SNR_DB and t.is_knowable]
    return sum(t.is_right for t in good), len(good)


def covered(trials):
    measured = _measured(trials)
    return sum(t.interval_hz[0] <= t.true_hz <= t.interval_hz[1] for t in measured), len(measured)


def report(trials):
    """Print the tables, and return whether each target is met."""
    kinds = {kind: [] for kind in dict.fromkeys(t.kind for t in trials)}
    for trial in trials:
        kinds[trial.kind].append(trial)
    simulated = {kind: part for kind, part in kinds.items() if kind in SIMULATED}
    others = {kind: part for kind, part in kinds.items() if kind not in SIMULATED}
    totals = {
        "All simulated": [t for t in trials if t.kind in simulated],
        "All others": [t for t in trials if t.kind in others],
        "All": trials,
    }
    _print_kinds(kinds | {name: part for name, part in totals.items() if part})
    cells = _print_intervals(trials)
    methods = Counter(t.method for t in _measured(trials))
    print(f"Methods: {dict(methods.most_common())}\n")
    targets = [
        _at_most("1 in 1,000 lawful or silent licensees accused", accused(trials), MOST_ACCUSED),
        _none("no kind is accused far more often", _far_worse(kinds, accused, MOST_ACCUSED)),
        _at_most("1% of offenders passed", passed(trials), MOST_PASSED),
        _none("no kind passes far more offenders", _far_worse(kinds, passed, MOST_PASSED)),
        _none("95% coverage for each family and SNR", _under(cells, covered, 0.95)),
    ]
    if simulated:
        together = _under({"all": totals["All simulated"]}, decided, 0.95)
        targets += [
            _none("95% decisive in the simulated kinds together", together),
            _none("95% decisive in each simulated kind", _under(simulated, decided, 0.95)),
        ]
    if others:
        targets.append(_none("80% decisive in each other kind", _under(others, decided, 0.8)))
    return dict(targets)


def _print_kinds(groups):
    rows = [
        [
            name,
            len(part),
            "{} of {}".format(*accused(part)),
            "{} of {}".format(*passed(part)),
            sum(t.is_wrong for t in part) - accused(part)[0] - passed(part)[0],
            sum(not t.is_knowable for t in part),
            _share(*decided(part)),
            _share(*covered(part)),
            _median_width(part),
        ]
        for name, part in groups.items()
    ]
    headings = ["Kind", "Scenes", "Accused", "Offenders passed", "Otherwise wrong", "Unknowable"]
    print_table([*headings, f"Decisive from {GOOD_SNR_DB} dB", "Coverage", "Median interval"], rows)


def _print_intervals(trials):
    """Print the table by family and SNR, and return the trials of each cell."""
    measured, cells, rows = _measured(trials), {}, []
    for family in sorted({t.family for t in measured}):
        rows.append([family])
        for band, (low_db, high_db) in SNR_BANDS_DB.items():
            part = [t for t in measured if t.family == family and low_db <= t.snr_db < high_db]
            cells[f"{family} at {band}"] = part
            text = f"{_share(*covered(part))} of {len(part)}, {_median_width(part)} wide"
            rows[-1].append(text if part else "–")
    print_table(["Coverage, median interval", *SNR_BANDS_DB], rows)
    return cells


def _measured(trials):
    """In an unknowable scene, the interval may be that of another station."""
    return [t for t in trials if t.true_hz and t.interval_hz and t.is_knowable]


def _median_width(trials):
    widths = [(t.interval_hz[1] - t.interval_hz[0]) / t.true_hz for t in _measured(trials)]
    if not widths:
        return "–"
    return f"{median:.1%}" if math.isfinite(median := np.median(widths)) else "open"


def _share(count, total):
    return f"{count / total:.1%}" if total else "–"


def _far_worse(kinds, tally, target):
    """Return the kinds whose count would arise less than once in 100 at the target rate."""
    tallies = {kind: tally(part) for kind, part in kinds.items()}
    return [
        f"{k} {n} of {of}" for k, (n, of) in tallies.items() if binom.sf(n - 1, of, target) < 0.01
    ]


def _under(groups, tally, target):
    tallies = {name: tally(part) for name, part in groups.items()}
    return [f"{name} {_share(n, of)}" for name, (n, of) in tallies.items() if n < target * of]


def _at_most(text, tally, target):
    count, total = tally
    return f"at most {text} ({count} of {total})", count <= target * total


def _none(text, exceptions):
    return f"{text} ({', '.join(exceptions)})" if exceptions else text, not exceptions
