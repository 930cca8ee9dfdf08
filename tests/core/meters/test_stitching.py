"""Checks emissions wider than an RTL-SDR's captured band against their spectra's integrals."""

from contextlib import ExitStack

import numpy as np
import pytest

from bandwarden.agent.messages.spectrum import spectrum_of
from bandwarden.agent.oneshot.observation import observe_once
from standins import scenes
from standins.wideband import (
    CHANNEL_HZ,
    LICENSE,
    WideRadio,
    flat,
    raised_cosine,
    stitch,
    true_width_hz,
)

TV = flat(CHANNEL_HZ, 7.61e6, -78)
BELOW, ABOVE = flat(CHANNEL_HZ - 8e6, 7.61e6, -82), flat(CHANNEL_HZ + 8e6, 7.61e6, -78)


def assert_matches_true_width(result, density):
    true_hz, bandwidth = true_width_hz(density, CHANNEL_HZ, 9e6), result.bandwidth
    assert bandwidth.hz == pytest.approx(true_hz, rel=0.03)
    assert bandwidth.low_hz < true_hz < bandwidth.high_hz


@pytest.mark.slow
def test_a_television_channel_through_a_drooping_dongle_that_clips_at_first(monkeypatch):
    loud = flat(CHANNEL_HZ, 7.61e6, -64)
    with ExitStack() as stack:
        radio = stack.enter_context(WideRadio([loud], noise_dbfs_per_hz=-100))
        for name, value in radio.environment.items():
            monkeypatch.setenv(name, value)
        (assessment,) = observe_once(scenes.monitor_settings(radio.source, [LICENSE], 0.5))
    assert (assessment.result.verdict, "clipping" in assessment.result.flags) == (
        "compliant",
        False,
    )
    assert_matches_true_width(assessment.result, loud)


@pytest.mark.parametrize(
    ("densities", "flaws", "verdict"),
    [
        ([TV], {"droop_db": 0}, "compliant"),
        ([TV], {"droop_db": 12}, "compliant"),
        ([TV], {"noise_dbfs_per_hz": -98}, "compliant"),
        ([TV, ABOVE], {}, "compliant"),
        ([TV, ABOVE, BELOW], {}, "compliant"),
        ([raised_cosine(CHANNEL_HZ, 6e6, 0.35, -78)], {}, "compliant"),
        ([flat(CHANNEL_HZ, 9.5e6, -78)], {}, "violation"),
        ([flat(CHANNEL_HZ, 13e6, -78)], {}, "violation"),
    ],
)
@pytest.mark.slow
def test_widths_are_within_3_percent(densities, flaws, verdict):
    result = stitch(densities, **flaws).result
    assert (result.verdict, "stitched" in result.flags) == (verdict, True)
    assert_matches_true_width(result, densities[0])


def test_the_droop_is_taken_out_of_the_trace():
    assessment = stitch([TV], droop_db=12)
    spectrum = spectrum_of(assessment.result, assessment.measurement)
    hertz = spectrum.first_hz + spectrum.step_hz * np.arange(len(spectrum.levels))
    assert np.std(np.array(spectrum.levels)[np.abs(hertz - CHANNEL_HZ) < 3.5e6]) < 0.2
    assert abs(assessment.result.center_offset_hz) < spectrum.rbw_hz / 4


def test_an_empty_channel_between_two_others_is_silent():
    assert stitch([ABOVE, BELOW]).result.verdict == "no_signal"


@pytest.mark.parametrize(
    "shape",
    [
        lambda samples, step: samples * np.where(np.arange(len(samples)) % 8000 < 2000, 1, 0.05),
        lambda samples, step: samples * (0.05 if step > 10 else 1),
    ],
    ids=["bursts", "signs off"],
)
def test_an_unsteady_emission_is_inconclusive(shape):
    result = stitch([flat(CHANNEL_HZ, 9.5e6, -78)], shape).result
    assert (result.verdict, result.bandwidth.hz) == ("inconclusive", None)
    assert "unsteady" in result.flags


def test_clipping_at_a_fixed_gain_is_neither_silence_nor_a_violation():
    result = stitch([flat(CHANNEL_HZ, 7.61e6, -55)]).result
    assert (result.verdict, "clipping" in result.flags) == ("inconclusive", True)
