"""Reports the class check's confusion matrix, false violations and cost on seeded scenes."""

import sys
import tempfile
import time
import tracemalloc
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.itu.families import NAMES
from bandwarden.core.meters.meter import Meter
from bandwarden.core.modulation.classifier import ModulationClassifier
from bandwarden.core.spectrum.formats import FORMATS
from standins import scenes
from standins.class_scenes import KINDS, WRONG_CLASSES, observe

FIRST_SEED = 2_000_000  # only lower seeds were used to tune the classifier
CLEAR, WRONGLY_LICENSED, HARD = (len(KINDS) * each for each in (100, 20, 40))


def run(index):
    with tempfile.TemporaryDirectory() as folder:
        name, checks = observe(
            Path(folder), FIRST_SEED + index, index >= CLEAR, index < WRONGLY_LICENSED
        )
    return name, [(check.observed, check.status) for check in checks]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|")


def study():
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(run, range(CLEAR + HARD), chunksize=len(KINDS)))
    clear, hard = outcomes[:CLEAR], outcomes[CLEAR:]
    seen = Counter((KINDS[name].family, checks[0][0]) for name, checks in clear)
    row("Sent", *(f"`{family}`" for family in NAMES), "none", "Fails under a wrong class")
    row(*["---"] * (len(NAMES) + 3))
    for sent in NAMES:
        wrong = [c[1:] for name, c in clear[:WRONGLY_LICENSED] if KINDS[name].family == sent]
        caught = (
            f"{each} {sum(checks[i][1] == 'fail' for checks in wrong) / len(wrong):.0%}"
            for i, each in enumerate(WRONG_CLASSES[sent])
        )
        row(f"`{sent}`", *(seen[sent, each] or "" for each in (*NAMES, None)), ", ".join(caught))
    print(f"\nRight family: {sum(seen[each, each] for each in NAMES)} of {CLEAR}")
    for title, group in (("Clear", clear), ("Hard", hard)):
        print(title, "scenes, lawful:", dict(Counter(checks[0][1] for _, checks in group)))
    for index, (name, checks) in enumerate(outcomes):
        if checks[0][1] == "fail":
            print(f"False violation: {name}, seed {FIRST_SEED + index}")


def cost(intervals=9):
    """Print the check's CPU time and memory for 150 licenses at 2.4 MS/s, a third on the air."""
    offsets_hz = [(place - 74.5) * 12_500 for place in range(150)]
    dmr = {"modulation": "fsk", "symbol_rate": 4800, "deviation": 1944, "order": 4}
    kinds = [({"modulation": "fm"}, "11K0F3E"), (dmr | {"shaping": "raised_cosine"}, "7K60FXE")]
    transmitters = [
        kinds[place % 2][0] | {"offset_hz": offsets_hz[place], "level_dbfs": -30}
        for place in range(0, 150, 3)
    ]
    table = scenes.source(transmitters, 2.4e6, format="cu8", noise_dbfs_per_hz=-100)
    licenses = [scenes.license(kinds[i % 2][1], hz, id=str(i)) for i, hz in enumerate(offsets_hz)]
    plan, raw = make_plan(scenes.monitor_settings(table, licenses, 10)), scenes.render(table, 2)
    blocks = [raw[first : first + 2**17] for first in range(0, len(raw), 2**17)] * 5

    def run_meter(count):
        meter = Meter(plan.channels, FORMATS["cu8"], plan.observation)
        for _ in range(count):
            for block in blocks:
                meter.feed(block)
            meter.take(10)

    def timed(function):
        def call(*arguments, **options):
            started_s = time.process_time()
            function(*arguments, **options)
            spent_s.append(time.process_time() - started_s)

        return call

    def peak_mb():
        tracemalloc.start()
        run_meter(1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6

    spent_s = []
    with (
        mock.patch.object(Meter, "_close_segment", timed(Meter._close_segment)),
        mock.patch.object(
            ModulationClassifier, "classify_due", timed(ModulationClassifier.classify_due)
        ),
    ):
        run_meter(intervals)
    print(f"{sum(spent_s) / intervals / 10:.2%} of a core; at most {max(spent_s):.2f} s at once")
    with_check_mb = peak_mb()
    with mock.patch("bandwarden.core.meters.meter.ModulationClassifier") as absent:
        absent.return_value.segments = mock.Mock(cut=lambda block: [block], is_full=False)
        print(f"{with_check_mb - peak_mb():.1f} MB more at the peak")


if __name__ == "__main__":
    cost() if sys.argv[1:] == ["cost"] else study()
