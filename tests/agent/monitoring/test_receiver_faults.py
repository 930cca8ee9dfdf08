"""Tests how the monitors report a faulty receiver or analyzer, and recover with it."""

import time
from contextlib import closing

import pytest

from bandwarden.agent.doctor.analyzer import check_analyzer
from bandwarden.agent.monitoring.factory import open_monitor
from standins import radios, scenes
from standins.analyzers import ScpiAnalyzer
from standins.processes import TIMEOUT_S


def next_result(run, condition):
    deadline_s = time.monotonic() + TIMEOUT_S
    for assessments in run:
        assert time.monotonic() < deadline_s, "gave up waiting"
        if assessments and condition(assessments[0].result):
            return assessments[0].result
    pytest.fail("the run ended")


def test_the_gain_that_stuck_samples_drove_down_comes_back(attach):
    radio = attach("rtlsdr")
    settings = scenes.monitor_settings(radio.source, radios.LICENSES, 0.5)
    with closing(open_monitor(settings, live=True)) as monitor:
        run = monitor.run(None)
        next_result(run, lambda result: result.verdict == "compliant")
        usual_db = monitor.gain_db
        radio.inject_fault("stuck")
        next_result(run, lambda _: monitor.status.restarts == 2)
        assert monitor.gain_db < usual_db
        radio.end_fault("stuck")
        next_result(run, lambda result: "receiver_fault" not in result.flags)
        assert (monitor.gain_db, monitor.status.problem) == (usual_db, None)


def test_a_played_file_has_its_fault_in_the_status_while_it_lasts(tmp_path):
    sound = scenes.render(scenes.source([{"modulation": "fm"}], 96e3, noise_dbfs_per_hz=-110), 0.2)
    (path := tmp_path / "part.cf32").write_bytes(sound + bytes(range(8)) * 2400 + sound + sound)
    source = {"driver": "file", "path": str(path), "sample_rate": 96e3, "center": scenes.CENTER_HZ}
    settings = scenes.monitor_settings(source, [scenes.license("11K0F3E")], 0.2)
    with closing(open_monitor(settings, live=True)) as monitor:
        problems = [monitor.status.problem for assessments in monitor.run(None) if assessments]
    assert [bool(problem) for problem in problems] == [False, True, False]


@pytest.mark.slow
def test_an_analyzer_with_a_frozen_trace_is_reopened_until_it_sweeps_again(monkeypatch):
    with closing(ScpiAnalyzer("keysight")) as analyzer:
        settings = scenes.monitor_settings(analyzer.source, radios.LICENSES[:1], 0.5)
        with closing(open_monitor(settings, live=True)) as monitor:
            run = monitor.run(None)
            next_result(run, lambda result: result.verdict == "compliant")
            with monkeypatch.context() as patch:
                frozen = analyzer._trace()
                patch.setattr(analyzer, "_trace", lambda: frozen)
                result = next_result(run, lambda _: monitor.status.restarts == 2)
                assert (result.verdict, result.flags) == ("inconclusive", ["receiver_fault"])
                assert "same trace" in monitor.status.problem
                assert "same trace" in check_analyzer(settings, settings.source).detail
            next_result(run, lambda result: result.verdict == "compliant")
            assert (monitor.status.state, monitor.status.problem) == ("streaming", None)
