"""Files past a limit are refused, and a large register is filtered as it is read."""

import bz2
import json
import lzma
import os
import pty
import resource
import subprocess
import sys
import tracemalloc
import zipfile
from contextlib import suppress

import pytest
import xlsxwriter
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bandwarden.agent.api import InputError, import_licenses
from bandwarden.agent.cli.main import main
from bandwarden.agent.licenses.registers import importer, selection
from bandwarden.agent.licenses.registers.options import register_options
from bandwarden.drivers.traces.reader import read_trace_file
from standins.processes import assert_refused, bandwarden

HEADER = "Licence,MHz,Emission\n"


def register(count):
    steps = (n if n < 300 else 300 + n % 100 for n in range(count))
    return HEADER + "".join(f"L{n},{150 + s / 160:.5f},11K0F3E\n" for n, s in enumerate(steps))


def capped(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (700 * 10**6, 700 * 10**6))

    return bandwarden(*arguments, preexec_fn=cap)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "piece", "count", "message"),
    [
        ("licenses import", "1.5,", 1_100_000, "line 1 is over the limit of 4,000,000 characters"),
        ("inspect", "1.5,", 1_100_000, "line 1 is over the limit of 4,000,000 characters"),
        ("scan", "word,", 900_000, "line 1 is over the limit"),
        ("measure --emission 11K0F3E", "1.5,", 1_100_000, "line 1 is over the limit"),
        ("licenses import", "a\n", 20_000_001, "limit of 20,000,000 rows"),
        ("check", "# a\n", 4_000_001, "limit of 16 MB"),
    ],
)
def test_a_file_past_a_limit_is_refused(tmp_path, command, piece, count, message):
    (tmp_path / "big").write_text(piece * count)
    assert_refused(capped(*command.split(), tmp_path / "big"), message)
    (tmp_path / "big").unlink()


@pytest.mark.slow
def test_a_small_workbook_that_would_fill_the_memory_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "MHz")
        sheet.write("ZZ100000", "stray")
    assert_refused(capped("licenses", "import", tmp_path / "far.xlsx"), "save the sheet as CSV")


@pytest.mark.slow
def test_a_workbook_is_measured_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("[Content_Types].xml", "")
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for _ in range(301):
                sheet.write(bytes(10**6))
    with pytest.raises(InputError, match="300 MB unpacked"):
        import_licenses(tmp_path / "a.xlsx")


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_a_compressed_register_is_refused_unread(read, compress):
    with pytest.raises(InputError, match="unpack it"):
        read(compress(register(3).encode()))


def test_only_rows_in_the_range_count_toward_the_limit(read, monkeypatch):
    monkeypatch.setattr(selection, "MAX_KEPT_ROWS", 100)
    assert len(read(register(500), max_frequency="150.5M")["licenses"]) == 81
    with pytest.raises(InputError, match="limit of 100 rows to keep: narrow the range"):
        read(register(500))
    with pytest.raises(InputError, match="has no unit"):
        read(register(500).replace("MHz", "Frequency"), max_frequency="150.5M")


def test_running_out_of_memory_is_not_called_a_bug(tmp_path, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(importer, "merge", exhaust)
    (tmp_path / "a.csv").write_text(register(1))
    done = CliRunner().invoke(main, ["licenses", "import", str(tmp_path / "a.csv")])
    assert (done.exit_code, "not enough memory" in done.output) == (2, True)


@pytest.mark.slow
def test_rows_outside_the_range_take_almost_no_memory(tmp_path):
    def peak_bytes(count):
        (tmp_path / "a.csv").write_text(register(count))
        options, shares = register_options([tmp_path / "a.csv"], {"max_frequency": "151M"}), []
        tracemalloc.start()
        imported = importer.import_register(options, progress=shares.append)
        held = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (len(imported.licenses), max(shares) > 0.7) == (161, True)
        return held

    smaller = peak_bytes(5000)
    assert peak_bytes(10_000) - smaller < 5000 * 100


@pytest.mark.slow
def test_a_terminal_shows_progress_and_the_json_is_whole(tmp_path):
    (tmp_path / "a.csv").write_text(register(5000))
    terminal, end = pty.openpty()
    without_delay = "from bandwarden.agent.cli import main, progress as p; p._SHOW_AFTER_S = 0"
    command = [sys.executable, "-c", f"{without_delay}; main.main()", "licenses", "import"]
    command += [tmp_path / "a.csv", "--max-frequency=151M", "--json"]
    with (tmp_path / "out").open("w") as output:
        environment = {**os.environ, "TERM": "xterm"}
        process = subprocess.Popen(command, stdout=output, stderr=end, env=environment)
    os.close(end)
    shown = b""
    with suppress(OSError):  # A terminal's end is an error.
        while text := os.read(terminal, 4096):
            shown += text
    os.close(terminal)
    assert (process.wait(), b"Reading the register" in shown) == (0, True)
    message = json.loads((tmp_path / "out").read_text())
    assert [each["row"] for each in message["skipped"]] == list(range(163, 5002))


def test_rows_dropped_by_a_decimal_mark_that_proves_unclear_are_asked_about(read):
    text = "Name;MHz;Emission\na;460.5;11K0F3E\nb;11.245;30M0D7W\nc;6.815,5;30M0D7W"
    with pytest.raises(InputError, match="--decimal"):
        read(text, min_frequency="6G")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.integers(150_000, 150_020)), min_size=1),
    st.sampled_from(".,"),
    st.integers(150_000, 150_020),
)
def test_a_range_gives_the_same_licenses_as_the_whole(read, rows, mark, lowest_khz):
    lines = [f"{name};{khz / 1000:g};11K0F3E".replace(".", mark) for name, khz in rows]
    text = "\n".join(["id;MHz;Emission", *lines])
    whole = [each for each in read(text)["licenses"] if each["frequency"] >= lowest_khz * 1000]
    assert read(text, min_frequency=lowest_khz * 1000)["licenses"] == whole


@pytest.mark.parametrize(
    "text",
    [
        register(50),
        "Call sign;Frequency (MHz);Town\n" + "KA1;155.1;Erie\n" * 50,
        "Nr,MHz,Watts,Use\n" + "".join(f"{n},{118 + n**2 % 17},{n % 5},TWR\n" for n in range(50)),
    ],
)
def test_inspect_names_a_register(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    done = CliRunner().invoke(main, ["inspect", str(tmp_path / "a.csv")])
    assert (done.exit_code, "licenses import" in done.output) == (2, True)


def test_a_trace_with_a_column_of_words_is_no_register(tmp_path):
    rows = "".join(f"{150 + n / 100},{-80 + n % 7},PASS\n" for n in range(50))
    (tmp_path / "a.csv").write_text("Frequency (MHz),Power,Result\n" + rows)
    assert CliRunner().invoke(main, ["inspect", str(tmp_path / "a.csv")]).exit_code == 0


def test_other_text_is_not_searched_to_its_end_for_a_trace(tmp_path):
    (tmp_path / "a.txt").write_text("some words\n" * 20_000 + "x" * 4_000_001)
    with pytest.raises(InputError, match="no rows of frequency and level"):
        read_trace_file(tmp_path / "a.txt")
