"""Tests that emitters are given to their licensees, and that pirates are not."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.base.validation import convert
from bandwarden.agent.config.band import IgnoredRange
from bandwarden.agent.monitoring.band.licensed_bands import LicensedBands
from bandwarden.agent.monitoring.band.matching import Matching, Signal
from bandwarden.core.licensing.license import License

BASE_HZ, SPACING_HZ = 155e6, 12_500


def at(offset_hz, width_hz=8000, level=-30, **more):
    return Signal(BASE_HZ + offset_hz, width_hz, level, **more)


def matches(offsets_hz, heard, earlier=(), ppm=0, ignore=(), emission="11K0F3E", **keys):
    tables = [
        {"id": f"l{n}", "frequency": BASE_HZ + hz, "emission": emission, **keys}
        for n, hz in enumerate(offsets_hz)
    ]
    matching = Matching(LicensedBands(convert(tables, list[License])), heard, earlier, ppm, 400)
    return [matching.match(index, ignore) for index in range(len(heard))]


def statuses(*arguments, **keys):
    return "".join(match.status[0] for match in matches(*arguments, **keys))


def test_each_kind_of_emitter_gets_its_status():
    heard = [at(300), at(12_500), at(100e3), at(200e3, product="DC spike")]
    ignore = [IgnoredRange(BASE_HZ + 90e3, BASE_HZ + 110e3, "license-free")]
    assert matches([0], heard, ignore=ignore) == [
        ("licensed", "l0", None, None),
        ("unlicensed", None, None, None),
        ("ignored", None, None, "license-free"),
        ("receiver_product", None, None, "DC spike"),
    ]
    assert statuses([], heard, ppm=100) == "uuur"


def test_a_licensee_may_use_its_whole_tolerance():
    assert statuses([0], [at(3000, 200)], emission="100HA1A") == "u"
    assert statuses([0], [at(3000, 200)], emission="100HA1A", frequency_tolerance="20 ppm") == "l"


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.floats(-100, 100), st.integers(1, 150), st.floats(0.05, 1))
def test_no_clock_error_within_the_uncertainty_accuses_a_licensee(seed, ppm, count, share_on):
    random = np.random.default_rng(seed)
    offsets_hz = SPACING_HZ * random.choice(160, count, replace=False)
    on_air = offsets_hz[random.random(count) < share_on]
    shown_hz = (BASE_HZ + on_air) * (1 + 1e-6 * random.uniform(-5, 5, len(on_air)) - 1e-6 * ppm)
    heard = [at(hz - BASE_HZ) for hz in shown_hz]
    assert "u" not in statuses(offsets_hz.tolist(), heard, ppm=100)


@pytest.mark.parametrize("error_hz", [-14_000, 0, 6000, 12_500])
def test_the_other_licensees_expose_a_pirate_on_the_next_channel(error_hz):
    offsets_hz = [0, 100e3, 237.5e3, 400e3]
    heard = [at(hz + error_hz) for hz in (*offsets_hz[1:], 12_500)]
    assert statuses(offsets_hz, heard, ppm=100) == "lllu"


def test_a_lone_emitter_within_the_uncertainty_is_the_licensee_until_that_is_heard():
    assert statuses([0], [at(12_500)], ppm=100) == "l"
    [match] = matches([0], [at(12_500)], earlier=[at(0, last_unix_s=1)], ppm=100)
    assert match.status == "unlicensed"
    assert "calibrate" in match.note


def test_one_beside_a_silent_license_is_probably_that_licensee():
    [match] = matches([0, 50e3], [at(12_500)])
    assert match == ("unlicensed", None, "l0", "probably l0, off frequency: 12.5 kHz high")
    moved = [at(12_500, first_unix_s=9)]
    assert matches([0], moved, [at(0, last_unix_s=8)])[0].probable_license == "l0"
    assert matches([0], moved, [at(0, last_unix_s=10)])[0].probable_license is None
    for unlike in (at(12_500, 300), at(15e3, 30e3), at(25e3)):
        assert matches([0], [unlike])[0] == ("unlicensed", None, None, None)


def test_splatter_is_the_licensees_but_a_weak_neighbor_is_not():
    assert statuses([0], [at(0, 30e3)]) == "l"
    assert statuses([0], [at(0), at(-15e3, level=-45), at(15e3, level=-46)]) == "lll"
    assert statuses([0], [at(0, 20e3), at(13e3, level=-50)]) == "ll"
    assert statuses([0], [at(hz, 500) for hz in range(-12_000, 12_001, 3000)]) == "l" * 9
    assert statuses([0], [at(-9000, 500), at(9000, 500)]) == "ll"
    assert statuses([0], [at(0), at(-15e3, level=-65), at(15e3, level=-65, product="x")]) == "llr"
    assert statuses([0], [at(-9000, 3500), at(9000, 3300)]) == "ll"
    assert statuses([0], [at(-14e3, 14e3, -29), at(0, 5000), at(14e3, 14e3, -29)]) == "lll"
    assert statuses([0], [at(-12_500, level=-25), at(0), at(12_500)]) == "ulu"
    assert statuses([0], [at(0), at(12_500, level=-60)]) == "lu"
    assert statuses([0], [at(0), at(-25e3), at(25e3)]) == "luu"
    assert statuses([0], [at(0), at(-25e3, level=-50), at(25e3, level=-54)]) == "luu"
    faint = [at(hz, level=db, snr_db=6) for hz, db in ((-25e3, -50), (25e3, -54))]
    assert statuses([0], [at(0), *faint]) == "lll"
    assert statuses([0, -12_500], [at(0), at(-12_500, level=-50), at(12_500, level=-50)]) == "llu"


def test_two_licensees_that_were_not_resolved_are_licensed_but_one_between_them_is_not():
    assert statuses([0, 25e3], [at(12_500, 40e3)], emission="16K0F3E") == "l"
    assert statuses([0, 25e3], [at(12_500), at(0), at(25e3)], emission="16K0F3E") == "ull"
    assert statuses([0, 25e3], [at(12_500, 180e3)]) == "u"
