"""Verdicts on seeded random scenes. Usage: verdicts.py [FIRST_SEED [COUNT]]"""

import sys
from collections import Counter
from multiprocessing import Pool

from standins.random_scenes import run_trial

VERDICTS = ("compliant", "violation", "inconclusive", "no_signal")

if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 900
    with Pool() as pool:
        trials = pool.map(run_trial, range(first, first + count), chunksize=10)
    print(f"| Emission | Peak to floor | Scenes | {' | '.join(VERDICTS)} |\n{'|---' * 7}|")
    for lawful in (True, False):
        for low_db, high_db in ((25, 50), (10, 25)):
            group = [t for t in trials if t.lawful == lawful and low_db <= t.snr_db < high_db]
            counts = Counter(trial.result.verdict for trial in group)
            cells = ["lawful" if lawful else "too wide", f"{low_db}–{high_db} dB", len(group)]
            print(f"| {' | '.join(map(str, cells + [counts[v] for v in VERDICTS]))} |")
    undecided = [t.kind for t in trials if t.snr_db >= 25 and t.result.verdict == "inconclusive"]
    print(f"\nInconclusive at 25 dB or better: {dict(Counter(undecided))}")
