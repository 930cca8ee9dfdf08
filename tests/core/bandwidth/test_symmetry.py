"""The comparison of a spectrum's two sides."""

import numpy as np
import pytest

from bandwarden.core.bandwidth.symmetry import imbalance, levels_match

BINS = np.arange(201.0)


def bell(axis):
    return np.exp(-0.5 * ((BINS - axis) / 15) ** 2)


@pytest.mark.parametrize(("apart_db", "match"), [(0, True), (2.5, True), (4, False), (20, False)])
def test_levels_match_within_3_db_in_either_order(apart_db, match):
    ratio = 10 ** (apart_db / 10)
    assert levels_match(1e-9, 1e-9 * ratio) == levels_match(ratio, 1) == match


def test_the_axis_is_found_within_the_slack_but_not_beyond_it():
    assert imbalance(bell(107.3), 100, 40, slack=10) < 0.01
    assert imbalance(bell(107.3), 100, 40, slack=2) > 0.2


@pytest.mark.parametrize("scale", [1e-12, 1e6])
def test_a_step_gives_its_difference_over_its_sum(scale):
    levels = scale * (2 + np.sign(BINS - 100))
    assert imbalance(levels, 100, 80, slack=0) == pytest.approx((3 - 1) / (3 + 1), abs=0.01)


def test_noise_under_the_floor_cannot_push_the_imbalance_past_1():
    assert imbalance(np.sign(BINS - 100) + 0.0, 100, 50, slack=0) == pytest.approx(1)


def test_only_bins_within_reach_count():
    assert imbalance(bell(100) + (BINS > 150), 100, 45, slack=0) == pytest.approx(0, abs=1e-9)
