"""Times `licenses import` on synthetic registers. Usage: register_speed.py [ROWS KEPT]"""

import csv
import os
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import xlsxwriter

COMMAND = Path(sys.executable).with_name("bandwarden")
CLASSES = ("F3E", "F1D", "FXE", "G7W", "D7W")
HEADINGS = ("Licence", "Licensee", "Frequency (MHz)", "Emission", "TX/RX")
RUNS = 3
SIZES = ((500_000, 3000), (100_000, 100_000))  # rows, and how many lie in the frequency range
STEP_MHZ = 0.00125


def stations(count):
    """Yield the worst case, in which every row has its own license and frequency."""
    rng = random.Random(1)
    for number, step in enumerate(rng.sample(range(10 * count), count)):
        emission = f"{rng.randrange(10, 26)}K{rng.randrange(10)}{rng.choice(CLASSES)}"
        yield f"W{number:06}", round(136 + step * STEP_MHZ, 5), emission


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


def timed(paths, options):
    """Import the files, and return the CPU seconds, the peak megabytes and the licenses' count."""
    with tempfile.TemporaryFile() as output:
        command = [COMMAND, "licenses", "import", *paths, *options]
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, _, usage = os.wait4(process.pid, 0)
        output.seek(0)
        count = sum(line == b"[[licenses]]\n" for line in output)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, count


def print_row(title, write, rows, kept):
    with tempfile.TemporaryDirectory() as folder:
        # A child starts with its parent's peak memory, so another process writes the files.
        with ProcessPoolExecutor(1) as writer:
            paths = writer.submit(write, Path(folder), rows).result()
        megahertz = 136 + 10 * kept * STEP_MHZ
        options = [f"--max-frequency={megahertz}M"] if kept < rows else []
        cpu_s, peak_mb, count = sorted(timed(paths, options) for _ in range(RUNS))[RUNS // 2]
    assert abs(count - kept) <= 0.1 * kept
    print(f"| {title} | {rows:,} | {count:,} | {cpu_s:.1f} | {peak_mb:.0f} |", flush=True)


if __name__ == "__main__":
    kinds = {"CSV": spreadsheet, "xlsx": workbook, "ISED": ised, "FCC, EM and FR": uls}
    sizes = [tuple(map(int, sys.argv[1:3]))] if sys.argv[2:] else SIZES
    print(f"| Register | Rows | Kept | CPU, s | Memory, MB |\n{'|---' * 5}|")
    for rows, kept in sizes:
        for title, write in kinds.items():
            print_row(title, write, rows, kept)
