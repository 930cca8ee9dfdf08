"""Compares measured 99% bandwidths with the Recommendations' tables, over several seeds."""

from itertools import groupby

from standins.tables import ROWS

SEEDS = range(100, 105)

if __name__ == "__main__":
    print(f"| Table | Rows | Error, least to most, over {len(SEEDS)} seeds |\n|---|---|---|")
    for table, group in groupby(ROWS, lambda row: row.table):
        rows = list(group)
        errors = [r.measured(seed).bandwidth.hz / r.printed_hz - 1 for r in rows for seed in SEEDS]
        print(f"| {table} | {len(rows)} | {min(errors):+.2%} to {max(errors):+.2%} |")
