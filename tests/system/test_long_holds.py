"""Tests that the daemon holds the peaks of a scanning receiver and of an analyzer."""

import subprocess
from contextlib import closing

import pytest

from standins import analyzers, radios, scenes
from standins.processes import COMMAND, wait_until

# With an index of 6, the Bessel lines up to the seventh, at ±14 kHz, hold 99% of the power.
VOICE = radios.LICENSES[2]


def held_by_the_daemon(tmp_path, broker, source, licenses, more=""):
    config = radios.write_config(tmp_path, source, licenses, broker.url, 0.3)
    config.write_text(config.read_text().replace("[measure]\n", "[measure]\nhold_s = 12\n") + more)
    holds = []

    def is_confirmed():
        holds.append(broker.retained("bandwarden/v1/roof/result/voice")["long_hold"])
        return holds[-1] and holds[-1]["hz"]

    with subprocess.Popen([COMMAND, "run", config], stderr=subprocess.DEVNULL) as daemon:
        try:
            wait_until(is_confirmed)
        finally:
            daemon.terminate()
    return holds[-1]


@pytest.mark.slow
def test_a_scanning_receiver(tmp_path, broker):
    source = {"driver": "sim", "sample_rate": 240e3}
    fm = '[[source.transmitters]]\nmodulation="fm"\ntone=2000\ndeviation=12e3\nfrequency=99.9e6\n'
    licenses = [VOICE, scenes.license("30K0F3E", 5e6, "far")]
    hold = held_by_the_daemon(tmp_path, broker, source, licenses, fm)
    assert 28e3 < hold["hz"] < 30e3
    assert hold["duration_s"] > 0.3 * (2 * hold["intervals"] - 2)  # the other tuning counts too


@pytest.mark.slow
def test_an_analyzer(tmp_path, broker):
    with closing(analyzers.start("rigol")) as analyzer:
        hold = held_by_the_daemon(tmp_path, broker, analyzer.source, [VOICE])
    assert 28e3 < hold["hz"] < 30e3
