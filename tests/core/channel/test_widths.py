"""Checks the β% and x dB edge searches, and the choice of RBW."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bandwarden.core.channel._widths import beta_edges, level_edges
from bandwarden.core.channel.channel import Channel, Observation, choose_framings, short_framing
from bandwarden.core.itu.emission_classes import ClassSettings
from bandwarden.core.spectrum.window import rbw_hz

GAUSSIAN = np.exp(-(((np.arange(400) - 190.3) / 20) ** 2) / 2)


def x_db_edges(power, x_db):
    return level_edges(power, power.max() * 10 ** (-x_db / 10))


def channel(bn_hz, trace):
    return Channel(0, bn_hz, ClassSettings(trace=trace))


def test_a_flat_band_loses_half_of_beta_at_each_end():
    power = np.zeros(300)
    power[100:200] = 1
    assert beta_edges(power, 0.01) == pytest.approx((100, 199))
    assert beta_edges(power, 0.035) == pytest.approx((101.25, 197.75))


@pytest.mark.parametrize("beta", [0.001, 0.01, 0.1])
def test_beta_edges_of_a_gaussian_are_its_quantiles(beta):
    expected = scipy.stats.norm(190.3, 20).interval(1 - beta)
    assert beta_edges(GAUSSIAN, beta) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("x_db", [3, 26, 60])
def test_x_db_edges_of_a_gaussian(x_db):
    reach = 20 * np.sqrt(2 * np.log(10 ** (x_db / 10)))
    assert x_db_edges(GAUSSIAN, x_db) == pytest.approx((190.3 - reach, 190.3 + reach), abs=0.02)


def test_x_db_edges_take_in_the_outermost_line():
    power = np.full(100, 1e-6)
    power[[20, 50]] = 1e-2, 1
    assert x_db_edges(power, 30) == pytest.approx((19.75, 50.5))


def test_what_cannot_be_measured_is_none():
    assert beta_edges(np.zeros(10), 0.01) is None
    assert beta_edges(np.zeros(0), 0.01) is None
    assert x_db_edges(np.zeros(10), 26) is None
    assert x_db_edges(GAUSSIAN[170:], 26) is None


@given(arrays(float, st.integers(1, 60), elements=st.floats(1e-9, 1)), st.floats(0.001, 0.5))
def test_each_tail_holds_half_of_beta(power, beta):
    ends = np.arange(len(power) + 1) - 0.5
    below = np.interp(beta_edges(power, beta), ends, np.append(0, power.cumsum()) / power.sum())
    assert below == pytest.approx([beta / 2, 1 - beta / 2])


@given(
    st.lists(st.tuples(st.floats(300, 5e5), st.sampled_from(["average", "max_hold"])), min_size=1),
    st.floats(0.1, 100),
)
def test_rbw_obeys_annex_1_whatever_shares_the_capture(emissions, duration_s):
    channels = [channel(*emission) for emission in emissions]
    observation = Observation(2.4e6, duration_s, 400, 0.5)
    for each, usual in zip(channels, choose_framings(channels, observation), strict=True):
        assert 1.5 <= each.span_hz / each.necessary_bandwidth_hz <= 2
        for framing in (usual, short_framing(each, observation)):
            share = rbw_hz(2.4e6, framing.fft_size) / each.span_hz
            assert 0.01 < share <= 0.02 if each.trace == "max_hold" else share <= 0.03


def test_licenses_share_one_fft_where_they_can():
    channels = [channel(11e3, "max_hold"), channel(16e3, "average"), channel(5e4, "average")]
    (framing,) = set(choose_framings(channels, Observation(2.4e6, 10, 400, 0.5)))
    assert framing.fft_size == 16384
