"""Tests that a rejected certificate is explained, and that the commands given as a cure work."""

import re
import ssl
import subprocess

import pytest

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.doctor.broker import check_broker
from standins.processes import ROOT

pytestmark = pytest.mark.slow

# The recipe of mosquitto-tls(7) and most guides, with a subjectAltName added.
USUAL = """
openssl req -new -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=ca \
    -keyout ca.key -out ca.pem
openssl req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker \
    -keyout broker.key -out broker.csr
echo subjectAltName=IP:127.0.0.1 > names
openssl x509 -req -in broker.csr -CA ca.pem -CAkey ca.key -extfile names -out broker.pem
"""


@pytest.fixture(autouse=True)
def _strict_as_in_python_3_13(monkeypatch):
    create = ssl.create_default_context

    def strict(**options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)


@pytest.fixture
def diagnose(stopped_broker, tmp_path_factory):
    """Runs commands in an empty folder, and tries a broker with the certificate that they make."""

    def diagnose(commands, host="127.0.0.1", ca_file="ca.pem"):
        folder = tmp_path_factory.mktemp("certificates")
        subprocess.run(["sh", "-ec", commands], cwd=folder, check=True, capture_output=True)
        stopped_broker.stop()
        stopped_broker.start(f"certfile {folder}/broker.pem\nkeyfile {folder}/broker.key")
        url = f"mqtts://{host}:{stopped_broker.port}"
        return check_broker(MqttTable(url, ca_file=ca_file), folder)

    return diagnose


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_the_commands_in_the_error_make_a_good_authority(diagnose, host):
    found = diagnose(USUAL.replace("127.0.0.1", "127.0.0.1,DNS:localhost"), host)
    assert found.status == "failed"
    assert "Python 3.13" in found.detail
    assert "check the clock" not in found.detail
    assert diagnose("\n".join(re.findall("`(openssl .*?)`", found.detail)), host).status == "ok"


def test_the_manuals_commands_make_a_good_authority(diagnose):
    manual = (ROOT / "docs/how-to/other-brokers.md").read_text()
    commands = "\n".join(re.findall(r"^    (.*)", manual, re.MULTILINE))
    assert diagnose(commands.replace("broker.example.org", "localhost"), "localhost").status == "ok"


def test_a_wrong_name_and_an_unknown_authority_are_told_apart(diagnose, monkeypatch):
    assert "set mqtt.ca_file" in diagnose(USUAL, ca_file=None).detail
    monkeypatch.undo()
    good = USUAL.replace("/CN=ca", "/CN=ca -addext keyUsage=critical,keyCertSign")
    assert "not made out to localhost" in diagnose(good, "localhost").detail
