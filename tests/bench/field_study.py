"""Measures verdicts and confidence intervals on seeded scenes, and says which targets are met.

It prints the tables of docs/reference/benchmarks.md. Tune only on seeds below 1,000,000, so that
the default seeds stay a fair test. To look at one scene:

    field_study.py splatter --first 17 --count 1 --list all --save build/scenes
"""

import argparse
from multiprocessing import Pool
from pathlib import Path

from field import errors, trials, verdicts

from standins.air import catalog, third_party

GROUPS = {
    "simulated": trials.SIMULATED,
    "conditions": tuple(catalog.CONDITIONS),
    "third_party": tuple(third_party.KINDS),
    "cases": tuple(catalog.CASES),
}
DEFAULT_COUNTS = {"simulated": 200, "conditions": 500, "third_party": 120, "cases": 10}
LISTS = {
    "wrong": lambda trial: trial.is_wrong,
    "undecided": lambda trial: trial.is_wrong or trial.is_undecided,
    "all": lambda trial: True,
}


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n\n".join(f"{group}: {' '.join(kinds)}" for group, kinds in GROUPS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("kinds", nargs="*", help="kinds or groups, listed below; by default all but the cases")
    add("--first", type=int, default=4_000_000, help="the first seed")
    add("--count", type=int, help="scenes of each kind")
    add("--processes", type=int, help="by default, one for each core")
    add("--list", choices=LISTS, default="wrong", help="the scenes to print one by one")
    add("--save", type=Path, metavar="FOLDER", help="write the listed scenes' samples there")
    add("--errors", type=Path, metavar="PNG", help="also tabulate and plot the error against SNR")
    arguments = parser.parse_args()
    counts = {kind: DEFAULT_COUNTS[group] for group, kinds in GROUPS.items() for kind in kinds}
    names = arguments.kinds or ["simulated", "conditions", "third_party"]
    kinds = [kind for name in names for kind in GROUPS.get(name, [name])]
    if unknown := [kind for kind in kinds if kind not in counts]:
        parser.error(f"unknown kind: {', '.join(unknown)}")
    arguments.counts = {kind: arguments.count or counts[kind] for kind in kinds}
    return arguments


def main():
    arguments = parse_arguments()
    jobs = [
        (kind, seed)
        for kind, count in arguments.counts.items()
        for seed in trials.seeds(kind, arguments.first, count)
    ]
    with Pool(arguments.processes) as pool:
        results = pool.starmap(trials.run, jobs, chunksize=10)
        targets = verdicts.report(results)
        if arguments.errors:
            targets |= errors.report(pool, arguments.first, arguments.errors)
    for target, is_met in targets.items():
        print(f"{'met' if is_met else 'MISSED'}: {target}")
    print()
    for trial in filter(LISTS[arguments.list], results):
        print(trial)
        if arguments.save:
            print(f"    {trials.save(trial.kind, trial.seed, arguments.save)}")


if __name__ == "__main__":
    main()
