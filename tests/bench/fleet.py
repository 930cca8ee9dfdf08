"""Load-tests the dashboard on loopback. Usage: fleet.py [collect] [views], by default both.

collect: 1,000 sensors, each with its own connection, publish as fast as the broker accepts.
views: with a million results and ten thousand cases, Chromium loads each view.
"""

import resource
import signal
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import msgspec
from fleet_load.collecting import collect
from fleet_load.filling import fill
from fleet_load.sensors import Fleet
from fleet_load.viewing import check_every_view_is_listed, views

from bandwarden.agent.dashboard.storage.database import Database
from standins.central import postgres

LONGEST_S = 3600


def main(parts):
    signal.signal(signal.SIGALRM, lambda *_: sys.exit("It took too long."))
    signal.alarm(LONGEST_S)
    resource.setrlimit(
        resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    )
    check_every_view_is_listed()
    fleet = Fleet()
    print(f"A result has {len(msgspec.json.encode(fleet.samples['compliant'])):,} bytes")
    for part in parts:
        for kind, names in {"PostgreSQL": ["a", "b"], "SQLite": [None]}.items():
            with ExitStack() as stack:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                place = str(folder / "bench.sqlite")
                if kind == "PostgreSQL":
                    place = f"{stack.enter_context(postgres())}/postgres"
                print(f"{part}, {kind}:", flush=True)
                if part == "collect":
                    collect(fleet, folder, place, names)
                else:
                    fill(fleet, Database(place))
                    views(folder, place)


if __name__ == "__main__":
    main(sys.argv[1:] or ["collect", "views"])
