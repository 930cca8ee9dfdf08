"""Times `licenses import` on synthetic registers. Usage: register_speed.py [ROWS]"""

import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import xlsxwriter

COMMAND = Path(sys.executable).with_name("bandwarden")
CLASSES = ("F3E", "F1D", "FXE", "G7W", "D7W")
HEADINGS = ("Licence", "Licensee", "Frequency (MHz)", "Emission", "TX/RX")
RUNS = 3


def stations(count):
    """Yield the worst case, in which every row has its own license and frequency."""
    rng = random.Random(1)
    for number, step in enumerate(rng.sample(range(10 * count), count)):
        emission = f"{rng.randrange(10, 26)}K{rng.randrange(10)}{rng.choice(CLASSES)}"
        yield f"W{number:06}", round(136 + step * 0.00125, 5), emission


def write_rows(path, rows, **dialect):
    with path.open("w", newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def spreadsheet_rows(count):
    return [HEADINGS, *((name, "Harbor, Inc.", mhz, e, "TX") for name, mhz, e in stations(count))]


def spreadsheet(folder, count):
    return [write_rows(folder / "plain.csv", spreadsheet_rows(count))]


def workbook(folder, count):
    with xlsxwriter.Workbook(folder / "book.xlsx") as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(spreadsheet_rows(count)):
            sheet.write_row(index, 0, row)
    return [folder / "book.xlsx"]


def ised(folder, count):
    rows = (
        ["TX", mhz, *["0"] * 9, emission, *["text"] * 21, name, *["12.5"] * 27]
        for name, mhz, emission in stations(count)
    )
    return [write_rows(folder / "TAFL.csv", rows, quoting=csv.QUOTE_ALL)]


def uls(folder, count):
    emissions, frequencies = [], []
    for serial, (name, mhz, emission) in enumerate(stations(count)):
        start = [serial, "", "", name]
        emissions.append(["EM", *start, 1, 1, f"{mhz:.8f}", "", emission, "", "", 1, "", "", 1])
        middle = ["", 1, 1, "FB", "", f"{mhz:.8f}", *[""] * 6, "0.00025"]
        frequencies.append(["FR", *start, *middle, *[""] * 8, 1, "", ""])
    return [
        write_rows(folder / "EM.dat", emissions, delimiter="|"),
        write_rows(folder / "FR.dat", frequencies, delimiter="|"),
    ]


def timed(paths, count):
    """Import the files, and return the wall seconds, CPU seconds and peak megabytes."""
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        process = subprocess.Popen([COMMAND, "licenses", "import", *paths, "--json"], stdout=output)
        _, _, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - started
        output.seek(0)
        assert len(json.load(output)["licenses"]) == count
    return wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    kinds = {"CSV": spreadsheet, "xlsx": workbook, "ISED": ised, "FCC, EM and FR": uls}
    print(f"| {count:,} rows of | Wall, s | CPU, s | Memory, MB |\n{'|---' * 4}|")
    with tempfile.TemporaryDirectory() as folder:
        for title, write in kinds.items():
            paths = write(Path(folder), count)
            wall_s, cpu_s, peak_mb = sorted(timed(paths, count) for _ in range(RUNS))[RUNS // 2]
            print(f"| {title} | {wall_s:.1f} | {cpu_s:.1f} | {peak_mb:.0f} |", flush=True)
