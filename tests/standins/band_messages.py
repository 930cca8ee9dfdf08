"""Makes the messages of a watched band, each as a pair of its topic and its content."""

import base64

import numpy as np

from bandwarden.agent.base.timestamps import utc_text

from .central import START_S


def band_report(started_s, channels, band_pct=10, duration_s=900, **more):
    """`channels` maps each frequency to its occupancy in percent."""
    listed = [{"frequency_hz": hz, "pct": pct} for hz, pct in channels.items()]
    report = {
        "sensor": "roof-1",
        "band": "vhf",
        "start_hz": 154e6,
        "stop_hz": 156e6,
        "started": utc_text(started_s),
        "duration_s": duration_s,
        "listened_s": duration_s,
        "unit": "dBFS",
        "noise_level": -92.0,
        "emitters": [],
        "occupancy": {"band_pct": band_pct, "channels": listed},
    } | more
    return f"{report['sensor']}/band/{report['band']}", report


def emitter(name, frequency_hz, status, **more):
    return {
        "id": name,
        "frequency_hz": frequency_hz,
        "bandwidth_hz": 9100,
        "level": -40,
        "snr_db": 38,
        "on_air_pct": 12.5,
        "first_seen": utc_text(START_S),
        "last_seen": utc_text(START_S + 60),
        "status": status,
    } | more


def waterfall(started_s, first_hz, levels, **more):
    """`levels` has a row for each second and a column for each kilohertz. NaN was not measured."""
    codes = np.nan_to_num((levels + 100) * 2).astype(np.uint8)
    message = {
        "sensor": "roof-1",
        "band": "vhf",
        "started": utc_text(started_s),
        "row_s": 1,
        "first_hz": first_hz,
        "step_hz": 1000,
        "unit": "dBFS",
        "base_level": -100,
        "step_db": 0.5,
        "rows": [base64.b64encode(row.tobytes()).decode() for row in codes],
    } | more
    return f"{message['sensor']}/waterfall/{message['band']}", message
