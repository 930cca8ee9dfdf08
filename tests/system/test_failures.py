"""Changes of trust, missing parts and unexpected failures, none of which may stop a sensor."""

import json
import sys
import threading
from contextlib import closing
from dataclasses import replace

import pytest
from click.testing import CliRunner

from bandwarden.agent.alerts import evidence_recorder
from bandwarden.agent.cli.check import check
from bandwarden.agent.config.loader import load_config
from bandwarden.agent.config.remote import RemoteTable
from bandwarden.agent.daemon import run_daemon
from bandwarden.agent.delivery.client import connect
from bandwarden.agent.messages.remote import HIGHEST_REVISION, ConfigState, Refusal
from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.monitoring.iq.monitor import IqMonitor
from bandwarden.agent.remote.operator.requests import Draft
from bandwarden.agent.remote.protocol.payloads import open_payload
from bandwarden.agent.remote.protocol.sections import read_request
from bandwarden.agent.remote.protocol.signing import Key
from bandwarden.agent.remote.sensor import stored
from bandwarden.agent.remote.sensor.config_manager import ConfigManager
from standins.stress import ROOT, write_config

OPEN = '[remote]\naccept = "broker"'
NEW = {"id": "new", "frequency": "100M", "emission": "52K0G1D"}


def run_with_request(config, licenses):
    client = connect(config.mqtt, config.folder)
    request = json.dumps({"revision": 1, "licenses": licenses})
    client.publish(f"{ROOT}/config/set", request, 1, retain=True).wait_for_publish()
    client.disconnect()
    client.loop_stop()
    run_daemon(config, threading.Event(), 1.5)


@pytest.mark.parametrize("was_signed", [False, True])
def test_a_state_from_before_a_change_of_trust_is_void(stopped_broker, tmp_path, was_signed):
    key, withdrawn = Key.create(tmp_path / "a"), Key.create(tmp_path / "b")
    old, forged = RemoteTable("broker"), json.dumps({"revision": 5, "licenses": [NEW]}).encode()
    if was_signed:
        old = RemoteTable("signed", [key.public, withdrawn.public])
        forged = withdrawn.seal("roof-1", "config/set", forged)
    local = replace(load_config(write_config(tmp_path, stopped_broker.url)), remote=old)
    local.state_dir.mkdir()
    manager = ConfigManager(local)
    state = ConfigState(
        sensor="roof-1", revision=0, config=manager.described, accept=old.accept, keys=old.keys
    )
    payload = Draft("roof-1", state, forged, key).payload()
    request = read_request(open_payload(payload, "roof-1", "config/set", [key.public]))
    with closing(open_monitor(local.monitor_settings, live=False)) as monitor:
        manager.reload(replace(local, remote=RemoteTable("signed", [key.public])), monitor)
        with pytest.raises(Refusal, match="no such state"):
            manager.apply(request, payload, monitor)


@pytest.mark.parametrize("left", [0, 1, 1000])
def test_a_draft_leaves_revisions_to_come(left):
    assert Draft("roof", None, b'{"revision": %d}' % (HIGHEST_REVISION - left)).revision == 1


def test_check_names_the_extra_that_signatures_need(stopped_broker, tmp_path, monkeypatch):
    trust = f'[remote]\naccept = "signed"\nkeys = ["{Key.create(tmp_path / "a").public}"]'
    path = write_config(tmp_path, stopped_broker.url, more=trust)
    monkeypatch.setitem(sys.modules, "cryptography", None)
    assert "bandwarden[signed]" in str(CliRunner().invoke(check, [str(path)]).exception)


@pytest.mark.parametrize("part", ["iq_bundle", "IqRecording"])
def test_evidence_that_fails_stops_no_measuring(broker, tmp_path, monkeypatch, caplog, part):
    monkeypatch.setattr(evidence_recorder, part, lambda *_: 1 / 0)
    results = broker.subscribe(f"{ROOT}/result/wide")
    path = write_config(tmp_path, broker.url, more="[alerts]\nevidence_s = 0.1")
    run_daemon(load_config(path), threading.Event(), 0.8)
    assert (len(results.take(8)), "ZeroDivisionError" in caplog.text) == (8, True)


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_switch_that_fails_is_undone(broker, tmp_path, monkeypatch, is_stored):
    config, start = (
        load_config(write_config(tmp_path, broker.url, more=OPEN)),
        IqMonitor._start_scanner,
    )
    monkeypatch.setattr(
        IqMonitor, "_start_scanner", lambda s, plan: start(s, plan) if plan.emissions[1:] else 1 / 0
    )
    results, path = broker.subscribe(f"{ROOT}/result/lawful"), config.state_dir / "remote.json"
    if is_stored:
        path.parent.mkdir()
        stored.save(path, stored.Stored(revision=1, sections={"licenses": [NEW]}))
    run_with_request(config, [NEW])
    assert not any(result.get("revision") for result in results.take(12))
    assert broker.retained(f"{ROOT}/config/state")["last_request"]["status"] == "rejected"
    assert stored.load(path).revision == is_stored


def test_a_sensor_without_licenses_waits_for_its_first(broker, tmp_path):
    path = write_config(tmp_path, broker.url, more=OPEN)
    text = path.read_text()
    path.write_text(text[: text.index("[[licenses]]")] + text[text.index("[measure]") :])
    assert "will wait" in CliRunner().invoke(check, [str(path)]).output
    results = broker.subscribe(f"{ROOT}/result/new")
    run_with_request(load_config(path), [NEW])
    assert results.take(1)[0]["verdict"] == "compliant"
