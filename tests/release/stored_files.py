"""How the stored files are opened, both when they are pinned and when they are tested."""

import gzip
import json

import msgspec

from bandwarden.agent.config.loader import load_config

from .support import HERE

STORED = HERE / "stored"
_CONFIG_TABLES = (
    *("sensor", "source", "mqtt", "measure", "remote", "alerts", "prometheus"),
    *("licenses", "classes", "masks"),
)


def restore(compressed, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.decompress(compressed.read_bytes()))


def loaded_config(path):
    """Return the value of every key as the product has read it, with the defaults filled in."""
    config = load_config(path)
    tables = {name: getattr(config, name) for name in _CONFIG_TABLES}
    encoded = msgspec.json.encode(
        tables, enc_hook=lambda value: float(value) if isinstance(value, float) else str(value)
    )
    return json.loads(encoded)


def dashboard_command(broker):
    """The stored results are kept for a century, so that they do not expire as the pin ages."""
    keep = ("--keep-days", 36500, "--keep-violations-days", 36500)
    return "dashboard", "--broker", broker.url, "--database", "dashboard.sqlite", "--port", 0, *keep
