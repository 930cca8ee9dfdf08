"""Runs the self-test through the real drivers and libraries, over the stand-in radios."""

import time
from contextlib import closing, contextmanager

import pytest

from bandwarden.agent.base.validation import convert
from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.monitoring.selftest.trials import plan_trials
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.selftest.suspect import Band, Suspect
from bandwarden.drivers.base.receiver import Trial, nearest_gain_db
from bandwarden.drivers.radios.soapy import SoapySource
from standins import radios, scenes
from standins.own_products import WIDE
from standins.processes import TIMEOUT_S

SCENE = [
    {"modulation": "carrier", "offset_hz": 340e3, "level_dbfs": -16},
    WIDE | {"offset_hz": 520e3, "level_dbfs": -16},
    WIDE | {"offset_hz": 60e3, "level_dbfs": -30},
]
PRODUCT_HZ, REAL_HZ = 160e3, 60e3
UNITY_GAIN_DB = 28  # as in air.h
LICENSES = [scenes.license("16K0F1D", REAL_HZ)]


@contextmanager
def monitored(attach, driver):
    """Yield the radio, its monitor, and a function that runs it until a condition holds."""
    table = {"driver": "rtlsdr", "sample_rate": radios.RATE_HZ}
    center_hz = make_plan(scenes.monitor_settings(table, LICENSES, 1)).tuning.center_hz
    radio = attach(driver, SCENE, centers_hz=(center_hz,), flaws={"intercept_dbfs": -5})
    source = {key: value for key, value in radio.source.items() if key != "center"}
    settings = scenes.monitor_settings(source | {"timeout_s": 20}, LICENSES, 0.5)
    with closing(open_monitor(settings, live=True)) as monitor:
        run = monitor.run(None)

        def run_until(condition=lambda found: found and found[0].result.verdict == "compliant"):
            deadline_s = time.monotonic() + TIMEOUT_S
            while not condition(found := next(run)):
                assert time.monotonic() < deadline_s, "gave up waiting"
                assert not any(each.fault for each in found)
            return found[0].result if found else None

        def start_test():
            receiver, drive_db = monitor._receiver, monitor.gain_db - UNITY_GAIN_DB
            levels = {PRODUCT_HZ: -40 + 3 * drive_db, REAL_HZ: -31 + drive_db}
            suspects = [
                Suspect(str(hz), Band(hz - 8e3, hz + 8e3), level, center_hz, monitor.gain_db)
                for offset_hz, level in levels.items()
                for hz in [scenes.CENTER_HZ + offset_hz]
            ]
            # A stand-in stalls while it renders a new tuning, so that is done ahead.
            usual, source = Trial(center_hz, radios.RATE_HZ, monitor.gain_db), receiver.capabilities
            planned = plan_trials(suspects, usual, source, receiver.trial_rates_hz)
            for trial in [*(each.trial for each in planned), usual._replace(attenuation_db=20)]:
                gain_db = nearest_gain_db(source.gains_db, trial.gain_db - trial.attenuation_db)
                radio.loop(trial.center_hz, trial.rate_hz, round(gain_db - UNITY_GAIN_DB, 1))
            run_until()
            monitor.tester.start(suspects)

        yield radio, monitor, run_until, start_test


def settings_in_force(radio):
    return {name: value for name, value in radio.log() if name in ("center", "rate", "gain")}


@pytest.mark.parametrize("driver", radios.DRIVERS)
def test_a_product_and_a_real_signal_are_told_apart_and_the_settings_come_back(attach, driver):
    with monitored(attach, driver) as (radio, monitor, run_until, start_test):
        before, usual = run_until(), settings_in_force(radio)
        start_test()
        run_until(lambda _: not monitor.tester.is_testing)
        made, real = monitor.tester.take_findings()
        assert made.proof, str(made.confirmation)
        assert made.proof.outcome == "falls_faster"
        assert real.is_confirmed, str(real.confirmation)
        lists_rates = driver != "soapy_standin"
        settings = [each.setting for each in real.confirmation.tests]
        assert settings == ["gain", "center", *["sample_rate"] * lists_rates]
        after = run_until()
        assert after.power.total == pytest.approx(before.power.total, abs=0.3)
        assert after.center_offset_hz == pytest.approx(before.center_offset_hz, abs=300)
        assert settings_in_force(radio) == usual
        assert (monitor.status.restarts, monitor.status.problem) == (0, None)


def test_a_radio_that_crashes_at_another_rate_comes_back_with_the_usual_settings(attach):
    with monitored(attach, "rtlsdr") as (radio, monitor, run_until, start_test):
        run_until()
        usual = settings_in_force(radio)
        start_test()
        run_until(lambda _: settings_in_force(radio)["rate"] != usual["rate"])
        radio.inject_fault("crash")
        run_until(lambda _: monitor.status.restarts and monitor.status.state == "streaming")
        run_until()
        findings = monitor.tester.take_findings()
        assert [(each.proof, each.is_confirmed) for each in findings] == [(None, False)] * 2
        assert (settings_in_force(radio), monitor.status.restarts) == (usual, 1)


def blocks_at(receiver, trial):
    receiver.set_trial(trial)
    next(block for block in receiver.blocks() if block.raw)


def test_a_refused_trial_ends_by_itself_and_is_no_failure(attach, tmp_path):
    radio = attach("rtlsdr")
    settings = scenes.monitor_settings(radio.source, radios.LICENSES, 1)
    with closing(settings.source.open(tmp_path, live=True)) as receiver:
        blocks_at(receiver, None)
        usual = settings_in_force(radio)
        radio.inject_fault("unlocked")
        for refused in (Trial(300e6, radios.RATE_HZ, 10), Trial(scenes.CENTER_HZ, 500e3, 10)):
            blocks_at(receiver, refused)
            assert (receiver.trial, receiver.status.restarts) == (None, 0)
            assert settings_in_force(radio) == usual


@pytest.mark.parametrize(
    ("model", "gain_db", "change"),
    [("hackrf", 60, {"AMP": -14}), ("hackrf", 36, {"LNA": -8}), ("sdrplay", 45, {"RFGR": 2})],
)
def test_the_stage_nearest_the_antenna_gives_up_the_gain(attach, tmp_path, model, gain_db, change):
    radio = attach("soapy_standin", [], rate_hz=1e6)
    table = radio.source | {"args": f"driver=standin,model={model}"}
    with closing(convert(table, SoapySource).open(tmp_path, live=False)) as receiver:

        def stages(trial):
            blocks_at(receiver, trial)
            return {name: value for name, value in radio.log() if name.isupper()}

        receiver.set_gain(gain_db)
        usual = stages(None)
        lowered = stages(Trial(scenes.CENTER_HZ, 1e6, gain_db, 10))
        assert {
            name: db - usual[name] for name, db in lowered.items() if db != usual[name]
        } == change
        assert stages(None) == usual
