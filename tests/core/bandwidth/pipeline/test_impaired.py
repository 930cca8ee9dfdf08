"""Measuring again with what the IQ showed: splatter, a path, or subtracted products."""

import numpy as np
import pytest

from bandwarden.core.bandwidth.pipeline.impaired import after_cancellation, with_impairments
from bandwarden.core.channel.impairments import Impairments
from standins.densities import (
    BIN_HZ,
    RBW_BINS,
    curve,
    gaussian,
    holds,
    measurement_of,
    raised_cosine,
    rectangle,
    times,
    true_width_hz,
    two_rays,
)

QPSK, BELL = raised_cosine(8000, 0.3, 45), gaussian(1800, 45)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_shoulder_that_is_splatter_counts_against_the_licensee(side):
    shoulder = rectangle(9000, 30, side * 9000)
    share = curve(lambda hz: 0.95 * (abs(side * hz - 9250) < 4250))
    measurement = with_impairments(measurement_of(QPSK, shoulder), Impairments(share))
    assert measurement.estimate.hz == pytest.approx(true_width_hz(QPSK, shoulder), rel=0.03)
    assert measurement.estimate.low_hz > 14e3
    assert measurement.center.offset_hz == pytest.approx(0, abs=150)


def test_findings_that_change_nothing_leave_the_measurement():
    plain = measurement_of(QPSK)
    assert with_impairments(plain, Impairments(path_gain=curve(np.ones_like))) is plain
    share = curve(lambda hz: 0.9 * (abs(abs(hz) - 5100) < 150))
    assert with_impairments(plain, Impairments(splatter_share=share)) is plain


@pytest.mark.parametrize("path", [(40e-6, 0.9, 800), (25e-6, 0.8, 6000), (80e-6, 0.7, -5000)])
def test_a_known_path_is_divided_out(path):
    gain = two_rays(*path)
    plain = measurement_of(times(BELL, gain))
    measurement = with_impairments(plain, Impairments(path_gain=curve(gain, 7000)))
    assert measurement.estimate.hz == pytest.approx(true_width_hz(BELL), rel=0.02)
    assert holds(measurement.estimate, true_width_hz(BELL))
    assert measurement.center.offset_hz == pytest.approx(0, abs=100)
    assert "multipath" in measurement.flags
    # A width that was only inferred never accuses.
    assert measurement.estimate.low_hz <= plain.estimate.hz


def test_a_transmitters_own_low_pass_filter_is_not_divided_out():
    def gain(hz):
        return 1 / (1 + (hz / 4000) ** 8)

    plain = measurement_of(times(BELL, gain))
    assert with_impairments(plain, Impairments(path_gain=curve(gain, 7000))) is plain


def test_an_echo_that_lowers_both_sides_alike_raises_the_upper_bound():
    gain = two_rays(60e-6, 0.6, 1 / 120e-6)
    plain = measurement_of(times(BELL, gain))
    measurement = with_impairments(plain, Impairments(path_gain=curve(gain, 7000)))
    assert not holds(plain.estimate, true_width_hz(BELL))
    assert holds(measurement.estimate, true_width_hz(BELL))
    assert measurement.estimate.hz == plain.estimate.hz
    assert "multipath" in measurement.flags


@pytest.mark.parametrize(
    ("left_db", "is_silent", "is_proven"),
    [(-25, True, False), (-10, False, False), (5, False, True)],
)
def test_what_remains_of_a_product_accuses_only_if_too_strong_for_a_residue(
    left_db, is_silent, is_proven
):
    product, left = rectangle(15e3, 40), rectangle(15e3, 40 + left_db)
    products = curve(lambda hz: product(hz) / (RBW_BINS * BIN_HZ))
    remainder = measurement_of(left, impairments=Impairments(products=products))
    measurement = after_cancellation(measurement_of(product, left), remainder)
    assert measurement.is_silent == is_silent
    assert bool(measurement.estimate and measurement.estimate.low_hz) == is_proven
    assert "intermodulation" in measurement.flags
