"""Checks the simulated receiver's own products against the closed forms of a two-tone test."""

from pathlib import Path

import numpy as np
import pytest
import scipy.signal

from bandwarden.agent.base.validation import convert
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.receiver import Trial
from bandwarden.drivers.sim.receiver import SimSource
from standins import scenes

RATE_HZ = 100e3


def receive(offsets_hz, flaws, level_dbfs=-20, shift_hz=0, rate_hz=RATE_HZ, attenuation_db=0):
    """Return the frequency from the scene's center and the level of each line over -95 dBFS."""
    tones = [
        {"modulation": "carrier", "offset_hz": hz, "level_dbfs": level_dbfs} for hz in offsets_hz
    ]
    table = scenes.source(tones, RATE_HZ, flaws=flaws, noise_dbfs_per_hz=-200)
    receiver = convert(table, SimSource).open(Path(), live=False)
    receiver.set_trial(Trial(scenes.CENTER_HZ + shift_hz, rate_hz, 0, attenuation_db))
    blocks = receiver.blocks()
    samples = np.concatenate([np.frombuffer(next(blocks).raw, np.complex64) for _ in range(4)])
    hz, power = scipy.signal.periodogram(
        samples, rate_hz, ("kaiser", 20), 8 * len(samples), False, False, "spectrum"
    )
    peaks, _ = scipy.signal.find_peaks(power, 10**-9.5)
    return {round(hz[n] + shift_hz, -2): 10 * np.log10(power[n]) for n in peaks}


@pytest.mark.parametrize("attenuation_db", [0, 10])
def test_parents_outside_the_band_make_a_product_of_the_third_order(attenuation_db):
    lines = receive([150e3, 280e3], {"intercept_dbfs": 0}, attenuation_db=attenuation_db)
    assert lines == pytest.approx({20e3: 3 * (-20 - attenuation_db)}, abs=0.9)


def test_a_product_stays_when_the_center_or_the_rate_changes():
    for change in ({"shift_hz": 17e3}, {"rate_hz": 112.5e3}):
        assert receive([150e3, 280e3], {"intercept_dbfs": 0}, **change).keys() == {20e3}


def test_the_preselector_keeps_far_parents_out():
    assert not receive([150e3, 280e3], {"intercept_dbfs": 0, "preselector": "400k"})


def test_the_amplifier_compresses_by_1_db_about_9_db_under_the_intercept():
    assert receive([10e3], {"intercept_dbfs": 0}, -9) == pytest.approx({10e3: -10}, abs=0.1)


def test_an_alias_moves_with_the_rate_and_not_with_the_center():
    flaws = {"alias_rejection_db": 40}
    assert receive([120e3], flaws) == pytest.approx({20e3: -60}, abs=0.1)
    assert receive([120e3], flaws, shift_hz=9e3).keys() == {20e3}
    assert receive([120e3], flaws, rate_hz=112.5e3).keys() == {7.5e3}


def test_an_image_moves_twice_as_far_as_the_center():
    assert receive([20e3], {"image_rejection_db": 30}, shift_hz=3e3).keys() == {20e3, -14e3}


def test_spurs_ignore_the_gain_and_only_a_synthesizers_follows_the_center():
    clock = {"frequency": scenes.CENTER_HZ + 30e3, "level_dbfs": -50}
    flaws = {"spurs": [clock, {"offset_hz": -10e3, "level_dbfs": -60}]}
    lines = receive([], flaws, shift_hz=4e3, attenuation_db=10)
    assert lines == pytest.approx({30e3: -50, -6e3: -60}, abs=0.1)


def test_a_spur_needs_one_place():
    with pytest.raises(InputError, match="either frequency or offset_hz"):
        receive([], {"spurs": [{"level_dbfs": -50}]})
