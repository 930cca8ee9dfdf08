"""File handling and comparisons that the release's tests and their scripts share."""

import gzip
import json
from pathlib import Path

import click
from click.testing import CliRunner

from bandwarden.agent.cli.main import main

HERE = Path(__file__).parent


def read_json(path):
    content = path.read_bytes()
    return json.loads(gzip.decompress(content) if path.suffix == ".gz" else content)


def write_json(path, entries):
    """Write a dictionary with one entry on each line, so that a diff shows what has changed."""
    lines = (f"{json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in entries.items())
    write_bytes(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def write_bytes(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


def toml_text(tables):
    return "".join(f"{key} = {_toml_value(value)}\n" for key, value in tables.items())


def _toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml_value(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value)


def invoke(name, *arguments, statuses=(0,)):
    """Run a command of `bandwarden` in this process, and return its standard output."""
    command = main.get_command(click.Context(main), name)
    done = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code in statuses, done.output
    return done.stdout


def differences(pinned, current, agree=lambda _path, old, new: old == new, path=""):
    """List where `current` departs from `pinned`. Keys that only `current` has are allowed."""
    if isinstance(pinned, dict) and isinstance(current, dict):
        missing = [f"{path}.{key} is missing" for key in pinned if key not in current]
        pairs = [(f"{path}.{key}", pinned[key], current[key]) for key in pinned if key in current]
    elif isinstance(pinned, list) and isinstance(current, list) and len(pinned) == len(current):
        missing = []
        pairs = [(f"{path}[{n}]", old, current[n]) for n, old in enumerate(pinned)]
    else:
        return [] if agree(path, pinned, current) else [f"{path} was {pinned!r}, is {current!r}"]
    return missing + [line for at, old, new in pairs for line in differences(old, new, agree, at)]
