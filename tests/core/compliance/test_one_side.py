"""One-sided splatter fails a mask, and a neighbor or the receiver in its place does not."""

import numpy as np
import pytest

from standins.air import beside, stations

BN_HZ = 9.6e3
SLOTS, CALL = (0.03, 0.06), (0.6, 1, 0.2)
MASK = {"points": [[6.5e3, -50]], "reference": "total", "bandwidth": 300}
PEAK_MASK = MASK | {"points": [[6.5e3, -42]], "detector": "peak"}


def qpsk(seed=0):
    return stations.linear(np.random.default_rng(seed), 1, 8000, 0.3)


def splattering(dbc, side=1, is_distortion=False):
    return beside.one_sided(np.random.default_rng(2), qpsk(), side, dbc, is_distortion)


def air(station, others=(), **settings):
    settings = {"phase_noise_dbc": -50} | settings
    return beside.received(np.random.default_rng(1), station, BN_HZ, others, **settings)


def status(station, others=(), mask=MASK, **settings):
    return air(station, others, **settings).measure(mask)["checks"]["mask"]["status"]


@pytest.mark.parametrize("mask", [MASK, PEAK_MASK], ids=["average", "peak"])
@pytest.mark.parametrize(
    ("side", "is_distortion", "keying"),
    [(1, True, None), (-1, True, SLOTS), (1, False, SLOTS), (-1, False, CALL)],
)
def test_one_sided_splatter_fails(mask, side, is_distortion, keying):
    station = splattering(-25, side, is_distortion)
    result = air(station.in_bursts(*keying) if keying else station).measure(mask)
    assert (result["verdict"], result["checks"]["mask"]["status"]) == ("violation", "fail")
    assert side * result["mask"]["offset_hz"] > 6.5e3


def test_splatter_that_runs_past_the_channels_window_fails():
    station = splattering(-18).in_bursts(*CALL)
    assert status(station, snr_db=90, phase_noise_dbc=-90) == "fail"


def test_a_steady_skirt_that_the_waveform_does_not_explain_may_be_anothers():
    assert status(splattering(-25)) == "inconclusive"


def test_a_skirt_that_stays_between_the_bursts_is_anothers():
    skirt = splattering(-25).through(
        lambda x: x - np.vdot(qpsk().samples, x) / x.size * qpsk().samples
    )
    assert status(qpsk().in_bursts(*CALL), [(skirt, 0, -25)]) != "fail"
    assert status(qpsk().in_bursts(*CALL), [(skirt.in_bursts(*CALL), 0, -25)]) == "fail"
    assert status(qpsk().in_bursts(*CALL), [(skirt.in_bursts(0.2, 1, 0.4), 0, -20)]) != "fail"


@pytest.mark.parametrize("keying", [SLOTS, CALL])
@pytest.mark.parametrize("level_db", [-30, -10, 20])
def test_a_neighbor_keyed_at_the_same_times_fails_nothing(keying, level_db):
    for other in (qpsk(1), stations.dmr(np.random.default_rng(1), 1)):
        others = [(other.in_bursts(*keying), 11e3, level_db)]
        scene = air(qpsk().in_bursts(*keying), others, phase_noise_dbc=-43)
        checks = scene.measure(MASK, adjacent="etsi-12.5")["checks"]
        assert "fail" not in (checks["mask"]["status"], checks["adjacent"]["status"])


@pytest.mark.parametrize("level_db", [-32, -26])
def test_nor_does_one_that_overlaps_the_skirt_without_a_valley(level_db):
    station = stations.dmr(np.random.default_rng(0), 1).in_bursts(*SLOTS)
    scene = air(station, [(qpsk(1).in_bursts(*SLOTS), 9e3, level_db)], phase_noise_dbc=-70)
    checks = scene.measure(MASK | {"points": [[9e3, -55]]}, adjacent="etsi-12.5")["checks"]
    assert "fail" not in (checks["mask"]["status"], checks["adjacent"]["status"])


@pytest.mark.parametrize("assigned_hz", [3e3, 4e3, 6e3])
def test_the_licensees_own_mirror_image_fails_nothing(assigned_hz):
    assert status(qpsk().in_bursts(*CALL), assigned_hz=assigned_hz, image_dbc=-22) != "fail"


@pytest.mark.parametrize("is_distortion", [False, True])
@pytest.mark.parametrize(("dynamic_range", "fails"), [(40, False), (70, True)])
def test_one_side_fails_only_above_the_dynamic_range(is_distortion, dynamic_range, fails):
    station = splattering(-43, is_distortion=is_distortion)
    station = station if is_distortion else station.in_bursts(*CALL)
    scene = air(station, snr_db=85, phase_noise_dbc=-90)
    result = scene.measure(MASK | {"points": [[6.5e3, -75]]}, dynamic_range=dynamic_range)
    assert (result["checks"]["mask"]["status"] == "fail") == fails


def test_a_strong_neighbors_sidelobe_does_not_move_the_mask_off_the_emission():
    rng = np.random.default_rng(0)
    station, other = stations.linear(rng, 1, 6700, 0.3), stations.gmsk(rng, 1, 9900, 0.5)
    scene = beside.received(rng, station, 8.2e3, [(other, 13.7e3, 16)])
    result = scene.measure(beside.fitted_mask(station, 8.2e3, 2))
    assert result["checks"]["mask"]["status"] != "fail"
