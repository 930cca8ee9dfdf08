"""Tests the reading of trace exports in known, unknown and damaged layouts."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.containers import holds_traces, stored
from bandwarden.drivers.traces.dates import read_date
from bandwarden.drivers.traces.reader import TraceOptions, read_trace_file
from standins.exports import EXPORTS, FREQUENCIES_HZ, LEVELS, hop, rows


def read(folder, text, encoding="utf-8", **choices):
    (folder / "trace.dat").write_text(text, encoding)
    return read_trace_file(folder / "trace.dat", TraceOptions(**choices))


def assert_is_the_trace(trace):
    np.testing.assert_allclose(trace.frequencies_hz, FREQUENCIES_HZ, rtol=1e-12)
    np.testing.assert_allclose(trace.highest, LEVELS)
    np.testing.assert_array_equal(trace.levels.max(axis=0), trace.highest)


@pytest.mark.parametrize("make", EXPORTS)
def test_layouts(tmp_path, make, caplog):
    text, settings = EXPORTS[make]
    for encoding, newline in (("utf-8", "\n"), ("utf-16", "\r\n")):
        trace = read(tmp_path, text.replace("\n", newline), encoding)
        assert holds_traces(tmp_path / "trace.dat", stored(tmp_path / "trace.dat"))
        assert_is_the_trace(trace)
        assert (trace.unit, trace.rbw_hz, trace.detector, trace.trace_mode) == settings
    assert not caplog.text


def test_a_code_page_a_sweep_count_and_a_date(tmp_path):
    trace = read(tmp_path, EXPORTS["R&S DAT"][0], "cp1252")
    assert (trace.unit, trace.sweep_count, str(trace.date)) == ("dBuV", 20, "2018-02-03 00:00:00")


@pytest.mark.parametrize("make", ["FieldFox", "Rigol", "Anritsu"])
def test_another_trace_can_be_chosen(tmp_path, make):
    trace = read(tmp_path, EXPORTS[make][0], trace_number=2)
    assert (trace.traces, len(trace.levels)) == (2, 1)
    np.testing.assert_allclose(trace.highest, LEVELS - 7)
    with pytest.raises(InputError, match="from 1 to 2"):
        read(tmp_path, EXPORTS[make][0], trace_number=3)


def test_rtl_power_tunings_are_stitched_and_broken_sweeps_left_out(tmp_path, caplog):
    whole = hop(0, 20, 1) + hop(20, 40, 1)
    broken = hop(0, 20, 1, np.nan) + hop(20, 40, 1, 9)
    trace = read(tmp_path, whole + broken + whole + hop(0, 20, 1, 9))
    np.testing.assert_allclose(trace.levels, [[*LEVELS[:40], LEVELS[39]]] * 2)
    assert (trace.first_hz, trace.last_hz) == (433e6, 435e6)
    assert "2 of 4 sweeps" in caplog.text


def test_a_long_log_is_kept_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("bandwarden.drivers.traces.trace_file._IN_MEMORY_BYTES", 1000)
    trace = read(tmp_path, hop(0, 41, 0) * 30)
    assert (type(trace.levels), len(trace.levels)) == (np.memmap, 30)
    assert_is_the_trace(trace)


def test_numbered_columns_are_not_frequencies(tmp_path):
    text = f"Hz,{','.join(map(str, range(1, 21)))}\n" + rows("{hz}" + ",{db}" * 20)
    assert_is_the_trace(read(tmp_path, text))


def test_frames_of_a_spectrogram_are_sweeps(tmp_path):
    text = f"Trace 1:;;\nFrame;0;\n{rows('{hz};{low}')}Frame;-1;\n{rows('{hz};{db}')}"
    np.testing.assert_allclose(read(tmp_path, text).levels, [LEVELS - 7, LEVELS])


def test_a_heading_repeated_among_the_rows_drops_no_row(tmp_path):
    text = "Hz,dBm\n" + rows("{hz},{db}").replace("434000000", "Hz,dBm\n434000000")
    assert_is_the_trace(read(tmp_path, text))


@pytest.mark.parametrize(
    ("unit", "in_db"), [("W", ("dBm", 0)), ("mW", ("dBm", -30)), ("V", ("dBuV", 60))]
)
def test_linear_levels_become_db(tmp_path, unit, in_db):
    trace = read(tmp_path, f"Hz,{unit}\n1000,1e-4\n2000,1e-3\n3000,0\n")
    assert (trace.unit, trace.highest[1]) == pytest.approx(in_db)
    assert trace.highest[2] == trace.highest[0]


def test_an_assumed_unit_is_stated_and_can_be_overridden(tmp_path):
    assert "frequencies are in Hz" in read(tmp_path, rows("{khz},{db}")).assumptions[0]
    assert_is_the_trace(read(tmp_path, rows("{khz},{db}"), frequency_unit="kHz"))


def test_a_truncated_level_is_not_read_as_a_peak(tmp_path, caplog):
    text = "Number of Points,41\n" + rows("{hz},{db}")
    trace = read(tmp_path, text[: text.index("434900000,-8") + 12])
    np.testing.assert_allclose(trace.highest, LEVELS[:38])
    assert "39 of its 41 points" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X Axis Units,s\nDATA\n" + rows("{i}e-3,{db}"), "zero-span"),
        ("Span;0,000;Hz\n" + rows("{i};{db}"), "zero-span"),
        ("Start Frequency,1e8\nStop Frequency,1e8\n" + rows("{i},{db}"), "zero-span"),
        ("Time (ms),Level (dBm)\n" + rows("{i},{db}"), "zero-span"),
        ("! DATA Time,SA Clear-Write\n! DATA UNIT dBm\nBEGIN\n" + rows("{i},{db}"), "zero-span"),
        ("Time,Level\n" + rows("{i},{db}"), "zero-span"),
        (rows("{i}e-3,s,{db},dBm"), "zero-span"),
        (rows("{i}e-3,{db}"), "zero-span"),
        (rows("433000000,{db}"), "zero-span"),
        (rows("{hz},{db}").replace("433100000,-88.0\n", ""), "433.15 MHz follows 433.05 MHz"),
        (rows("{hz},{db}").replace("433250000,-88.0", "433250000,nan"), "line 6"),
        (rows("{hz},{db}").replace("433250000,-88.0", "433250000,9.91e37"), "line 6"),
        (rows("{hz},{db}").replace("433250000,-88.0", "433250000,"), "line 6"),
        (rows("{hz},{db}").replace("433250000,-88.0", "oops,-88"), "line 6"),
        (rows("{hz},{db}").replace("433050000,-89.0", "433050000,"), "line 2"),
        ("".join(f"{10 ** (6 + i / 20)},{-i}\n" for i in range(40)), "not evenly spaced"),
        (hop(0, 10, 0) + hop(20, 30, 0), "leave out 433.55 MHz"),
        (rows("{hz},{db},{low}").replace("433000000,-90.0", "433000000,#N/A"), "line 1"),
        (rows("{hz},-893"), "blank"),
        ("Dear reader,\nthis is a letter.\n", "no rows"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_exports_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("10/20/2023 3:33:28 PM", "2023-10-20 15:33:28"),
        ("19 / 4 / 2022 9:02:49", "2022-04-19 09:02:49"),
        ("Monday, 12 March 2018 10:00:00", "2018-03-12 10:00:00"),
        ("00:37:17 04.01.2019", "None"),
        ("A.04.13.00", "None"),
    ],
)
def test_dates(text, date):
    assert str(read_date(text)) == date


@given(
    st.floats(1e6, 4e10),
    st.floats(10, 1e6),
    st.lists(st.integers(-15000, 3000), min_size=5, max_size=40, unique=True),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), ("|", ".")]),
    st.sampled_from([("Hz", 1), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)]),
)
def test_any_plain_table(tmp_path_factory, first_hz, step_hz, hundredths, marks, unit):
    (delimiter, point), levels = marks, np.array(hundredths) / 100
    frequencies_hz = first_hz + step_hz * np.arange(len(levels))
    text = f"Frequency({unit[0]}){delimiter}Level(dBm)\n" + "".join(
        f"{hz / unit[1]:.13g}{delimiter}{level}\n".replace(".", point)
        for hz, level in zip(frequencies_hz, levels, strict=True)
    )
    trace = read(tmp_path_factory.getbasetemp(), text)
    np.testing.assert_allclose(trace.frequencies_hz, frequencies_hz, atol=0.1, rtol=0)
    np.testing.assert_array_equal(trace.levels, [levels])


@example(EXPORTS["Keysight X"][0], 0, 0, "")
@given(
    st.sampled_from([text for text, _ in EXPORTS.values()]),
    st.floats(0, 1),
    st.integers(0, 60),
    st.sampled_from(["", "\n", ",", ";", '"', "-", "0", "nan", "inf", "1e999", "e99", "x"]),
)
def test_a_damaged_export_gives_a_valid_trace_or_is_refused(
    tmp_path_factory, text, where, deleted, inserted
):
    at = int(where * len(text))
    try:
        trace = read(tmp_path_factory.getbasetemp(), text[:at] + inserted + text[at + deleted :])
    except InputError:
        assert deleted or inserted, "an intact export was refused"
    else:
        assert np.isfinite(trace.levels).all()
        assert trace.first_hz < trace.last_hz
