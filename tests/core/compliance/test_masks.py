"""Tests masks with spectra that lie just inside and just outside their published limits."""

import json

import msgspec
import numpy as np
import pytest
from click.testing import CliRunner

from bandwarden.agent.api import InputError, measure_file
from bandwarden.agent.cli.measure import measure
from bandwarden.agent.messages.spectrum import spectrum_of
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.masks.catalog import BUILT_IN
from standins import scenes, shaped
from standins.scenes import QPSK, RATE_HZ

OWN = {"points": [["8k", -30], ["12k", -45], ["30k", -45]]}
OWN_TOML = f"[masks.own]\npoints = {json.dumps(OWN['points'])}\n"


def measured(tmp_path, samples, emission, rate=RATE_HZ, **options):
    (tmp_path / "masks.toml").write_text(OWN_TOML)
    samples.astype(np.complex64).tofile(path := tmp_path / "capture.cf32")
    return measure_file(path, emission, rate=rate, masks=str(tmp_path / "masks.toml"), **options)


def observed(transmitters, mask=OWN, snr_db=60, emission="13K0G1D", offset_hz=0, **settings):
    source = scenes.source(transmitters, RATE_HZ, noise_dbfs_per_hz=-60 - snr_db, **settings)
    license = scenes.license(emission, offset_hz, mask="own")
    return scenes.observe(source, [license], 2, masks={"own": mask})[0]


def qpsk(seconds=3):
    return scenes.samples(scenes.source([QPSK], RATE_HZ, noise_dbfs_per_hz=-200), seconds)


def with_noise(samples):
    return samples + shaped.noise(lambda _: 1e-13, RATE_HZ, len(samples))


def test_every_built_in_mask_has_a_case():
    assert {case.mask for case in shaped.CASES} == set(BUILT_IN)


@pytest.mark.parametrize("case", shaped.CASES, ids=lambda case: f"{case.mask}-{case.emission}")
@pytest.mark.parametrize(("over_limit_db", "status"), [(-3, "pass"), (3, "fail")])
@pytest.mark.slow
def test_3_db_inside_passes_and_3_db_outside_fails(tmp_path, case, over_limit_db, status):
    samples, offset_hz = case.samples(over_limit_db), case.rate_hz / 4.9
    samples = samples * np.exp(2j * np.pi * offset_hz / case.rate_hz * np.arange(len(samples)))
    options = case.options | {"mask": case.mask, "frequency": offset_hz}
    result = measured(tmp_path, samples, case.emission, case.rate_hz, **options)
    assert result["checks"]["mask"]["status"] == status, result["checks"]["mask"]
    assert result["mask"]["margin_db"] == pytest.approx(-over_limit_db, abs=2.5)
    assert status == "pass" or result["verdict"] == "violation"


@pytest.mark.parametrize(("over_limit_db", "status"), [(-3, "pass"), (3, "fail")])
def test_a_users_mask(tmp_path, over_limit_db, status):
    def density(f):
        skirt_db = np.interp(abs(f), [6e3, 8e3, 12e3, 20e3, 24e3], [-20, -30, -45, -47, -80])
        return 1e-6 * np.where(abs(f) < 6e3, 1, 10 ** ((skirt_db + over_limit_db) / 10))

    result = measured(tmp_path, shaped.noise(density, RATE_HZ, 2**19), "13K0G1D", mask="own")
    assert result["checks"]["mask"]["status"] == status
    assert result["mask"]["margin_db"] == pytest.approx(-over_limit_db, abs=1)
    assert 7.9e3 < abs(result["mask"]["offset_hz"]) < 13e3


@pytest.mark.parametrize(("mask", "scale"), [("own", 1), ("us-d", 0.8)])
def test_an_overdriven_amplifier_fails_its_mask_within_its_bandwidth(tmp_path, mask, scale):
    options = {"emission": scenes.designator(13e3 * scale, "G1D"), "rate": RATE_HZ * scale}
    clean, driven = (
        measured(tmp_path, with_noise(samples), mask=mask, power_w=25, **options)
        for samples in (qpsk(), shaped.overdriven(qpsk(), 0.8))
    )
    assert (clean["verdict"], clean["checks"]["mask"]["status"]) == ("compliant", "pass")
    assert driven["checks"]["bandwidth"]["status"] == "pass"
    assert (driven["verdict"], driven["checks"]["mask"]["status"]) == ("violation", "fail")


@pytest.mark.parametrize("rolloff", [0.2, 0.35, 0.5])
@pytest.mark.parametrize("noise_per_hz", [1e-12, 1e-10])
def test_flat_shoulders_are_not_taken_for_noise(tmp_path, rolloff, noise_per_hz):
    source = scenes.source([QPSK | {"rolloff": rolloff}], RATE_HZ, noise_dbfs_per_hz=-200)
    driven = shaped.overdriven(scenes.samples(source, 2), 1.3)
    driven = driven + shaped.noise(lambda _: noise_per_hz, RATE_HZ, len(driven))
    checks = measured(tmp_path, driven, "13K0G1D", mask="own")["checks"]
    assert (checks["bandwidth"]["status"], checks["mask"]["status"]) == ("pass", "fail")


@pytest.mark.parametrize("passband_hz", [26e3, 40e3, 120e3])
def test_noise_behind_a_channel_filter_fails_no_mask(tmp_path, passband_hz):
    samples = qpsk(2)
    samples = samples + shaped.noise(
        lambda f: 1e-9 * (abs(f) < passband_hz / 2), RATE_HZ, len(samples)
    )
    result = measured(tmp_path, with_noise(samples), "13K0G1D", mask="own")
    assert result["checks"]["mask"]["status"] != "fail"


@pytest.mark.parametrize(
    ("cause", "at_hz", "others", "settings"),
    [
        ("noise", 20e3, [], {"snr_db": 35}),
        ("neighbor", 17e3, [QPSK | {"offset_hz": 47e3}, QPSK | {"offset_hz": 13e3}], {}),
        ("spur", 14e3, [{"modulation": "carrier", "offset_hz": 44e3, "level_dbfs": -45}], {}),
        ("dc_spike", -30e3, [], {"flaws": {"dc_dbfs": -40}}),
        (
            "mirror_image",
            22e3,
            [QPSK | {"offset_hz": -52e3, "level_dbfs": -5}],
            {"flaws": {"image_rejection_db": 35}},
        ),
    ],
)
def test_ranges_hidden_by_other_energy_are_reported_as_not_seen(cause, at_hz, others, settings):
    result = observed([QPSK | {"offset_hz": 30e3}, *others], offset_hz=30e3, **settings).result
    assert result.checks.mask.status == "pass"
    assert [p.cause for p in result.mask.not_seen if p.lower_hz < at_hz < p.upper_hz] == [cause]


def test_a_mask_beyond_the_capture_is_not_seen():
    result = observed([QPSK | {"offset_hz": 75e3}], offset_hz=75e3).result
    assert result.mask.not_seen[-1].cause == "out_of_view"
    assert result.mask.not_seen[-1].upper_hz == 30e3


@pytest.mark.parametrize("rms", [0.27, 0.31, 0.35, 0.4])
@pytest.mark.parametrize("detector", ["average", "peak"])
def test_the_receivers_own_clipping_fails_no_mask(rms, detector):
    ofdm = {"modulation": "ofdm", "subcarriers": 64, "spacing": 150}
    ofdm["level_dbfs"] = float(20 * np.log10(rms) + 3)
    mask = {"points": [["8k", -25], ["20k", -35]], "detector": detector}
    assessment = observed([ofdm], mask, emission="10K0W7D", format="cs16", gain_db=0)
    assert assessment.result.checks.mask.status != "fail"


def test_the_resolution_filters_skirt_fails_no_brick_wall(tmp_path):
    wall = {"points": [["6k", -70]]}
    samples = shaped.noise(lambda f: shaped.block(12e3)(f) + 1e-16, RATE_HZ, 2**19)
    samples.astype(np.complex64).tofile(path := tmp_path / "wall.cf32")
    source = {"driver": "file", "path": str(path), "sample_rate": RATE_HZ, "center": 100e6}
    license = scenes.license("12K0G1D", mask="own")
    result = scenes.result_of(source, license, 2, masks={"own": wall})
    assert result.checks.mask.status == "pass"
    assert {part.cause for part in result.mask.not_seen} == {"resolution"}


@pytest.mark.parametrize(
    ("emission", "name"),
    [
        ("6K00A3E", "sm328-a3e-telephony"),
        ("9K00A3EGN", "sm328-a3e-broadcast"),
        ("9K00A3E", ""),
        ("100HA1A", "sm328-a1a"),
        ("16K0F3E", ""),
        ("2K70J3E", ""),
        ("300HF1B", ""),
    ],
)
def test_advisory_masks_are_those_of_the_service(emission, name):
    config = scenes.monitor_settings(scenes.source([], RATE_HZ), [scenes.license(emission)], 1)
    terms = make_plan(config).emissions[0].terms
    assert (terms.mask_name, terms.mask_is_enforced) == (name, False)


def test_an_advisory_failure_is_no_violation(tmp_path):
    def density(f):
        skirt_db = -24 - 4 * (f / 10e3) ** 4
        return 1e-6 * np.where(abs(f) < 3e3, 1, 10 ** (skirt_db / 10)) + 1e-14

    samples = (shaped.noise(density, RATE_HZ, 2**19) + 0.3) * 1j ** np.arange(2**19)
    result = measured(tmp_path, samples, "6K00A3E", frequency=RATE_HZ / 4)
    assert (result["verdict"], result["checks"]["mask"]["status"]) == ("compliant", "fail")


def test_a_mask_takes_its_symbols_from_the_emissions_parameters():
    license = scenes.license("F1B", parameters={"B": 100, "D": 200})
    terms = (
        make_plan(scenes.monitor_settings(scenes.source([], RATE_HZ), [license], 1))
        .emissions[0]
        .terms
    )
    assert terms.mask.points[0] == (290, -15)


@pytest.mark.parametrize(
    ("license", "masks", "words"),
    [
        ({"mask": "us_d"}, {}, "did you mean us-d"),
        ({"mask": "sm328-f3e-broadcast"}, {}, "written for F3E mono broadcasting"),
        ({"mask": "sm328-f1b", "emission": "300HF1B"}, {}, "needs B"),
        ({"mask_parameters": {"b": 5}}, {}, "a key of"),
        ({}, {"m": {"points": [["5k", 25]]}}, "as -25"),
        ({}, {"m": {"points": [["9k", -25], ["5k", -35]]}}, "rising offset"),
        ({}, {"m": {"points": [["5k", -25]], "reference": "total"}}, "state it"),
        ({}, {"us-d": OWN}, "give it another"),
    ],
)
def test_invalid_mask_settings_are_explained(license, masks, words):
    with pytest.raises(InputError, match=words):
        scenes.monitor_settings(
            scenes.source([], RATE_HZ), [scenes.license("11K0F3E") | license], 1, masks=masks
        )


def test_the_spectrum_message_carries_the_mask():
    assessment = observed([QPSK])
    spectrum = spectrum_of(assessment.result, assessment.measurement, assessment.mask_trace)
    mask = json.loads(msgspec.json.encode(spectrum))["mask"]
    offsets = mask["first_hz"] + mask["step_hz"] * np.arange(len(mask["limits_db"])) - 100e6
    assert len(mask["levels_db"]) == len(mask["limits_db"]) <= 400
    assert mask["limits_db"][abs(offsets).argmin()] is None
    assert mask["limits_db"][abs(offsets - 10e3).argmin()] == pytest.approx(-37.5, abs=1.5)


def test_the_command_reports_and_draws_the_mask(tmp_path):
    with_noise(shaped.overdriven(qpsk(1), 0.8)).astype(np.complex64).tofile(tmp_path / "a.cf32")
    options = [
        "--rate",
        "150k",
        "--emission",
        "11K0G1D",
        "--mask",
        "us-d",
        "--power-w",
        "25",
        "--plot",
    ]
    ran = CliRunner().invoke(measure, [str(tmp_path / "a.cf32"), *options, str(tmp_path / "a.svg")])
    assert ran.exit_code == 1
    assert "violation (us-d: " in ran.output
    assert "Mask us-d" in (tmp_path / "a.svg").read_text()
