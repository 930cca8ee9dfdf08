"""Tests that watched bands are covered whole, by few tunings, and that `check` says so."""

import math
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.config.loader import config_from_tables
from bandwarden.agent.display.plan_text import plan_text
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.base.errors import InputError

USABLE_HZ = 0.8 * 2.4e6


def settings_of(bands, frequencies=(), **source):
    tables = {
        "sensor": {"id": "s"},
        "source": {"driver": "rtl_tcp", **source},
        "bands": [{"id": f"b{n}", **band} for n, band in enumerate(bands)],
        "licenses": [
            {"id": f"l{n}", "frequency": hz, "emission": "11K0F3E"}
            for n, hz in enumerate(frequencies)
        ],
    }
    return config_from_tables(tables, Path()).monitor_settings


@settings(max_examples=40)
@given(st.integers(100, 400), st.integers(10, 20_000), st.lists(st.floats(0, 1), max_size=6))
def test_a_band_is_covered_without_gaps_by_the_licenses_tunings(start_mhz, width_khz, places):
    start, stop = start_mhz * 1e6, start_mhz * 1e6 + width_khz * 1e3
    frequencies = [round(start + 3e4 + share * max(0, stop - start - 6e4)) for share in places]
    plan = make_plan(settings_of([{"start": start, "stop": stop}], frequencies))
    ranges = plan.watched
    assert (ranges[0].start_hz, ranges[-1].stop_hz) == (start, stop)
    for below, above in pairwise(ranges):
        assert below.stop_hz == above.start_hz
        # An FM broadcast station on the border is whole in both tunings.
        assert above.center_hz - below.center_hz < USABLE_HZ - 200e3
    assert len(plan.parts) <= math.ceil((stop - start) / (0.85 * USABLE_HZ))
    assert all(each.in_range for each in plan.emissions)
    assert sum(len(part.watched) for part in plan.parts) == len(ranges)


def test_a_band_that_fits_the_passband_is_heard_without_a_pause():
    plan = make_plan(settings_of([{"start": "154.1M", "stop": "156M"}], ["154.2M"]))
    assert not plan.hops


def test_the_center_avoids_a_narrow_band_and_the_channels_of_a_wide_one():
    narrow = make_plan(settings_of([{"start": "154.9M", "stop": "155.1M"}])).tuning.center_hz
    assert not 154.9e6 <= narrow <= 155.1e6
    band = {"start": "154.2M", "stop": "155.8M", "channel_spacing": "25k"}
    assert make_plan(settings_of([band])).tuning.center_hz % 25e3 == pytest.approx(12.5e3, abs=2e3)


def test_check_shows_the_revisit_time_and_what_is_out_of_range():
    toured = settings_of([{"start": "88M", "stop": "108M", "period_s": 60}])
    plan = make_plan(toured)
    row = plan_text(toured, plan).splitlines()[-1]
    assert f"{len(plan.parts) * 10.15 / 60:.3g} min" in row
    assert "a period misses some tunings" in row
    bands = [{"start": "154M", "stop": "156M"}, {"start": "433M", "stop": "434M"}]
    fixed = settings_of(bands, center="155M")
    *_, partly, outside = plan_text(fixed, make_plan(fixed)).splitlines()
    assert "154.04 MHz to 155.96 MHz" in partly
    assert "the rest is out of range" in partly
    assert "out of range: check" in outside


@pytest.mark.parametrize(
    ("band", "source", "message"),
    [
        ({"start": "156M", "stop": 158}, {}, "must be above start"),
        ({"start": "1M", "stop": "9M", "channel_spacing": 12.5}, {}, "check its unit"),
        ({"start": "1M", "stop": "9M", "first_channel": "1M"}, {}, "needs channel_spacing"),
        ({"start": "433M", "stop": "434M"}, {"center": "155M"}, "leaves out the band from 433"),
        ({"start": "1M", "stop": "900G"}, {"driver": "sim"}, "more than 2000 tunings"),
    ],
)
def test_a_bad_band_is_refused(band, source, message):
    with pytest.raises(InputError, match=message):
        make_plan(settings_of([band], **source))
