"""Reads the CPU time of the processes under test."""

from contextlib import closing, suppress

import psutil

from bandwarden.agent.dashboard.storage.database import Database


def cpu_s(pid):
    """Return the CPU time of a process and of its running and finished children."""
    process, spent_s = psutil.Process(pid), 0.0
    for each in [process, *process.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            spent_s += sum(each.cpu_times()[:4])
    return spent_s


def server_pids(place):
    """Return the PostgreSQL server's process ID in a list, which is empty for SQLite."""
    if not Database(place).is_postgres:
        return []
    with closing(Database(place).connect()) as db:
        return [psutil.Process(db.first("SELECT pg_backend_pid() AS n")["n"]).ppid()]
