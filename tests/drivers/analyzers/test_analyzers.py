"""Tests each analyzer driver through its real library, against the loopback instruments."""

import json
from contextlib import ExitStack, closing

import pytest

from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.oneshot.observation import observe_once
from bandwarden.core.base.errors import InputError
from standins import analyzers, radios, scenes
from standins.processes import TIMEOUT_S, bandwarden, free_port, wait_until

LINK, WIDE, VOICE, _ = radios.LICENSES


@pytest.fixture
def start():
    with ExitStack() as stack:
        yield lambda kind: stack.enter_context(closing(analyzers.start(kind)))


def observe(source, licenses, interval_s=0.1):
    return {
        assessment.result.license: assessment.result
        for assessment in observe_once(scenes.monitor_settings(source, licenses, interval_s))
    }


@pytest.fixture
def many_sweeps(monkeypatch):
    """Force 40 sweeps, because the few that fit a visit on a busy computer scatter by over 3%."""
    monkeypatch.setattr("bandwarden.agent.monitoring.analyzer.monitor._FEWEST_SWEEPS", 40)


@pytest.fixture(scope="module")
def from_iq():
    return observe(scenes.source(radios.BAND, radios.RATE_HZ), radios.LICENSES, 1)


@pytest.mark.parametrize("kind", [*analyzers.MAKES, "rigol+vxi11", "tinysa"])
@pytest.mark.slow
def test_an_analyzer_gives_the_same_verdicts_as_iq(start, from_iq, many_sweeps, kind):
    results = observe(start(kind).source, radios.LICENSES)
    assert {name: result.verdict for name, result in results.items()} == radios.VERDICTS
    for name in ("link", "wide", "voice"):
        assert results[name].bandwidth.hz == pytest.approx(from_iq[name].bandwidth.hz, rel=0.03)


@pytest.mark.parametrize(
    ("make", "rbw_hz"), [("keysight", 1100), ("rs", 1000), ("rigol", 1000), ("siglent", 1000)]
)
@pytest.mark.slow
def test_the_analyzer_gets_sm_443_settings_and_its_actual_rbw_is_reported(start, make, rbw_hz):
    analyzer = start(make)
    result = observe(analyzer.source | {"attenuation_db": 20}, [VOICE])["voice"]
    state = analyzer.state
    assert (result.rbw_hz, result.span_hz, state["FREQ:SPAN"]) == (rbw_hz, 60e3, 60e3)
    assert state["BAND:VID"] >= 3 * rbw_hz
    assert {"POS", "WRIT", "20"} <= set(state.values())
    assert "INIT:CONT OFF" in analyzer.log
    wait_until(lambda: state["INIT:CONT"] == "ON")


@pytest.mark.slow
def test_an_emission_that_overflows_the_span_is_not_taken_for_the_floor(start, many_sweeps):
    result = observe(start("rs").source, [LINK | {"emission": "20K0G1D"}])["link"]
    assert result.verdict == "violation"
    assert result.bandwidth.hz == pytest.approx(radios.QPSK_HZ, rel=0.03)


@pytest.mark.slow
def test_a_delayed_trigger_does_not_return_the_previous_trace(start):
    analyzer = start("siglent")
    analyzer.sweep_s, analyzer.trigger_delay_s = 0.02, 0.04
    results = observe(analyzer.source, [WIDE, VOICE])
    assert (results["wide"].verdict, results["voice"].verdict) == ("violation", "compliant")


@pytest.mark.slow
def test_licenses_beyond_the_instrument_do_not_stop_the_others(start):
    far = {"id": "far", "frequency": 3e9, "emission": "64K0G1D"}
    results = observe(start("rigol").source, [far, WIDE])
    assert (results["far"].flags, results["wide"].verdict) == (["out_of_range"], "violation")
    with closing(analyzers.TinySa(is_ultra=False)) as basic:
        results = observe(basic.source, [scenes.license("6K00F3E"), WIDE | {"emission": "20K0F1D"}])
    assert (results["a"].verdict, results["a"].flags) == ("inconclusive", ["coarse_rbw"])
    assert (results["wide"].verdict, results["wide"].rbw_hz) == ("violation", 3000)


def test_sweeps_over_the_reference_level_give_no_verdict(start):
    result = observe(start("rs").source | {"reference_level_dbm": -60}, [WIDE])["wide"]
    assert (result.verdict, "clipping" in result.flags) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("kind", "faults"),
    [
        ("rigol", "late hang close interfere"),
        ("rs+vxi11", "late"),
        ("tinysa", "late close interfere"),
    ],
)
@pytest.mark.slow
def test_results_resume_after_each_fault_and_none_is_wrong(start, kind, faults):
    analyzer = start(kind)
    config = scenes.monitor_settings(analyzer.source | {"timeout_s": 1.5}, [VOICE, WIDE], 0.1)
    analyzer.late_s = 3
    with closing(open_monitor(config, live=True)) as monitor:
        steps = monitor.run(TIMEOUT_S)

        def await_verdict(restarts):
            for assessment in (assessment for assessments in steps for assessment in assessments):
                result = assessment.result
                assert result.verdict in (radios.VERDICTS[result.license], "inconclusive")
                if result.verdict != "inconclusive" and monitor.status.restarts >= restarts:
                    return
            pytest.fail("no result came")

        await_verdict(0)
        for restarts, fault in enumerate(faults.split(), 1):
            analyzer.fault = fault
            await_verdict(restarts)
        assert monitor.status.state == "streaming"


def test_run_doctor_and_check_work_with_an_analyzer(start, broker, tmp_path):
    config = radios.write_config(tmp_path, start("siglent").source, [WIDE], broker.url, 5)
    assert bandwarden("run", config, "--duration", 0.5).returncode == 0
    assert broker.retained("bandwarden/v1/roof/result/wide")["verdict"] == "violation"
    assert broker.retained("bandwarden/v1/roof/spectrum/wide")["unit"] == "dBm"
    assert broker.retained("bandwarden/v1/roof/health")["receiver"] == "streaming"
    assert "sample    50 kHz" in bandwarden("check", config).stdout
    checks = json.loads(bandwarden("doctor", config, "--json").stdout)["checks"]
    details = {check["check"]: check["detail"] for check in checks}
    assert "pyvisa" in details["libraries"]
    assert "SSA3021X: 751 points" in details["receiver"]


@pytest.mark.slow
def test_config_errors_name_the_remedy(start, tmp_path):
    unknown_make = start("rs")
    unknown_make.identity = "Acme,SA1,1,1"
    closed_port = {"driver": "scpi", "host": "127.0.0.1", "port": free_port()}
    for source, advice in [
        (unknown_make.source, "no profile is known for Acme SA1"),
        (unknown_make.source | {"profile": "keysight"}, "refused :TRAC1:TYPE"),
        (unknown_make.source | {"profile": "hp"}, "choose from keysight"),
        (closed_port | {"host": "127.0.0.1:5025"}, "give the port"),
        (closed_port, "check host and port"),
        (closed_port | {"protocol": "vxi11"}, "check host and port"),
        ({"driver": "tinysa", "port": str(tmp_path / "tty")}, "check the cable"),
    ]:
        with pytest.raises(InputError, match=advice):
            observe(source, [WIDE])
    assert observe(unknown_make.source | {"profile": "rs"}, [WIDE])["wide"].verdict == "violation"
