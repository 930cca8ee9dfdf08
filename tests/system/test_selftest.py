"""The receiver rules itself out, through `bandwarden run` and a real mosquitto."""

import json

import pytest

from bandwarden.agent.base.toml_text import toml_value
from standins import own_products as own
from standins import scenes
from standins.processes import bandwarden

ROOT = "bandwarden/v1/roof"
LAWFUL = scenes.license("9K00F1D", own.NEIGHBOR["offset_hz"], "lawful")


def run(broker, folder, source, seconds, licenses=(own.LICENSE, LAWFUL)):
    """Return each license's results and its alert, if it raised one."""
    heard = broker.subscribe(f"{ROOT}/#")
    tables = {
        "sensor": {"id": "roof"},
        "source": source,
        "mqtt": {"url": broker.url},
        "measure": {"interval_s": 1},
        "alerts": {"evidence_s": 0.5},
        "licenses": list(licenses),
    }
    (path := folder / "sensor.toml").write_text(
        "".join(f"{name} = {toml_value(table)}\n" for name, table in tables.items())
    )
    done = bandwarden("run", path, "--duration", seconds)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    results, alerts = {each["id"]: [] for each in licenses}, {}
    while b"offline" not in (message := heard.next_message()).payload:
        kind, _, name = message.topic.removeprefix(f"{ROOT}/").partition("/")
        if kind == "result":
            results[name].append(json.loads(message.payload))
        elif kind == "alert":
            alerts[name] = json.loads(message.payload)
    return results, alerts


def test_a_product_raises_no_alert_while_an_offender_beside_it_is_confirmed(broker, tmp_path):
    offender = own.OFFENDER | {"offset_hz": -25e3}
    source = own.source([*own.PARENTS, own.NEIGHBOR, offender], own.COMPRESSES)
    licenses = [own.LICENSE, LAWFUL, scenes.license("8K00F1D", -25e3, "offender")]
    results, alerts = run(broker, tmp_path, source, 6, licenses)
    assert {each["verdict"] for each in results["suspect"]} == {"inconclusive"}
    for result in results["suspect"][:3]:
        assert {"intermodulation", "receiver_product"} <= set(result["flags"])
        assert "falls faster" in result["checks"]["bandwidth"]["detail"]
    assert {each["verdict"] for each in results["lawful"]} == {"compliant"}
    levels = [each["power"]["total"] for each in results["lawful"]]
    assert max(levels) - min(levels) < 0.2
    assert alerts.keys() == {"offender"}
    alert = alerts["offender"]
    assert alert["seq"] == results["offender"][2]["seq"]
    assert alert["confirmation"]["status"] == "confirmed"
    gain, center, rate = alert["confirmation"]["tests"]
    assert [each["setting"] for each in (gain, center, rate)] == ["gain", "center", "sample_rate"]
    assert (gain["change"], gain["fall_db"]) == (
        -10,
        pytest.approx(gain["reference_fall_db"], abs=1),
    )
    (report,) = (json.loads(path.read_text()) for path in tmp_path.rglob("evidence.json"))
    assert (report["confirmation"], report["reproduced"]) == (alert["confirmation"], True)


@pytest.mark.parametrize(("key", "value"), [("gain_db", 0), ("center", scenes.CENTER_HZ)])
def test_with_a_fixed_setting_the_alert_goes_out_untested(broker, tmp_path, key, value):
    source = own.source([*own.PARENTS, own.NEIGHBOR], own.COMPRESSES, **{key: value})
    _, alerts = run(broker, tmp_path, source, 3)
    reason = f"the {key.removesuffix('_db')} is fixed"
    assert alerts["suspect"]["confirmation"] == {
        "status": "untested",
        "tests": [],
        "reason": reason,
    }
