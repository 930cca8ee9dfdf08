"""Tests exports with implied frequencies, damaged rows or implausible settings."""

import numpy as np
import pytest

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.traces.reader import TraceOptions, read_trace_file
from standins.exports import FREQUENCIES_HZ, IMPLIED, LEVELS, RANGE, rows


def read(folder, text, **choices):
    (folder / "a.csv").write_text(text)
    return read_trace_file(folder / "a.csv", TraceOptions(**choices))


@pytest.mark.parametrize("layout", IMPLIED)
def test_frequencies_that_are_only_implied(tmp_path, layout, caplog):
    trace = read(tmp_path, IMPLIED[layout])
    np.testing.assert_allclose(trace.frequencies_hz, FREQUENCIES_HZ, rtol=1e-12)
    np.testing.assert_allclose(trace.highest, LEVELS)
    assert not caplog.text


def test_offsets_count_from_zero_or_from_the_given_center(tmp_path):
    text = IMPLIED["offsets as headings"].partition("\n")[2]
    assert read(tmp_path, text).first_hz == -1e6
    assert read(tmp_path, text, center_hz=100e6).first_hz == 99e6
    with pytest.raises(InputError, match="leave out --center"):
        read(tmp_path, rows("{hz},{db}"), center_hz=100e6)
    with pytest.raises(InputError, match="offsets have no unit"):
        read(tmp_path, text.replace("kHz", ""))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RANGE + "Points,42\n" + rows("{db}"), "41 levels for its 42 points"),
        (RANGE + rows("{db}").replace("-90.0\n", "#N/A\n", 1), "line 3 is not a level"),
        (RANGE + rows("{db}").replace("-30.0\n", "oops\n"), "line 27 is not a level"),
        (RANGE + rows("{db}").replace("-30.0\n", "\n"), "line 27 lacks a level"),
        (rows("{i},{db}"), "points are numbered"),
        (IMPLIED["one row"].replace("-90,", "#N/A,", 1), "line 3 lacks a level"),
        (IMPLIED["offsets as headings"].replace("-1000,", "#N/A,"), "line 3 lacks a frequency"),
        (IMPLIED["offsets as headings"].replace("-500,", ","), "line 3 lacks a frequency"),
        ("kHz,dBm\n" + rows("{khz},{db}").replace("433000.0", "oops"), "line 2 lacks a freq"),
        ("Start,433\nStop,435\n" + rows("{db}"), "no unit"),
        (IMPLIED["each row's range"] + IMPLIED["each row's range"].replace("433", "431"), "line 3"),
    ],
    ids=lambda value: value[-20:],
)
def test_levels_whose_frequencies_are_in_doubt_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("template", ["{hz},{db}", "{db},{hz}", "{hz};{db};{low}"])
@pytest.mark.parametrize("cell", ["", "#VALUE!", "4330O0000", "oops", "nan", "0", "9.9e37"])
def test_a_bad_frequency_is_never_passed_over_in_silence(tmp_path, caplog, template, cell):
    for row in (0, 1, 2, 20, 38, 39, 40):
        caplog.clear()
        text = "RBW,30000\n" + rows(template).replace(f"{FREQUENCIES_HZ[row]:.0f}", cell)
        try:
            read(tmp_path, text)
        except InputError:
            continue
        assert f"line {row + 2} " in caplog.text


def test_a_level_cut_short_is_no_peak(tmp_path, caplog):
    trace = read(tmp_path, rows("{hz},{db}")[:-4])
    assert (len(trace.highest), trace.highest.max()) == (40, -30)
    assert "ends inside line 41" in caplog.text


def test_placeholders_are_not_levels(tmp_path):
    assert read(tmp_path, rows("{hz},{db}").replace("-88.0", "-999", 1)).highest.min() == -90
    with pytest.raises(InputError, match=r"line 3 .* impossible"):
        read(tmp_path, rows("{hz},{db}").replace("-88.0", "999", 1))


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("RBW,9.91e37", "rbw_hz"),
        ("RBW,0.0003", "rbw_hz"),
        ("RBW,300,MHz", "rbw_hz"),
        ("VBW,-1", "vbw_hz"),
        ("Sweep Count,8589934594", "sweep_count"),
        ("Date,1970-01-01 00:00:07", "date"),
        ("Date,2165-03-25", "date"),
    ],
)
def test_an_implausible_setting_is_ignored_with_a_warning(tmp_path, caplog, line, field):
    assert getattr(read(tmp_path, f"{line}\n" + rows("{hz},{db}")), field) is None
    assert "is implausible" in caplog.text


def test_anritsus_date_and_the_unit_of_a_named_tektronix_trace(tmp_path):
    text = "DATE,2024-03-25-01-14-30-15\n[Trace]\nScan1 ,,dBuV,-1,1\nXUnits,Hz\n"
    trace = read(tmp_path, text + rows("{hz},{db}"))
    assert (str(trace.date), trace.unit) == ("2024-03-25 14:30:15", "dBuV")
