"""The clock error that the tracker learns from carriers whose true offsets are known."""

import pytest

from bandwarden.core.clock.assignment import Assignment
from bandwarden.core.clock.candidates import renewed
from bandwarden.core.clock.carriers import Carrier
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.core.clock.votes import ClockError

IRREGULAR = [0, 1, 4, 9, 15]


def hertz(channel):
    return 460e6 + 12_500 * channel


def band(channel, tolerance_ppm=2.5):
    return Assignment(hertz(channel), 7600, tolerance_ppm * 1e-6 * hertz(channel))


def hear(tracker, licensed, on_air, error_ppm, own_ppm=None, tolerance_ppm=2.5):
    """Let ten seconds pass with these channels on the air, each `own_ppm` too high."""
    tracker.wait(10)
    seen_hz = [hertz(n) * (1e6 + (own_ppm or {}).get(n, 0)) / (1e6 + error_ppm) for n in on_air]
    for each in (band(channel, tolerance_ppm) for channel in licensed):
        near = [
            Carrier(f, f - 3700, f + 3700, 50) for f in seen_hz if abs(f - each.center_hz) < 55e3
        ]
        known = tracker.candidates.get(each, [])
        tracker.candidates[each] = renewed(each, known, near, tracker.now_s)
    tracker.count_votes()
    return tracker.learned


@pytest.mark.parametrize("tolerance_ppm", [0.5, 2.5, 20])
def test_the_uncertainty_is_no_less_than_the_tolerances(tolerance_ppm):
    learned = hear(ClockTracker(100), IRREGULAR, IRREGULAR, -41, tolerance_ppm=tolerance_ppm)
    assert learned.ppm == pytest.approx(-41, abs=0.01)
    assert tolerance_ppm <= learned.uncertainty_ppm < tolerance_ppm + 0.5


@pytest.mark.parametrize(
    ("licensed", "on_air"),
    [([0, 9], [0, 9]), (range(6), range(6)), (range(-3, 9), range(6)), (IRREGULAR, range(-4, 20))],
)
def test_nothing_is_adopted_from_few_carriers_or_if_another_channel_fits(licensed, on_air):
    assert hear(ClockTracker(100), licensed, on_air, 27) is None


def test_votes_add_up_over_intervals_until_they_are_old():
    tracker, slow = ClockTracker(100), ClockTracker(100)
    found = [hear(tracker, [channel], [channel], 30) for channel in (0, 900, 5000)]
    assert found[:2] == [None, None]
    assert found[2].ppm == pytest.approx(30, abs=0.01)
    for channel in (0, 900, 5000):
        slow.wait(400)
        assert hear(slow, [channel], [channel], 30) is None


def test_drift_is_followed_on_a_raster_that_has_become_ambiguous():
    tracker = ClockTracker(100)
    hear(tracker, IRREGULAR, IRREGULAR, 20)
    for error_ppm in range(21, 50):
        learned = hear(tracker, IRREGULAR, range(-4, 20), error_ppm)
        assert learned.ppm == pytest.approx(error_ppm, abs=0.01)


def test_carriers_that_drift_together_count_as_one():
    tracker, site, steady = ClockTracker(100), [0, 1, 4, 9, 15], [100, 200, 300]
    for step in range(12):
        learned = hear(tracker, site + steady, site + steady, 10, dict.fromkeys(site, step))
        assert learned.ppm == pytest.approx(10, abs=0.01)


def test_an_error_is_given_up_if_its_carriers_prove_to_be_one_site():
    tracker, site = ClockTracker(100), [0, 9, 20]
    assert hear(tracker, [*site, 100], [*site, 100], 10)
    assert hear(tracker, [*site, 100], [*site, 100], 10, dict.fromkeys(site, 1)) is None


def test_a_carrier_does_not_excuse_its_own_offset():
    tracker, channels = ClockTracker(100), [0, 100, 200]
    assert hear(tracker, channels, channels, 0, {100: 2, 200: 4}).ppm == pytest.approx(-2, abs=0.01)
    assert tracker.error_for(band(200)).ppm == pytest.approx(-1, abs=0.01)


def test_the_uncertainty_grows_while_nothing_is_heard():
    tracker = ClockTracker(100)
    before = hear(tracker, IRREGULAR, IRREGULAR, 20)
    tracker.wait(86_400)
    assert hear(tracker, IRREGULAR, [], 20) == (before.ppm, before.uncertainty_ppm + 10)


def test_a_stored_error_settles_a_raster_but_accuses_no_one_until_confirmed():
    tracker = ClockTracker(100, ClockError(27, 3))
    assert (tracker.expected, tracker.error_for(band(0))) == ((27, 13), (0, 100))
    assert hear(tracker, range(6), range(6), 31).ppm == pytest.approx(31, abs=0.01)
    assert tracker.error_for(band(0)).uncertainty_ppm < 3


def test_another_receivers_stored_error_is_replaced():
    tracker = ClockTracker(100, ClockError(27, 3))
    hear(tracker, [0], [0], -40)
    assert tracker.expected == (0, 100)
    assert hear(tracker, IRREGULAR, IRREGULAR, -40).ppm == pytest.approx(-40, abs=0.01)
