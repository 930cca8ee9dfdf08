"""The stages together: what happens to a line at DC, the second attempts, and the flags."""

import pytest

from standins.densities import (
    detection_of,
    gaussian,
    holds,
    measurement_of,
    raised_cosine,
    rectangle,
    tilt,
    times,
    true_width_hz,
    two_rays,
)

QPSK = raised_cosine(8000, 0.3, 40)


@pytest.mark.parametrize(
    ("densities", "options", "flags"),
    [
        ([QPSK], {}, set()),
        ([raised_cosine(8000, 0.3, 20)], {}, {"low_snr"}),
        ([QPSK], {"averages": 40}, {"few_sweeps"}),
        ([QPSK, rectangle(9000, 40, 12e3)], {}, {"interference"}),
        ([QPSK], {"lines": [(8000, 45)]}, {"spur"}),
        ([QPSK], {"lines": [(30e3, 45)]}, set()),
        ([QPSK], {"lines": [(-3000, 60)], "offset_hz": 3000}, {"dc_spike"}),
        ([QPSK, rectangle(6000, 65, -53e3)], {"image": 1e-3, "offset_hz": 30e3}, {"mirror_image"}),
        ([times(QPSK, two_rays(40e-6, 0.5, 5000))], {}, {"multipath"}),
    ],
)
def test_each_condition_raises_its_own_flag_and_leaves_the_width(densities, options, flags):
    measurement = measurement_of(*densities, **options)
    assert measurement.flags == flags
    assert holds(measurement.estimate, true_width_hz(QPSK))


def test_the_snr_is_from_peak_to_floor():
    assert measurement_of(QPSK, averages=10**5).snr_db == pytest.approx(40, abs=0.2)


@pytest.mark.parametrize("db_per_bn", [0.3, 1])
def test_a_steeply_tilted_floor_is_silence(db_per_bn):
    assert measurement_of(floor=tilt(db_per_bn), averages=10**5).is_silent


def test_noise_is_silence_unless_there_are_too_few_sweeps_to_tell():
    assert measurement_of().is_silent
    brief = measurement_of(averages=4)
    assert (brief.is_silent, brief.estimate, brief.flags) == (False, None, {"few_sweeps"})


@pytest.mark.parametrize(("emission_class", "is_on_air"), [("G1D", False), ("N0N", True)])
def test_a_lone_line_at_dc_is_the_spike_unless_a_carrier_is_licensed(emission_class, is_on_air):
    detection = detection_of(lines=[(0, 40)], offset_hz=0, emission_class=emission_class)
    assert bool(detection.emission) == is_on_air


def test_the_carrier_of_am_at_dc_is_kept():
    detection = detection_of(
        rectangle(6000, 20), lines=[(0, 50)], offset_hz=0, emission_class="A3E"
    )
    assert not detection.removed


def test_an_emission_wider_than_the_window_is_measured_over_the_whole_tuning():
    measurement = measurement_of(rectangle(90e3, 30), offset_hz=20e3)
    assert measurement.estimate.hz == pytest.approx(0.99 * 90e3, rel=0.01)
    assert "span_truncated" in measurement.flags


def test_energy_centered_outside_the_band_proves_nothing():
    measurement = measurement_of(gaussian(4000, 40, 6500))
    assert (measurement.estimate.low_hz, measurement.center.range_hz) == (0, None)
    assert "interference" in measurement.flags


@pytest.mark.parametrize(
    ("emission_class", "at_hz", "is_silent"),
    [("A1D", 0, False), ("A1D", 4000, True), ("G1D", 0, True)],
)
def test_a_faint_line_on_a_keyed_license_may_be_its_carrier(emission_class, at_hz, is_silent):
    measurement = measurement_of(lines=[(at_hz, 1)], emission_class=emission_class)
    assert (measurement.estimate, measurement.is_silent) == (None, is_silent)
