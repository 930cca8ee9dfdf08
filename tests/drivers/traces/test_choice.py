"""Tests the choice among a file's traces."""

from itertools import permutations

import numpy as np
import pytest

from bandwarden.agent.api import InputError, measure_file
from bandwarden.drivers.traces.reader import TraceOptions, read_trace_file

HERTZ = np.linspace(155.068e6, 155.132e6, 257)


def spectrum(width_hz, floor_db):
    power = 10 ** (floor_db / 10) + 1e-4 * np.exp(-0.5 * ((HERTZ - 155.1e6) / width_hz * 5.15) ** 2)
    return np.round(10 * np.log10(power) + np.random.default_rng(width_hz).normal(0, 0.3, 257), 1)


LEVELS = {
    "min": spectrum(1000, -115) - 9,
    "avg": spectrum(9000, -112) - 4,
    "max": spectrum(18_000, -107),
    "limit": np.where(HERTZ < 155.1e6, -30.0, -35.0),
    "margin": -30 - spectrum(18_000, -107),
}


def write(folder, kinds, headings=None, above=""):
    rows = np.column_stack([HERTZ, *(LEVELS[kind] for kind in kinds)])
    text = above + (",".join(["Frequency (Hz)", *headings]) + "\n" if headings else "")
    (folder / "a.csv").write_text(text + "\n".join(",".join(map(str, row)) for row in rows))
    return folder / "a.csv"


def chosen(path):
    """Return what is read for an analog emission, and for a digital one."""
    traces = (read_trace_file(path, TraceOptions(wanted=kind)) for kind in ("max_hold", "average"))
    return [next(k for k in LEVELS if np.array_equal(LEVELS[k], each.highest)) for each in traces]


@pytest.mark.parametrize(
    "headings",
    [
        None,
        ("Trace A", "Trace B", "Trace C"),
        ("Min (dBm)", "Avg (dBm)", "Max (dBm)"),
        ("SA MinHold", "SA Average", "SA MaxHold"),
        ("level_min", "level_rms", "level_peak"),
        ("-Peak", "Mean", "+Peak"),
        ("Mínimo", "Promedio", "Máximo"),
        ("Tiefstwert", "Mittelwert", "Höchstwert"),
        ("Мин", "Среднее", "Макс"),
        ("Pienin", "Average", "Suurin"),
    ],
)
def test_three_traces_in_any_order(tmp_path, headings):
    for order in permutations(range(3)):
        kinds = [("min", "avg", "max")[index] for index in order]
        path = write(tmp_path, kinds, headings and [headings[index] for index in order])
        assert chosen(path) == ["max", "avg"]


@pytest.mark.parametrize(
    ("kinds", "headings", "above", "expected"),
    [
        (["min", "max"], None, "", ["max", "max"]),
        (["min", "max"], None, "Trace Mode,Max Hold\n", ["max", "max"]),
        (["min", "avg"], ["Min", "Level"], "", ["avg", "avg"]),
        (["avg", "max"], None, "Trace Type,Average,Maxhold\n", ["max", "avg"]),
        (["avg", "max"], None, "Trace Type,Maxhold,Maxhold\n", ["avg", "avg"]),
        (["limit", "avg"], None, "", ["avg", "avg"]),
        (["margin", "avg", "limit"], ["Margin", "Level", "Limit"], "", ["avg", "avg"]),
        (["avg", "margin"], None, "", ["avg", "avg"]),
    ],
)
def test_other_sets_of_columns(tmp_path, kinds, headings, above, expected):
    assert chosen(write(tmp_path, kinds, headings, above)) == expected


def test_traces_in_rows_or_in_tables_of_their_own(tmp_path):
    rows = {"Frequency (Hz)": HERTZ} | {kind: LEVELS[kind] for kind in ("min", "max", "avg")}
    lines = (",".join([name, *map(str, row)]) for name, row in rows.items())
    (tmp_path / "rows").write_text("\n".join(lines))
    tables = (
        f"Trace 1\nTrace Mode,{mode}\n{write(tmp_path, [kind]).read_text()}\n"
        for kind, mode in (("min", "MIN HOLD"), ("avg", "AVERAGE"), ("max", "MAX HOLD"))
    )
    (tmp_path / "tables").write_text("".join(tables))
    assert chosen(tmp_path / "rows") == chosen(tmp_path / "tables") == ["max", "avg"]


def test_the_class_chooses_and_the_choice_is_told(tmp_path, caplog):
    path = write(tmp_path, ["min", "avg", "max"], ["Min", "Avg", "Max"], "RBW,300\n")
    assert measure_file(path, "11K0F3E")["verdict"] == "violation"
    assert "using trace 3 of 3, 'Max'" in caplog.text
    assert measure_file(path, "11K0G1D")["verdict"] == "compliant"
    assert "using trace 2 of 3, 'Avg'" in caplog.text
    with pytest.raises(InputError, match="lowest levels"):
        measure_file(path, "11K0F3E", trace_number=1)


def test_maximums_do_not_accuse_a_digital_emission_lightly(tmp_path):
    path = write(tmp_path, ["min", "max"], ["Min", "Max"], "RBW,300\n")
    assert measure_file(path, "13K5G1D")["verdict"] == "inconclusive"


@pytest.mark.parametrize(
    ("kinds", "headings", "cause"),
    [(["min"], ["Minimum"], "lowest levels"), (["max", "min"], ["Min", "Max"], "the headings")],
)
def test_minimums_are_never_judged(tmp_path, kinds, headings, cause):
    with pytest.raises(InputError, match=cause):
        measure_file(write(tmp_path, kinds, headings), "11K0F3E")
