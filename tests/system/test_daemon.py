"""`bandwarden run` against a real mosquitto."""

import json
import signal
import subprocess

import pytest

from bandwarden.core.spectrum._sweeper import kernel_lanes
from standins import scenes
from standins.processes import COMMAND, TIMEOUT_S, bandwarden, free_port, is_listening, wait_until

ROOT = "bandwarden/v1/roof-1"
SIM = """driver = "sim"
sample_rate = "400k"
transmitters = [{ modulation = "psk", frequency = "155.1M", symbol_rate = "50k", rolloff = 0.5 }]"""


def write_config(
    folder, url, source=SIM, frequency="155.1M", interval_s=0.25, more="", **emissions
):
    licenses = "".join(
        f'[[licenses]]\nid = "{name}"\nfrequency = "{frequency}"\nemission = "{emission}"\n'
        for name, emission in (emissions or {"link": "64K0G1D"}).items()
    )
    path = folder / "sensor.toml"
    path.write_text(
        f'[sensor]\nid = "roof-1"\n[source]\n{source}\n[mqtt]\nurl = "{url}"\n{more}\n'
        f"[measure]\ninterval_s = {interval_s}\n{licenses}"
    )
    return path


@pytest.fixture
def start():
    processes = []

    def start(config):
        processes.append(
            subprocess.Popen([COMMAND, "run", config], stderr=subprocess.PIPE, text=True)
        )
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def test_publishes_masks_and_calibrated_levels(broker, tmp_path, start):
    results, spectra = (broker.subscribe(f"{ROOT}/{topic}/+") for topic in ("result", "spectrum"))
    source = SIM + "\ngain_db = 6\ncalibration.table = [{ gain_db = 6, offset_db = -30 }]"
    config = write_config(tmp_path, broker.url, source, more='[masks.m]\npoints = [["30k", -25]]')
    config.write_text(config.read_text() + 'mask = "m"\n')
    start(config)
    (result,), (spectrum,) = results.take(1), spectra.take(1)
    assert (result["verdict"], result["checks"]["mask"]["status"]) == ("violation", "fail")
    assert result["power"]["total"] == pytest.approx(-44, abs=0.2)
    assert (spectrum["unit"], spectrum["mask"]["name"]) == ("dBm", "m")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_publishes_until_told_to_stop(broker, tmp_path, start, number):
    results, status = broker.subscribe(f"{ROOT}/result/+"), broker.subscribe(f"{ROOT}/status")
    daemon = start(write_config(tmp_path, broker.url, link="64K0G1D", narrow="40K0G1D"))
    assert status.take(1) == [{"state": "online"}]
    assert results.next_message().qos == 1
    found = results.take(3)
    assert [(r["seq"], r["license"], r["verdict"]) for r in found] == [
        (2, "narrow", "violation"),
        (3, "link", "compliant"),
        (4, "narrow", "violation"),
    ]
    daemon.send_signal(number)
    assert daemon.wait(TIMEOUT_S) == 0
    assert "WARNING" not in daemon.stderr.read()
    assert broker.retained(f"{ROOT}/status") == {"state": "offline"}

    result, spectrum = (broker.retained(f"{ROOT}/{kind}/link") for kind in ("result", "spectrum"))
    edges = spectrum["markers"]["bandwidth"]
    assert spectrum["seq"] == result["seq"]
    assert edges["upper_hz"] - edges["lower_hz"] == pytest.approx(result["bandwidth"]["hz"], abs=1)
    top = [n for n, level in enumerate(spectrum["levels"]) if level > max(spectrum["levels"]) - 10]
    middle_hz = spectrum["first_hz"] + (top[0] + top[-1]) / 2 * spectrum["step_hz"]
    assert middle_hz == pytest.approx(155.1e6, abs=1500)


def test_the_will_reports_a_crash_and_numbering_goes_on(broker, tmp_path, start):
    results, status = broker.subscribe(f"{ROOT}/result/+"), broker.subscribe(f"{ROOT}/status")
    config = write_config(tmp_path, broker.url)
    daemon = start(config)
    found = results.take(2)
    daemon.kill()
    assert status.take(2) == [{"state": "online"}, {"state": "offline"}]
    start(config)
    found += results.take(6)
    # At least once: a number may come again, but only with the same result.
    distinct = {json.dumps(result): result["seq"] for result in found}
    assert list(distinct.values()) == list(range(1, len(distinct) + 1))
    assert len(distinct) > 4
    assert len({result["epoch"] for result in found}) == 1


def test_results_made_without_a_broker_arrive_later(stopped_broker, tmp_path):
    config = write_config(tmp_path, stopped_broker.url)
    alone = bandwarden("run", config, "--duration", 1)
    assert alone.returncode == 0
    assert "Connection refused" in alone.stderr
    assert "4 results stay in the outbox" in alone.stderr
    results = stopped_broker.start().subscribe(f"{ROOT}/result/+")
    bandwarden("run", config, "--duration", 0.25)
    assert [result["seq"] for result in results.take(5)] == [1, 2, 3, 4, 5]


def test_comes_back_after_the_broker_restarts(broker, tmp_path, start):
    start(write_config(tmp_path, broker.url))
    before = broker.retained(f"{ROOT}/result/link")
    broker.stop()
    broker.start()
    assert broker.retained(f"{ROOT}/status") == {"state": "online"}
    wait_until(lambda: broker.retained(f"{ROOT}/result/link")["seq"] > before["seq"] + 2)


def test_two_daemons_cannot_share_their_state(broker, tmp_path, start):
    config = write_config(tmp_path, broker.url)
    start(config)
    broker.retained(f"{ROOT}/status")
    second = bandwarden("run", config)
    assert second.returncode == 2
    assert "in use" in second.stderr


@pytest.mark.parametrize("scheme", ["mqtts", "ws", "wss"])
def test_tls_websockets_and_a_password(stopped_broker, tmp_path, scheme):
    make_certificate = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem "
        "-out ca.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    )
    for command in (make_certificate, "mosquitto_passwd -c -b passwords me se@cret"):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    port = free_port()
    listener = (
        f"listener {port} 127.0.0.1\nsocket_domain ipv4\npassword_file {tmp_path}/passwords\n"
    )
    if scheme != "mqtts":
        listener += "protocol websockets\n"
    if scheme != "ws":
        listener += f"certfile {tmp_path}/ca.pem\nkeyfile {tmp_path}/key.pem\n"
    stopped_broker.start(listener)
    wait_until(lambda: is_listening(port))
    url = f"{scheme}://me:se%40cret@127.0.0.1:{port}"
    if scheme == "mqtts":
        untrusting = bandwarden("run", write_config(tmp_path, url), "--duration", 0.25)
        assert "certificate verify failed" in untrusting.stderr
    config = write_config(tmp_path, url, more='ca_file = "ca.pem"\nprefix = "site/radio"')
    assert "cret" not in bandwarden("run", config, "--duration", 0.25).stderr
    assert stopped_broker.retained("site/radio/roof-1/result/link")["verdict"] == "compliant"


@pytest.mark.parametrize(("loop", "durations_s"), [("false", [0.6]), ("true", [1, 0.5])])
def test_a_recording_ends_or_loops_and_its_remainder_counts(broker, tmp_path, loop, durations_s):
    fm = {"modulation": "fm", "tone": 1000}
    (tmp_path / "a.cf32").write_bytes(scenes.render(scenes.source([fm], 48e3), 0.6))
    source = f'driver = "file"\npath = "a.cf32"\nsample_rate = "48k"\nloop = {loop}'
    results = broker.subscribe(f"{ROOT}/result/+")
    config = write_config(tmp_path, broker.url, source, "0", interval_s=1, voice="11K0F3E")
    assert bandwarden("run", config, "--duration", 1.5).returncode == 0
    found = results.take(len(durations_s))
    assert [result["duration_s"] for result in found] == durations_s
    assert all(result["verdict"] == "compliant" for result in found)


def test_the_real_dmr_control_channel(broker, tmp_path, recordings):
    path = recordings / "dmr_tier3_control_48k.sigmf-meta"
    source = f'driver = "file"\npath = "{path}"'
    config = write_config(
        tmp_path, broker.url, source, "460.1375M", 10, dmr="7K60FXD", narrow="4K00F1E"
    )
    done = bandwarden("run", config)
    assert f"with the {list(kernel_lanes())[-1]} kernel" in done.stderr
    lawful = broker.retained(f"{ROOT}/result/dmr")
    assert lawful["verdict"] == "compliant"
    assert lawful["bandwidth"]["hz"] == pytest.approx(7530, rel=0.03)
    assert broker.retained(f"{ROOT}/result/narrow")["verdict"] == "violation"
