"""Makes an operator's key, and the `[remote]` table that trusts it."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from bandwarden.agent.config.remote_table_edit import has_remote_table, signed_table, trusting
from bandwarden.agent.remote.protocol.signing import Key
from bandwarden.core.base.errors import InputError


def make_key(path: Path, config_path: Path | None) -> tuple[str, str]:
    """Returns a note for the user and the text to print. An existing key is kept."""
    if (output := _output_file()) and has_remote_table(output):
        raise InputError(
            f"{output} has a [remote] table, and a second would make it invalid: "
            f"run `bandwarden remote keygen {path} --add-to {output}`"
        )
    is_new = not path.exists()
    key = Key.create(path) if is_new else Key.load(path)
    status = f"Made {path}; keep it secret" if is_new else f"{path} exists, and was kept"
    if not config_path:
        advice = "Put this in each sensor's config, in place of any [remote] table"
        return f"{status}. {advice}:", signed_table([key.public])
    _overwrite(config_path, trusting(config_path, key.public).encode())
    return f"{status}. {config_path} now trusts it: reload or restart the sensor.", ""


def _output_file() -> Path | None:
    """Returns the file to which the shell has redirected the output, if Linux tells it."""
    with suppress(OSError, ValueError):
        return Path(f"/proc/self/fd/{sys.stdout.fileno()}").readlink()
    return None


def _overwrite(path: Path, content: bytes) -> None:
    """Writes in place, which keeps the file's owner and mode. A full disk leaves it unchanged."""
    with path.open("r+b") as file:
        size = file.seek(0, os.SEEK_END)
        if len(content) > size:
            file.write(b"\n" * (len(content) - size))
            file.flush()
        file.seek(0)
        file.write(content)
        file.truncate()
