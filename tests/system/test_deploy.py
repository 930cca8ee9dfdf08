"""The files of deploy/, each tried with the program that reads it."""

import json
import os
import queue
import re
import signal
import socket
import subprocess
import urllib.request
from contextlib import ExitStack, closing, suppress

import jinja2
import pytest
from prometheus_client.parser import text_string_to_metric_families

from bandwarden.agent.config.loader import load_config
from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.delivery.client import connect
from bandwarden.agent.doctor.computer import _RADIOS
from bandwarden.core.base.errors import InputError
from standins import processes
from standins.processes import COMMAND, TIMEOUT_S, bandwarden, free_port, wait_until
from standins.stress import ROOT, running, write_config

DEPLOY = processes.ROOT / "deploy"
NEW_KEY = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"


@pytest.mark.slow
def test_the_unit_is_valid_and_hardened(tmp_path):
    unit, text = tmp_path / "bandwarden.service", (DEPLOY / "bandwarden.service").read_text()
    text = text.replace("/opt/bandwarden/current/bin/bandwarden", COMMAND)
    unit.write_text(text.replace("/bin/kill", "/bin/true"))  # a container may lack procps
    for check in ("verify --recursive-errors=no", "security --offline=true --threshold=30"):
        done = subprocess.run(["systemd-analyze", *check.split(), unit], capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")
    assert not re.search(r"^(PrivateDevices|ProtectClock|ProcSubset)", text, re.MULTILINE)


def test_the_unit_loads_the_module_of_each_device_group_that_it_allows():
    """systemd.resource-control(5) prescribes this under DeviceAllow=."""
    modules = {"usb_device": None, "ttyACM": "cdc_acm", "ttyUSB": "usbserial"}
    text = (DEPLOY / "bandwarden.service").read_text()
    needed = filter(None, map(modules.__getitem__, re.findall(r"DeviceAllow=char-(\w+)", text)))
    units = {f"modprobe@{module}.service" for module in needed}
    for key in ("Wants", "After"):
        assert units <= set(" ".join(re.findall(rf"(?m)^{key}=(.*)", text)).split())


@pytest.mark.parametrize("is_abstract", [False, True])
def test_the_watchdog_is_fed_only_while_the_main_loop_runs(stopped_broker, tmp_path, is_abstract):
    """A signal handler that sleeps hangs the loop, while all other threads go on."""
    address = f"@bandwarden-test-{os.getpid()}" if is_abstract else str(tmp_path / "notify")
    (tmp_path / "sitecustomize.py").write_text(
        "import signal, time\nsignal.signal(signal.SIGUSR1, lambda *_: time.sleep(60))\n"
    )
    environment = {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "200000", "PYTHONPATH": str(tmp_path)}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address.replace("@", "\0"))
        systemd.settimeout(TIMEOUT_S)
        config = write_config(tmp_path, stopped_broker.url)
        with running(config, env=os.environ | environment) as daemon:
            notices = [systemd.recv(999) for _ in range(5)]
            assert (notices[0], notices[1][:7], notices[2:]) == (
                b"READY=1",
                b"STATUS=",
                [b"WATCHDOG=1"] * 3,
            )
            if is_abstract:
                daemon.terminate()
                wait_until(lambda: systemd.recv(999) == b"STOPPING=1")
                return
            daemon.send_signal(signal.SIGUSR1)
            systemd.settimeout(1)
            with pytest.raises(TimeoutError):
                [systemd.recv(999) for _ in range(100)]
            assert daemon.poll() is None


def test_udev_knows_each_radio_that_doctor_does():
    rules = (DEPLOY / "60-bandwarden.rules").read_text()
    assert _RADIOS
    assert set(_RADIOS) <= set(re.findall(r'idVendor}=="(\w+)", ATTR{idProduct}=="(\w+)"', rules))


def test_the_example_config_is_valid_with_and_without_its_comments(tmp_path):
    assert load_config(DEPLOY / "sensor.toml").mqtt == MqttTable()
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", (DEPLOY / "sensor.toml").read_text())
    (tmp_path / "all.toml").write_text(text)
    assert load_config(tmp_path / "all.toml").prometheus.port == 9464


@pytest.mark.slow
def test_git_ignores_no_shipped_file():
    if not (processes.ROOT / ".git").exists():
        pytest.skip("this is not a clone")
    command = ["git", "check-ignore", "--no-index", "sensor.toml", *DEPLOY.rglob("*")]
    done = subprocess.run(command, cwd=processes.ROOT, capture_output=True, text=True)
    assert done.stdout == "sensor.toml\n"


@pytest.mark.slow
def test_installing_again_keeps_the_config_and_a_failed_build_changes_nothing(tmp_path):
    """The build itself is test_packaging's, so Python is a stand-in here."""
    (tools := tmp_path / "tools").mkdir()
    (tools / "python3").write_text(
        f'#!/bin/sh\n[ "$2" = venv ] || exec {COMMAND.removesuffix("bandwarden")}python "$@"\n'
        f'mkdir -p "$4/bin"; ln -sf {COMMAND} "$4/bin"; ln -sf "/bin/$BUILD" "$4/bin/python"\n'
    )
    (tools / "python3").chmod(0o755)
    root = tmp_path / "a root"
    config, current = root / "etc/bandwarden/sensor.toml", root / "opt/bandwarden/current"

    def install(*extras, build="true"):
        more = {"DESTDIR": str(root), "PATH": f"{tools}:{os.environ['PATH']}", "BUILD": build}
        done = subprocess.run(["sh", DEPLOY / "install.sh", *extras], env=os.environ | more)
        return done.returncode, current.readlink().name

    assert install() == (0, "a")
    assert config.stat().st_mode & 0o777 == 0o640
    config.write_text(edited := config.read_text().replace("roof-1", "mast"))
    assert (install(), config.read_text()) == ((0, "b"), edited)
    assert [install("signed,plot"), install()] == [(0, "a"), (0, "b")]
    assert install("xlsx", build="false") == (1, "b")
    assert (current.parent / "extras").read_text() == "plot,rtlsdr,signed\n"
    config.write_text("[sensor")
    assert install() == (2, "b")
    assert (root / "etc/systemd/system/bandwarden.service").exists()


@pytest.fixture
def fleet(stopped_broker, tmp_path):
    """Starts mosquitto on the shipped files, with only the folder and the address changed."""
    (tmp_path / "certs").mkdir()
    (tmp_path / "bandwarden.passwords").touch()
    (tmp_path / "password").write_text("open sesame\n")
    (tmp_path / "bandwarden.acl").write_text((DEPLOY / "mosquitto/bandwarden.acl").read_text())
    signed = "-CA certs/ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for command in (
        f"{NEW_KEY} -keyout ca.key -out certs/ca.pem -subj /CN=authority",
        f"{NEW_KEY} -keyout certs/broker.key -out certs/broker.pem -subj /CN=broker {signed} "
        "-addext subjectAltName=IP:127.0.0.1",
        f"{NEW_KEY} -keyout own.key -out own.pem -subj /CN=roof-1 {signed}",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    for user in ("roof-1", "operator", "dashboard"):
        command = ["mosquitto_passwd", "-b", "bandwarden.passwords", user, "open sesame"]
        subprocess.run(command, cwd=tmp_path, check=True)

    def start(wants_certificates=False):
        text = (DEPLOY / "mosquitto/bandwarden.conf").read_text()
        text = text.replace("/etc/mosquitto", str(tmp_path))
        text = text.replace("8883", f"{stopped_broker.port} 127.0.0.1")
        text = re.sub(r"(?m)^#(?=\w)", "", text) if wants_certificates else text
        stopped_broker.start_with(f"persistence_location {tmp_path}/\n{text}")
        return stopped_broker.url.replace("mqtt", "mqtts")

    return start


class User:
    def __init__(self, url, folder, name):
        settings = MqttTable(url, ca_file="certs/ca.pem", username=name, password_file="password")
        self._client, self._answers = connect(settings, folder), queue.SimpleQueue()
        self.messages = queue.SimpleQueue()
        self._client.on_message = lambda _client, _data, message: self.messages.put(message)
        self._client.on_publish = self._client.on_subscribe = lambda *a: self._answers.put(a[3])
        self._client.subscribe("#", qos=1)
        self._answers.get(timeout=TIMEOUT_S)

    def may_write(self, topic):
        self._client.publish(topic, b"{}", qos=1)
        return not self._answers.get(timeout=TIMEOUT_S).is_failure

    def receive_until(self, topic):
        received = {}
        while topic not in received:
            message = self.messages.get(timeout=TIMEOUT_S)
            received[message.topic] = json.loads(message.payload)
        return received

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()


def test_the_acl_confines_each_user(fleet, tmp_path):
    url, other = fleet(), "bandwarden/v1/roof-2"
    own = [f"{ROOT}/{t}" for t in ("status", "result/a", "alert/a", "config/state", "reply/a/b")]
    own += [f"{ROOT}/{kind}/a" for kind in ("band", "waterfall", "emitter")]
    requests = [f"{root}/{t}" for root in (other, ROOT) for t in ("config/set", "command/a")]
    forbidden_to_all = [
        f"bandwarden/v1/{name}/result/a" for name in ("roof-2", "operator", "dashboard")
    ]
    with ExitStack() as stack:
        sensor, operator, dashboard = (
            stack.enter_context(closing(User(url, tmp_path, name)))
            for name in ("roof-1", "operator", "dashboard")
        )
        for user, allowed in ((sensor, own), (dashboard, []), (operator, requests)):
            assert list(filter(user.may_write, own + forbidden_to_all + requests)) == allowed
        assert list(sensor.receive_until(requests[-1])) == [f"{ROOT}/result/a", *requests[2:]]
        for reader in (operator, dashboard):
            assert list(reader.receive_until(requests[-1])) == own + requests
    with pytest.raises(InputError, match="refuses the connection"):
        connect(MqttTable(url, ca_file="certs/ca.pem"), tmp_path)


def test_a_sensor_with_a_password_reaches_home_assistant(fleet, tmp_path):
    url = fleet()
    keys = 'ca_file = "certs/ca.pem"\nusername = "roof-1"\npassword_env = "WORD"\n'
    config = write_config(tmp_path, url, f"{keys}home_assistant = true")
    done = bandwarden("run", config, "--duration", 1, env=os.environ | {"WORD": "open sesame"})
    assert not re.search("sesame|WARNING", done.stderr)
    with closing(User(url, tmp_path, "dashboard")) as home:
        received, discovery = {}, "homeassistant/device/roof-1/bandwarden/config"
        wanted = {discovery, *(f"{ROOT}/{t}" for t in ("health", "result/lawful", "result/wide"))}
        while not wanted <= received.keys():
            message = home.messages.get(timeout=TIMEOUT_S)
            received[message.topic] = json.loads(message.payload)
    assert "sesame" not in str(received)
    device = received[discovery]
    templates = jinja2.Environment(undefined=jinja2.StrictUndefined)
    states = {
        entity["name"]: templates.from_string(entity["value_template"]).render(
            value_json=received[entity["state_topic"]]
        )
        for entity in device["components"].values()
    }
    assert (states["wide verdict"], states["wide alert"]) == ("violation", "ON")
    assert (states["lawful verdict"], states["lawful alert"]) == ("compliant", "OFF")
    assert float(states["lawful bandwidth"]) == pytest.approx(50720, rel=0.05)


def test_a_client_certificate_stands_for_the_user(fleet, tmp_path):
    url, trust = fleet(wants_certificates=True), 'ca_file = "certs/ca.pem"\n'
    config = write_config(tmp_path, url, f'{trust}cert_file = "own.pem"\nkey_file = "own.key"')
    done = bandwarden("run", config, "--duration", 0.2)
    assert "connected to" in done.stderr
    assert "WARNING" not in done.stderr
    with pytest.raises(InputError, match="cert_file"):
        connect(MqttTable(url, ca_file="certs/ca.pem"), tmp_path)


def test_prometheus_scrapes_health_without_a_broker(stopped_broker, tmp_path):
    port, metrics = free_port(), {}
    more = f"[prometheus]\nport = {port}"
    config = write_config(tmp_path, stopped_broker.url, "health_every_s = 0.1", more)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def scrape():
        with suppress(OSError), direct.open(f"http://127.0.0.1:{port}/metrics") as page:
            for family in text_string_to_metric_families(page.read().decode()):
                metrics.update({sample.name: sample.value for sample in family.samples})
        return metrics.get("bandwarden_alerts_raised")

    with running(config):
        wait_until(scrape)
        config.write_text(config.read_text().replace("[mqtt]", 'state_dir = "other"\n[mqtt]'))
        second = bandwarden("run", config)
    assert (second.returncode, "prometheus.port" in second.stderr) == (2, True)
    assert metrics["bandwarden_outbox_messages"] >= 7
    assert metrics["bandwarden_broker_connected"] == 0
    assert 2e7 < metrics["bandwarden_memory_bytes"] < 2e8
