"""The removal of mirror images, of the background between bursts, and of a path's coloring."""

import numpy as np
import pytest

from bandwarden.core.bandwidth.cleaning.background import Background
from bandwarden.core.bandwidth.cleaning.cleaned import clean
from bandwarden.core.bandwidth.cleaning.path import equalized
from standins.densities import (
    curve,
    offsets_hz,
    raised_cosine,
    ratio,
    rectangle,
    spectrum_of,
    times,
    two_rays,
)
from standins.scenes import judge

QPSK = raised_cosine(6000, 0.3, 20)
AT_IMAGE = {"offset_hz": 30e3}
# The image of this station is centered 4 kHz under the middle of the band.
OPPOSITE = rectangle(4000, 60, -56e3)


def between_bursts(*densities):
    spectrum = spectrum_of(*densities, seed=1)
    return Background(spectrum, np.ones(len(spectrum)), spectrum.average - 1)


def error(cleaned, *densities):
    return cleaned.spectrum.average - spectrum_of(*densities).average


@pytest.mark.parametrize("rejection_db", [25, 35, 45])
@pytest.mark.parametrize("own", [(), (QPSK,)], ids=["silent", "on the air"])
def test_an_image_is_removed_within_its_stated_uncertainty(rejection_db, own):
    spectrum = spectrum_of(*own, OPPOSITE, image=ratio(-rejection_db), **AT_IMAGE)
    cleaned = clean(spectrum)
    true = spectrum_of(*own, **AT_IMAGE).average
    removed = cleaned.removed["mirror_image"]
    assert removed.sum() == pytest.approx((spectrum.average - true).sum(), rel=0.05)
    assert (np.abs(cleaned.spectrum.average - true) < 2 * cleaned.spectrum.uncertainty + 0.1).all()
    assert 0.002 < cleaned.spectrum.uncertainty.sum() / removed.sum() < 0.3


@pytest.mark.parametrize("own", [rectangle(4000, 30, -4000), QPSK], ids=["same shape", "other"])
def test_a_station_that_merely_lies_at_the_mirror_frequency_is_kept(own):
    assert not clean(spectrum_of(own, OPPOSITE, **AT_IMAGE)).removed


def test_the_image_of_steady_lines_is_recognized_on_top_of_a_station():
    tone = {"modulation": "fm", "deviation": 6000, "tone": 1800, "offset_hz": -33e3}
    gmsk = {"modulation": "gmsk", "symbol_rate": 9600, "bt": 0.3, "level_dbfs": -40} | AT_IMAGE
    settings = {"license": AT_IMAGE, "flaws": {"image_rejection_db": 35}}
    result = judge([tone | {"level_dbfs": -8}, gmsk], "10K0F1D", 60, 2, **settings)
    assert result.bandwidth.low_hz < 0.91 * 9600 < result.bandwidth.high_hz  # ITU-R SM.328, BT 0.3
    assert "mirror_image" in result.flags


def test_the_image_of_steady_lines_is_recognized_by_its_shape():
    lines = [(-2 * AT_IMAGE["offset_hz"] + hz, 60 + hz / 1000) for hz in (-2000, 500, 3000)]
    cleaned = clean(spectrum_of(lines=lines, image=ratio(-35), **AT_IMAGE))
    assert cleaned.spectrum.average.max() < 0.05 * ratio(63 - 35)


def test_a_signal_that_stays_between_the_bursts_is_subtracted():
    steady = rectangle(3000, 15, 4000)
    cleaned = clean(spectrum_of(QPSK, steady), between_bursts(steady))
    assert cleaned.removed["background"].sum() == pytest.approx(30 * ratio(15), rel=0.05)
    assert (np.abs(error(cleaned, QPSK)) < 3 * cleaned.spectrum.uncertainty + 0.5).all()
    assert not cleaned.spectrum.uncertainty[offsets_hz(cleaned.spectrum) < 0].any()


@pytest.mark.parametrize(
    ("during", "between"),
    [
        ((), ()),
        ((), (rectangle(3000, 30, 3000),)),
        ((rectangle(8000, 15, 12.5e3),), (rectangle(8000, 15, 12.5e3),)),
    ],
    ids=["only noise", "the other party of a call", "a neighbor"],
)
def test_nothing_else_is_subtracted_as_background(during, between):
    cleaned = clean(spectrum_of(QPSK, *during), between_bursts(*between))
    assert not error(cleaned, QPSK, *during).any()


def test_equalizing_restores_the_shape_and_leaves_the_noise():
    sent, path = rectangle(8000, 30), two_rays(60e-6, 0.7, 1000)
    spectrum = spectrum_of(times(sent, path), seed=None)
    restored = equalized(spectrum, np.ones(len(spectrum)), curve(path, 5000))
    distances_hz = np.abs(offsets_hz(spectrum))
    top = restored.average[distances_hz < 3600]
    assert top == pytest.approx(top.mean(), rel=0.03)
    assert restored.average[distances_hz > 4500] == pytest.approx(1)
    # The noise in the notch was amplified with the signal.
    assert offsets_hz(spectrum)[restored.uncertainty.argmax()] == 1000
