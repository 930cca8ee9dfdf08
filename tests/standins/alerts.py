"""Makes the alerts of licenses and emitters, as pairs of a topic and a message, or by a sensor."""

from datetime import UTC, datetime

from .central import START_S, result

PIRATES_HZ = (154.975e6, 155.025e6)


def _text(unix_s):
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def alert(seq=3, sensor="roof-1", license="taxi-7", cleared_at=None, **figures):
    """Return the alert that result `seq` raises, or that result `cleared_at` clears."""
    verdict = "compliant" if cleared_at else "violation"
    latest = result(cleared_at or seq, sensor, license, verdict, **figures)
    return f"{sensor}/alert/{license}", {
        "schema": 1,
        **{key: latest[key] for key in ("sensor", "epoch", "seq", "license")},
        "state": "cleared" if cleared_at else "raised",
        "time": latest["started"],
        "since": _text(START_S + 10 * (seq - 2)),
        "reason": "compliant" if cleared_at else "bandwidth: 15.2 kHz, limit 12.1 kHz",
        "evidence": f"9f3c-{seq}",
        "result": latest,
    }


def emitter_alert(frequency_hz=155_012_500, bandwidth_hz=9100, sensor="roof-1", **more):
    name = f"{sensor}-{frequency_hz}-{bandwidth_hz}"
    heard = {"frequency_hz": frequency_hz, "bandwidth_hz": bandwidth_hz, "level": -41.0}
    return f"{sensor}/emitter/vhf", {
        "schema": 1,
        "sensor": sensor,
        "band": "vhf",
        "id": f"{name}-0",
        "state": "raised",
        "time": _text(START_S + 30),
        "since": _text(START_S),
        "reason": f"no license covers {frequency_hz / 1e6} MHz",
        "evidence": None,
        "unit": "dBFS",
        "emitter": {"id": name, **heard, "snr_db": 38.0, "status": "unlicensed"},
    } | more


def pirate_scene(broker):
    """Describe a sensor that watches a band with two unlicensed emitters."""
    on_air = [
        {"modulation": "gmsk", "frequency": hz, "symbol_rate": 4800, "level_dbfs": -25}
        for hz in PIRATES_HZ
    ]
    return {
        "sensor": {"id": "roof-1", "name": "Town hall", "latitude": 47.5, "longitude": 8.25},
        "source": {
            "driver": "sim",
            "sample_rate": "128k",
            "center": "155M",
            "transmitters": on_air,
        },
        "measure": {"interval_s": 0.5},
        "alerts": {"evidence_s": 0.5},
        "mqtt": {"url": broker.url},
        "remote": {"accept": "broker"},
        "bands": [{"id": "vhf", "start": "154.96M", "stop": "155.04M"}],
    }
