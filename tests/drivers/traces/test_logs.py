"""Tests logs of sweeps as streams: their times, their gaps, and ITU-R SM.1809's format."""

import io
import tracemalloc
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.drivers.recordings.containers import stored
from bandwarden.drivers.traces.exchange_writer import ExchangeWriter, check_site_fields
from bandwarden.drivers.traces.reader import TraceOptions, open_log, read_trace_file
from bandwarden.drivers.traces.timeline import timed_sweeps
from standins.exports import EXPORTS, LEVELS, hop

MAY_6_S = datetime(2024, 5, 6, tzinfo=UTC).timestamp()
EXCHANGE = """FileType Common exchange format V2.0
LocationName Quarry
Latitude 48.01.02N
Longitude 011.03.04E
FreqStart 433000.000
FreqStop 433075.000
AntennaType Dipole
FilterBandwidth 12.500
LevelUnits dBuV/m
Date 2024-05-06
DataPoints 4
ScanTime 10
Detector RMS

23:59:40,10.0,40.5,11.0,9.5
23:59:50,11.0,41.5,12.0,8.5
00:00:00,12.0,42.5,13.0,7.5
"""
TWO_BANDS = (
    "FreqStart 433000;868000\nFreqStop 433075;868050\nFilterBandwidth 12.5;25\nLevelUnits dBm\n"
    "Date 2024-05-06\nDataPoints 4;3\nMultiscan Y\n\n01:00:00,-1,-2,-3,-4; ,-5,-6,-7\n"
)


def streamed(folder, text, **choices):
    (folder / "log.txt").write_text(text)
    with open_log(stored(folder / "log.txt"), TraceOptions(**choices)) as log:
        return log.trace, list(timed_sweeps(log.sweeps, log.trace.date, "log"))


def log_at(*seconds, gain=0):
    stamps = (f"07:{int(second) // 60:02}:{second % 60:02}" for second in seconds)
    return "".join(hop(0, 41, 0, gain).replace("07:08:09.5", stamp) for stamp in stamps)


@pytest.mark.parametrize("make", EXPORTS)
def test_every_layout_streams_the_sweeps_that_reading_it_whole_gives(tmp_path, make):
    trace, sweeps = streamed(tmp_path, EXPORTS[make][0])
    whole = read_trace_file(tmp_path / "log.txt")
    np.testing.assert_array_equal([sweep.levels for sweep in sweeps], whole.levels)
    assert (trace.first_hz, trace.last_hz, trace.unit) == (
        whole.first_hz,
        whole.last_hz,
        whole.unit,
    )


@pytest.mark.parametrize(
    ("seconds", "starts_s", "durations_s"),
    [
        ([0, 10, 20, 900, 910], None, [10] * 5),
        ([0, 900, 910, 920], None, [10] * 4),
        ([0, 10, 30, 40], None, [10, 20, 10, 10]),
        ([50, 60, 70, 10, 20], None, [10] * 5),
        ([0, 0, 1, 1, 1, 1, 2], [0, 0.5, 1, 1.25, 1.5, 1.75, 2], [0.5] * 2 + [0.25] * 4 + [1]),
        ([*range(8), *range(60, 600, 60)], None, [1] * 7 + [53] + [60] * 9),
    ],
    ids=["gap", "gap first", "slow revisit", "clock set back", "whole seconds", "new interval"],
)
def test_a_sweep_stands_for_its_revisit_time_and_not_for_a_gap(
    tmp_path, seconds, starts_s, durations_s
):
    _, sweeps = streamed(tmp_path, log_at(*seconds))
    assert [s.started_unix_s - MAY_6_S - 7 * 3600 for s in sweeps] == (starts_s or seconds)
    assert [sweep.duration_s for sweep in sweeps] == durations_s


def test_an_incomplete_sweep_is_time_not_listened_to(tmp_path, caplog):
    _, sweeps = streamed(tmp_path, log_at(0, 10) + log_at(20, gain=np.nan) + log_at(30))
    assert [sweep.duration_s for sweep in sweeps] == [10, 10, 10]
    assert "1 of 4 sweeps" in caplog.text


def test_rf_explorers_milliseconds_count(tmp_path):
    headings = ",".join(f"{433 + 0.05 * point:.3f}" for point in range(41))
    levels = ",".join(map(str, LEVELS))
    text = f"Sweep,Date,Time,Milliseconds,{headings}\n" + "".join(
        f"{n},2024-05-06,00:00:01,.{ms},{levels}\n" for n, ms in enumerate((250, 500, 750))
    )
    assert [s.started_unix_s - MAY_6_S for s in streamed(tmp_path, text)[1]] == [1.25, 1.5, 1.75]


def test_tunings_are_known_even_if_the_first_sweep_lacks_one(tmp_path):
    trace, sweeps = streamed(tmp_path, hop(0, 20, 1) + (hop(0, 20, 1) + hop(20, 40, 1)) * 2)
    assert (trace.tunings, len(sweeps)) == (((433e6, 434e6, True), (434e6, 435e6, True)), 2)


@pytest.mark.slow
def test_memory_does_not_grow_with_a_logs_length(tmp_path):
    def peak_bytes(sweeps):
        (tmp_path / "log.txt").write_text(log_at(*range(sweeps)))
        tracemalloc.start()
        with open_log(stored(tmp_path / "log.txt"), TraceOptions()) as log:
            next(log.sweeps)
            tracemalloc.reset_peak()
            assert sum(1 for _ in timed_sweeps(log.sweeps, None, "log")) == sweeps - 1
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(3600) < peak_bytes(600) + 100_000


@pytest.mark.parametrize(
    "text",
    [EXCHANGE, EXCHANGE.replace("Start ", "Start: "), EXCHANGE.replace(",", ";").replace(".", ",")],
    ids=["plain", "colon", "decimal comma"],
)
def test_the_exchange_format_is_read_across_midnight(tmp_path, text):
    trace, sweeps = streamed(tmp_path, text)
    np.testing.assert_allclose(trace.frequencies_hz, 433e6 + 25e3 * np.arange(4))
    assert (trace.unit, trace.rbw_hz, trace.detector) == ("dBuV/m", 12500, "rms")
    assert [s.started_unix_s - MAY_6_S for s in sweeps] == [86380, 86390, 86400]
    assert list(sweeps[2].levels) == [12, 42.5, 13, 7.5]


def test_each_band_of_a_multiscan_is_a_trace(tmp_path):
    trace, (sweep,) = streamed(tmp_path, TWO_BANDS, trace_number=2)
    assert (trace.first_hz, trace.last_hz, trace.rbw_hz) == (868e6, 868.05e6, 25e3)
    assert (trace.traces, list(sweep.levels)) == (2, [-5, -6, -7])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("DataPoints 4", "DataPoints 5", "line 15 has 4 levels"),
        ("FreqStop 433075.000\n", "", "no number for FreqStop"),
        ("433075", "432075", "above its FreqStart"),
        ("dBuV/m", "mW", "LevelUnits"),
    ],
)
def test_a_wrong_exchange_header_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        streamed(tmp_path, EXCHANGE.replace(old, new))


def writer(file):
    site = {"LocationName": "Quarry", "Latitude": "48.01.02N", "Longitude": "011.03.04E"}
    setup = Setup(433e6, 433.075e6, 4, "dBuV/m", 12500, detector="rms")
    return ExchangeWriter(file, setup, site | {"AntennaType": "Dipole"})


def test_the_exchange_format_is_written_as_it_is_read(tmp_path):
    exchange = writer(file := io.StringIO())
    for started_unix_s, duration_s, levels in streamed(tmp_path, EXCHANGE)[1]:
        exchange.add(started_unix_s, duration_s, 10 ** (levels / 10))
    exchange.flush()
    assert file.getvalue() == EXCHANGE


def test_a_seconds_sweeps_become_one_line_of_their_mean_power():
    exchange = writer(file := io.StringIO())
    exchange.add(MAY_6_S, 0.75, np.ones(4))
    exchange.add(MAY_6_S + 0.75, 0.25, np.array([1, 37, 397, 1]))
    exchange.flush()
    assert file.getvalue().endswith("\n\n00:00:00,0.0,10.0,20.0,0.0\n")


@pytest.mark.parametrize("step_s", [-5, 86400])
def test_a_time_that_would_be_read_as_another_is_not_written(step_s):
    exchange = writer(io.StringIO())
    exchange.add(MAY_6_S, 1, np.ones(4))
    with pytest.raises(InputError, match="split the log"):
        exchange.add(MAY_6_S + step_s, 1, np.ones(4))


@pytest.mark.parametrize("field", [{"Latitude": "52.1"}, {"Date": "today"}, {"Note": "a\nb"}])
def test_fields_that_would_spoil_the_header_are_refused(field):
    with pytest.raises(InputError):
        check_site_fields(field)


DAMAGE = st.tuples(
    st.floats(0, 1),
    st.integers(0, 30),
    st.sampled_from(["", "\n", ",", ";", ":", " ", '"', "-", "0", "99", "nan", "1e999", "e9", "x"]),
)


@given(
    st.sampled_from([EXCHANGE, TWO_BANDS, log_at(0, 1, 1, 9), (hop(0, 9, 1) + hop(9, 18, 1)) * 3]),
    st.lists(DAMAGE, min_size=1, max_size=3),
)
def test_a_damaged_log_gives_valid_sweeps_or_is_refused(tmp_path_factory, text, damages):
    for where, deleted, inserted in damages:
        at = int(where * len(text))
        text = text[:at] + inserted + text[at + deleted :]
    try:
        trace, sweeps = streamed(tmp_path_factory.getbasetemp(), text)
    except InputError:
        return
    assert sweeps
    assert trace.first_hz < trace.last_hz
    for started_unix_s, duration_s, levels in sweeps:
        assert datetime.fromtimestamp(started_unix_s, UTC)
        assert 0 < duration_s < np.inf
        assert np.isfinite(levels).sum() == len(trace.highest)
