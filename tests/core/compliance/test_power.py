"""Checks power, density, calibration and fixed links against closed forms and Recommendations."""

import msgspec
import numpy as np
import pytest

from bandwarden.agent.api import InputError
from bandwarden.agent.messages.spectrum import spectrum_of
from bandwarden.core.itu import sf675
from standins import scenes, shaped
from standins.scenes import CENTER_HZ, QPSK, RATE_HZ, judge, measure_samples

TABLE = [
    {"frequency": mhz * 1e6, "gain_db": gain_db, "offset_db": -10 - gain_db + slope_db}
    for mhz, slope_db in ((50, 0), (150, 2))
    for gain_db in (0, 10)
]


def shaped_result(tmp_path, density, emission, **options):
    samples = shaped.noise(lambda f: density(f) + 1e-13, RATE_HZ, 2**19)
    return measure_samples(tmp_path, samples, emission, **options)


def dbfs(power):
    return 10 * np.log10(power)


@pytest.mark.parametrize(("rate_hz", "width_hz"), [(192e3, 40e3), (4e6, 1e6)])
def test_the_density_of_a_flat_digital_carrier(rate_hz, width_hz):
    carrier = {"modulation": "psk", "symbol_rate": width_hz, "rolloff": 0.1}
    license = scenes.license(scenes.designator(1.02 * width_hz, "G7W"))
    power = scenes.result_of(scenes.source([carrier], rate_hz), license, 5e5 / rate_hz).power
    expected = dbfs(sf675.digital_w(0.01, 1.02 * width_hz, 4e3))
    assert power.density.level == pytest.approx(expected, abs=0.5)
    assert (power.unit, power.total) == ("dBFS", pytest.approx(-20, abs=0.1))


def test_the_density_is_taken_in_1_mhz_above_15_ghz():
    carrier = {"modulation": "psk", "symbol_rate": 10e6, "rolloff": 0.1, "frequency": 18e9}
    source = scenes.source([], 40e6) | {"center": 18e9, "transmitters": [carrier]}
    license = scenes.license("10M2G7W") | {"frequency": 18e9}
    density = scenes.result_of(source, license, 0.01).power.density
    assert density.bandwidth_hz == 1e6
    assert density.level == pytest.approx(dbfs(sf675.digital_w(0.01, 10.2e6, 1e6)), abs=0.5)


@pytest.mark.parametrize(("rate_hz", "swing_hz"), [(192e3, 40e3), (1e6, 200e3)])
def test_the_density_of_fm_with_energy_dispersal(rate_hz, swing_hz):
    carrier = {"modulation": "dispersed", "deviation": swing_hz / 2, "repetition_rate": 25}
    license = scenes.license(scenes.designator(1.1 * swing_hz, "F8W"))
    density = scenes.result_of(scenes.source([carrier], rate_hz), license, 1).power.density
    assert density.level == pytest.approx(dbfs(sf675.dispersed_w(0.01, swing_hz, 4e3)), abs=0.5)


def test_a_bare_carrier_has_all_its_power_in_4_khz_whatever_the_rbw():
    source = scenes.source([{"modulation": "carrier", "offset_hz": 301e3}], 4e6)
    power = scenes.result_of(source, scenes.license("1M00F8W", 300e3), 0.05).power
    assert power.density.dbc == pytest.approx(0, abs=0.5)


def test_the_power_of_bursts_excludes_the_pauses():
    power = judge([QPSK | {"on_s": 0.3}], "13K0G1D").power
    assert power.total == pytest.approx(-20, abs=0.3)


def test_adjacent_channels_and_the_power_outside(tmp_path):
    def density(f):
        return 1e-6 * np.where(abs(f) < 5e3, 1, 0.02 * np.exp(-(abs(f) - 5e3) / 2e3))

    power = shaped_result(tmp_path, density, "10K0G1D", channel_spacing="12.5k")["power"]
    tail = 0.02 * 2e3
    for side in ("below_band", "above_band"):
        true_pct = 100 * tail / (10e3 + 2 * tail)
        assert power[side]["low_pct"] < true_pct < power[side]["high_pct"]
    assert power["channel"] == pytest.approx(-20, abs=0.15)
    first = [each["ratio_db"] for each in power["adjacent"] if abs(each["offset_hz"]) == 12.5e3]
    assert first == pytest.approx([dbfs(tail * np.exp(-1.25) / 10e3)] * 2, abs=0.3)


def test_a_neighbor_is_no_adjacent_channel_power():
    power = judge([QPSK, QPSK | {"offset_hz": 16e3}], "13K0G1D").power
    assert [each.ratio_db for each in power.adjacent if each.offset_hz > 0] == [None, None]
    assert power.above_band.low_pct < 0.5


@pytest.mark.parametrize(
    ("limit", "settings", "status"),
    [
        ("-23 dBFS", {}, "pass"),
        ("-25 dBFS", {}, "fail"),
        ("-5 dBc", {}, "fail"),
        ("-60 dBm", {}, "not_assessed"),
        ("-52 dBm", {"calibration": {"offset_db": -30}}, "pass"),
        ("-54.5 dBm", {"calibration": {"offset_db": -30}}, "inconclusive"),
        ("-86 dBW", {"calibration": {"offset_db": -30}}, "fail"),
    ],
)
def test_a_density_limit(limit, settings, status):
    """QPSK has −60 dBFS/Hz, which is −24 dBFS in 4 kHz."""
    result = judge([QPSK], "13K0G1D", license={"density_limit": limit}, gain_db=0, **settings)
    assert result.checks.density.status == status
    assert (result.verdict == "violation") == (status == "fail")


@pytest.mark.parametrize(("gain_db", "unit", "total"), [(4, "dBm", -29), (15, "dBFS", -5)])
def test_a_table_calibrates_only_what_it_covers(gain_db, unit, total):
    source = scenes.source([QPSK], RATE_HZ, gain_db=gain_db, calibration={"table": TABLE})
    assessment = scenes.observe(source, [scenes.license("13K0G1D")], 1)[0]
    power = assessment.result.power
    assert (power.unit, power.total) == (unit, pytest.approx(total, abs=0.1))
    spectrum = spectrum_of(assessment.result, assessment.measurement)
    top = total + dbfs(assessment.result.rbw_hz / 10e3)
    assert (spectrum.unit, max(spectrum.levels)) == (unit, pytest.approx(top, abs=1))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"calibration": {"offset_db": 3}}, "set source.gain_db"),
        ({"calibration": {}}, "either offset_db or a table"),
        ({"calibration": {"table": TABLE + TABLE[:1]}}, "same frequency and gain"),
        ({"license": {"density_limit": "-30"}}, "not a level"),
        ({"license": {"allocation": ["101M", "102M"]}}, "an edge below"),
    ],
)
def test_invalid_power_settings_are_explained(settings, words):
    with pytest.raises(InputError, match=words):
        judge([QPSK], "13K0G1D", **settings)


def carriers(levels_dbfs, spacing_hz=10e3):
    middle = (len(levels_dbfs) - 1) / 2
    each = {"modulation": "psk", "symbol_rate": 6000, "rolloff": 0.5}
    return [
        each | {"offset_hz": (index - middle) * spacing_hz, "level_dbfs": level}
        for index, level in enumerate(levels_dbfs)
    ]


def test_equal_subcarriers_occupy_what_equation_5_gives():
    result = judge(carriers([-26] * 4), "37K6G7W", license={"subcarriers": 4})
    assert result.link.half_beta_pct == (0.125, 0.125)
    assert result.link.occupied_hz == pytest.approx(2 * 0.634 * 6000 + 30e3, rel=0.01)
    assert (result.verdict, result.checks.link.status) == ("compliant", "pass")


def test_unequal_subcarriers_have_their_own_shares():
    listed = [
        {"offset": hz, "bandwidth": 7608, "power_w": watts}
        for hz, watts in ((-10e3, 1), (0, 5), (10e3, 4))
    ]
    levels = [float(dbfs(each["power_w"]) - 30) for each in listed]
    result = judge(carriers(levels), "27K6G7W", license={"subcarriers": listed})
    assert result.link.half_beta_pct == pytest.approx((0.05, 0.2))
    assert result.link.occupied_hz == pytest.approx(27_608, rel=0.01)


def test_shoulders_within_half_a_percent_exceed_the_share_of_subcarriers(tmp_path):
    def density(f):
        return 1e-6 * np.where(abs(f) < 5e3, 1, 0.005 * np.exp(-(abs(f) - 5e3) / 7e3))

    single, multi = (
        shaped_result(tmp_path, density, "10K0G7W", subcarriers=count) for count in (1, 4)
    )
    assert single["checks"]["link"]["status"] == "pass"
    assert (multi["verdict"], multi["checks"]["bandwidth"]["status"]) == ("violation", "pass")
    found = [(each["domain"], each["upper_hz"] > 0) for each in multi["link"]["excursions"]]
    assert set(found) == {(d, side) for d in ("out_of_band", "spurious") for side in (False, True)}


@pytest.mark.parametrize(
    ("emission", "spacing_hz", "rule", "verdict"),
    [
        ("13K0G7W", 11e3, "pass", "compliant"),
        ("12K0G7W", 10e3, "fail", "violation"),
        ("13K0G7W", 10e3, "fail", "compliant"),  # the license itself grants over 120%
    ],
)
def test_the_120_percent_rule(emission, spacing_hz, rule, verdict):
    result = judge([QPSK], emission, license={"channel_spacing": spacing_hz})
    assert (result.link.rules["spacing"], result.verdict) == (rule, verdict)


def test_measure_warns_of_a_license_wider_than_its_raster(tmp_path, caplog):
    shaped_result(tmp_path, lambda f: 1e-6 * (abs(f) < 9.3e3), "20K0G1D", channel_spacing="12.5k")
    assert "over 120% of its channel spacing" in caplog.text


@pytest.mark.parametrize(
    ("tolerance_hz", "offset_hz", "status"),
    [(300, 0, "pass"), (1200, 0, "fail"), (300, 1200, "fail")],
)
def test_the_band_edge_guard(tolerance_hz, offset_hz, status):
    terms = {"allocation": [CENTER_HZ - 1e6, CENTER_HZ + 7e3], "frequency_tolerance": tolerance_hz}
    link = judge([QPSK | {"offset_hz": offset_hz}], "13K0G7W", license=terms).link
    assert msgspec.to_builtins(link)["rules"]["guard"] == status
    expected_hz = 7e3 - scenes.QPSK_HZ / 2 - max(tolerance_hz, offset_hz)
    assert link.guard_margin_hz == pytest.approx(expected_hz, abs=60)


@pytest.mark.parametrize("emission", ["11K0F3E", "11K0F9W"])
def test_link_rules_leave_analog_classes_alone(emission):
    result = judge([{"modulation": "fm"}], emission, license={"channel_spacing": "5k"})
    assert (result.checks.link.status, result.link) == ("not_assessed", None)
