"""Add what the installed release offers to the pinned surface, unless it breaks that surface."""

import sys
import tempfile
from pathlib import Path

from standins.processes import Mosquitto

from .support import read_json, write_json
from .surface import SURFACE, breaking_changes, live_surface, static_surface

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        broker = Mosquitto(Path(folder)).start()
        try:
            current = static_surface() | live_surface(Path(folder), broker)
        finally:
            broker.stop()
    if SURFACE.exists() and (changes := breaking_changes(read_json(SURFACE), current)):
        sys.exit("\n".join(changes))
    write_json(SURFACE, current)
    print(f"Pinned {len(current)} entries.")
