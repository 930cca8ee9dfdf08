"""Tests of the tunings and the scan schedule, against exhaustive search and plain arithmetic."""

from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandwarden.agent.planning.plan import make_plan
from bandwarden.agent.planning.schedule import RETUNE_S, revisit_times_s, scan_order
from bandwarden.core.base.errors import InputError
from standins import radios, scenes
from standins.processes import bandwarden

HALF_HZ = 960e3  # of an RTL-SDR's passband


def config_for(offsets_hz, emission="11K0F3E", priorities=()):
    licenses = [scenes.license(emission, hz, f"l{n}") for n, hz in enumerate(offsets_hz)]
    for license, priority in zip(licenses, priorities, strict=False):
        license["priority"] = priority
    return scenes.monitor_settings({"driver": "rtlsdr"}, licenses, 10)


@given(st.lists(st.integers(0, 500), min_size=1, max_size=8))
def test_the_plan_uses_the_fewest_tunings_that_hold_every_span(raster_steps):
    offsets_hz = [12_500 * step for step in raster_steps]
    plan = make_plan(config_for(offsets_hz))
    assert len(plan.emissions) == len(offsets_hz)
    assert all(abs(monitored.channel.offset_hz) + 11e3 <= HALF_HZ for monitored in plan.emissions)
    reach_hz = 2 * (HALF_HZ - 11e3)
    for lowest_hz in combinations(offsets_hz, len(plan.parts) - 1):
        assert not all(any(0 <= hz - low <= reach_hz for low in lowest_hz) for hz in offsets_hz)


@given(st.lists(st.integers(0, 60), min_size=1, max_size=8), st.integers(1, 3))
def test_dc_and_images_miss_the_licenses_where_there_is_room(raster_steps, bands):
    offsets_hz = [25e3 * step + 10e6 * (n % bands) for n, step in enumerate(raster_steps)]
    for part in make_plan(config_for(offsets_hz)).parts:
        offsets = [channel.offset_hz for channel in part.channels]
        assert min(map(abs, offsets)) > 11e3
        assert min(abs(one + other) for one in offsets for other in offsets) > 11e3


def test_in_a_full_band_dc_falls_between_two_channels():
    plan = make_plan(config_for([12_500 * step for step in range(400)]))
    assert len(plan.parts) == 3
    assert min(abs(monitored.channel.offset_hz) for monitored in plan.emissions) > 5_500


def test_centers_stay_inside_the_tuners_ranges():
    config = config_for([-48.5e6, -49.5e6, 1000.5e6, 1100e6, 1149.5e6])
    e4000 = ((52e6, 1100e6), (1250e6, 2200e6))
    reported = replace(config.source.capabilities(config.folder), tuning_ranges_hz=e4000)
    plan = make_plan(config, capabilities=reported)
    assert [monitored.in_range for monitored in plan.emissions] == [True, False, True, False, True]
    for part in plan.parts:
        assert any(low <= part.tuning.center_hz <= high for low, high in e4000)


def test_with_nothing_in_range_the_range_is_named():
    with pytest.raises(InputError, match=r"cannot cover 11K0F3E on 5\.1 GHz.*to 2\.2 GHz"):
        make_plan(config_for([5e9]))


def test_a_fixed_center_is_kept():
    licenses = [scenes.license("11K0F3E", 1e5), scenes.license("8M00G7W", 0, "b")]
    plan = make_plan(scenes.monitor_settings({"driver": "rtlsdr", "center": 100e6}, licenses, 1))
    assert (plan.hops, plan.tuning.center_hz) == (False, 100e6)
    assert [monitored.in_range for monitored in plan.emissions] == [True, False]


@given(st.lists(st.integers(1, 9), min_size=1, max_size=8))
def test_visits_are_in_proportion_to_priority(priorities):
    visits = scan_order(priorities)
    assert priorities[visits[0]] == max(priorities)
    for index, priority in enumerate(priorities):
        assert visits.count(index) * sum(priorities) == priority * len(visits)


def test_revisit_times():
    assert revisit_times_s(make_plan(config_for([0]))) == [10]
    plan = make_plan(config_for([0, 10e6, 20e6], priorities=[1, 2, 1]))  # visited b a b c
    assert [part.emissions[0].license.id for part in plan.parts] == ["l1", "l0", "l2"]
    assert revisit_times_s(plan) == pytest.approx([n * (10 + RETUNE_S) for n in (2, 4, 4)])


def test_check_prints_tunings_and_revisit_times(tmp_path):
    licenses = [
        scenes.license("11K0F3E", 55e6, "taxi", priority=2),
        scenes.license("11K0F3E", 350e6, "crane"),
        scenes.license("11K0F3E", 5e9, "link"),
        scenes.license("8M00G7W", 502e6, "tv"),
    ]
    config = radios.write_config(tmp_path, {"driver": "rtlsdr"}, licenses, "mqtt://localhost", 10)
    done = bandwarden("check", config)
    rows = {line.split()[0]: " ".join(line.split()) for line in done.stdout.splitlines() if line}
    assert done.returncode == 0
    assert rows["3"].startswith("3 602 MHz")
    assert "stitched from 20 steps" in rows["3"]
    assert rows["taxi"].endswith("1 23 s")  # its own visit, and 20 steps with their retuning
    assert rows["crane"].endswith("2 43.3 s")
    assert "out of range" in rows["link"]
