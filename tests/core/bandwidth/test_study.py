"""Runs a sample of the study in tests/bench/field_study.py."""

import pytest

from standins.random_scenes import EXPECTED, clear_scene, field_scene

TRUTH_S = 2


@pytest.mark.parametrize("first_seed", range(0, 66, 11))
@pytest.mark.slow
def test_no_verdict_is_wrong_and_few_are_inconclusive(first_seed):
    inconclusive = 0
    for seed in range(first_seed, first_seed + 11):
        scene = field_scene(seed, TRUTH_S)
        result = scene.observe().result
        assert result.verdict in (EXPECTED[scene.lawful], "inconclusive"), seed
        assert result.verdict != "inconclusive" or result.flags
        inconclusive += result.verdict == "inconclusive" and scene.snr_db >= 20
    assert inconclusive <= 1


@pytest.mark.parametrize("kind", ["psk", "gmsk", "4fsk", "ofdm"])
@pytest.mark.parametrize(("snr_db", "error"), [(15, 0.02), (10, 0.05)])
def test_digital_accuracy_in_noise(kind, snr_db, error):
    scene = clear_scene(kind, 1, snr_db, truth_s=TRUTH_S)
    assert scene.observe().result.bandwidth.hz == pytest.approx(scene.true_hz, rel=error)


@pytest.mark.parametrize("kind", ["fm_speech", "fm_tone", "am", "ssb"])
def test_max_hold_is_within_5_percent_of_its_noise_free_value(kind):
    scene = clear_scene(kind, 1, 30)
    assert scene.observe().result.bandwidth.hz == pytest.approx(scene.true_hz, rel=0.05)
