"""The results of seeded scenes are the pinned ones. README.md tells how to change them."""

import copy
from functools import cache

import pytest

from .result_comparison import RESULTS, result_differences
from .seeded_scenes import all_scenes, results_of
from .support import read_json


@cache
def pinned():
    return read_json(RESULTS)


@pytest.mark.parametrize("name", all_scenes())
@pytest.mark.slow
def test_a_scene_gives_its_pinned_results(tmp_path, name):
    assert pinned()[name]
    assert result_differences(pinned()[name], results_of(name, tmp_path)) == []


def test_every_pinned_scene_is_measured_and_every_check_both_passes_and_fails():
    assert list(pinned()) == list(all_scenes())
    results = [result for each in pinned().values() for result in each]
    assert {r["verdict"] for r in results} == {
        "compliant",
        "violation",
        "inconclusive",
        "no_signal",
    }
    for check in ("bandwidth", "frequency", "mask", "density", "link", "class"):
        assert {r["checks"][check]["status"] for r in results} >= {"pass", "fail", "inconclusive"}


@pytest.mark.parametrize(
    ("path", "old", "new", "is_reported"),
    [
        ("verdict", "compliant", "inconclusive", True),
        ("flags", [], ["spur"], True),
        ("sweeps", 561, 562, True),
        ("bandwidth.hz", 12700.0, 12702.0, True),
        ("bandwidth.hz", 12700.0, None, True),
        ("bandwidth.hz", 12700.0, 12700.02, False),
        ("snr_db", 50.44, 50.47, True),
        ("snr_db", 50.44, 50.45, False),
        ("checks.link.detail", "12.7 kHz wide", "12.9 kHz wide", True),
        ("checks.link.detail", "12.7 kHz wide", "12.7 kHz broad", True),
        ("checks.link.detail", "class G1D", "class G2D", True),
        ("checks.link.detail", "12.7 kHz wide", "12.8 kHz wide", False),
    ],
)
def test_the_comparison_allows_only_rounding(path, old, new, is_reported):
    def with_value(value):
        (table,) = results = copy.deepcopy(pinned()["license-link-met"])
        *parents, key = path.split(".")
        for parent in parents:
            table = table[parent]
        table[key] = value
        return results

    assert len(result_differences(with_value(old), with_value(new))) == is_reported
