"""Gives the comparison spectra that follow the textbook slopes of real signals and products."""

import numpy as np
import pytest

from bandwarden.core.selftest.comparison import Comparison, compare
from bandwarden.core.selftest.confirmation import TrialResult
from bandwarden.core.selftest.finding import conclude
from bandwarden.core.selftest.snapshot import Snapshot, SnapshotMeter
from bandwarden.core.selftest.suspect import Band, Excess, Suspect
from bandwarden.core.spectrum.formats import FORMATS

SUSPECT = Suspect("a", Band(95, 105), -50, 0, 20)
AT, OTHER = 100, -200


def snapshot(lines, floor_db=-110, center_hz=0, **more):
    """`lines` gives the level at each frequency, or one for each slice. A bin is 1 Hz wide."""
    power = np.full((4, 800), 10 ** (floor_db / 10))
    for hz, level_db in lines.items():
        power[:, hz - center_hz + 400] += 10 ** (np.array(level_db) / 10)
    return Snapshot(power, center_hz - 400, 1, center_hz, 1000, **more)


def outcome(setting, trial, before=None, after=None, suspect=SUSPECT):
    before = before or snapshot({AT: -50, OTHER: -30})
    return compare(suspect, Comparison(setting, before, trial, after or before)).outcome


def attenuated(lines, floor_db=-120, **more):
    return snapshot(lines, floor_db, attenuation_db=10, **more)


@pytest.mark.parametrize(
    ("slope", "expected"),
    [(0, "does_not_fall"), (1, "real"), (1.5, "unclear"), (2, "falls_faster"), (3, "falls_faster")],
)
def test_the_slope_tells_what_a_signal_is(slope, expected):
    assert outcome("gain", attenuated({AT: -50 - 10 * slope, OTHER: -40})) == expected


def test_a_device_that_ignores_the_step_makes_no_spur_of_a_signal():
    assert outcome("gain", attenuated({AT: -50, OTHER: -30}, -110)) == "unclear"


def test_a_step_larger_than_stated_makes_no_product_of_a_signal():
    trial = attenuated({AT: -78, OTHER: -58}, is_attenuation_exact=False)
    assert outcome("gain", trial) == "unclear"
    alone = snapshot({AT: -50})
    assert outcome("gain", attenuated({AT: -78}, is_attenuation_exact=False), alone) == "unclear"


def test_a_spur_is_no_reference():
    assert outcome("gain", attenuated({AT: -60, OTHER: -30})) == "real"


def test_a_signal_that_sinks_into_the_noise_proves_nothing():
    usual = snapshot({AT: -50}, -70)
    assert outcome("gain", attenuated({AT: -80}, -70), usual) == "in_noise"


@pytest.mark.parametrize("after_db", [-58, [-50, -50, -90, -50]])
def test_a_signal_that_faded_or_paused_proves_nothing(after_db):
    after = snapshot({AT: after_db, OTHER: -30})
    assert outcome("gain", attenuated({AT: -90, OTHER: -40}), after=after) == "changed"


def test_a_product_does_not_speak_for_a_stronger_signal_that_has_left():
    stronger = Suspect("a", SUSPECT.band, -42, 0, 20)
    assert outcome("gain", attenuated({AT: -80, OTHER: -40}), suspect=stronger) == "changed"


def test_what_moves_with_the_center_is_a_product():
    assert outcome("center", snapshot({AT: -50, OTHER: -30}, center_hz=30)) == "real"
    assert outcome("center", snapshot({AT + 60: -50, OTHER: -30}, center_hz=30)) == "moves"


def test_a_receiver_that_did_not_retune_or_went_deaf_proves_nothing():
    assert outcome("center", snapshot({AT + 30: -50, OTHER + 30: -30}, center_hz=30)) != "moves"
    assert outcome("center", snapshot({AT: -65, OTHER: -45}, center_hz=30)) == "unclear"


@pytest.mark.parametrize(("over_limit_db", "expected"), [(10, "falls_faster"), (25, "real")])
def test_a_product_beside_a_real_signal_must_explain_the_whole_excess(over_limit_db, expected):
    suspect = Suspect("a", Band(95, 125), -50, 0, 20, (Excess((Band(115, 125),), over_limit_db),))
    usual = snapshot({AT: -50, 120: -60, OTHER: -30})
    trial = attenuated({AT: -60, 120: -90, OTHER: -40})
    assert outcome("gain", trial, usual, suspect=suspect) == expected


def test_a_product_must_show_itself_three_times_and_a_signal_pass_gain_and_center():
    def conclusion(*outcomes):
        results = [TrialResult(setting, 0, 0, None, each) for setting, each in outcomes]
        finding = conclude(SUSPECT, results)
        return "product" if finding.proof else finding.confirmation.status

    faster, real, stays = ("gain", "falls_faster"), ("gain", "real"), ("center", "real")
    assert conclusion(faster, stays, faster, faster) == "product"
    assert conclusion(faster, stays, faster) == conclusion(faster, stays, real) == "untested"
    assert (conclusion(real, stays), conclusion(real)) == ("confirmed", "untested")


@pytest.mark.parametrize("fft_size", [64, 1024])
def test_a_snapshot_holds_a_tones_power_at_its_frequency(fft_size):
    meter = SnapshotMeter(FORMATS["cf32"], 1e6, fft_size, 0.1)
    tone = 0.1 * np.exp(2j * np.pi * 0.2003 * np.arange(110_000))
    meter.feed(memoryview(FORMATS["cf32"].encode(tone)), True)
    assert meter.is_full
    levels = meter.snapshot(5e6, 0.8).levels_dbfs([Band(5.2003e6, 5.2003e6)])
    assert levels == pytest.approx([-20] * 4, abs=0.1)
