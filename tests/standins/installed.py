"""Runs a copy of the package instead of the editable install."""

import os
import subprocess
import sys
import sysconfig


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python_in(site, *arguments):
    """Runs Python so that it, and its child processes, import bandwarden from `site`."""
    # -S leaves out the editable install's import hook, and PYTHONPATH restores the dependencies.
    environment = os.environ | {"PYTHONPATH": f"{site}:{sysconfig.get_path('platlib')}"}
    return run(sys.executable, "-S", *arguments, cwd=site.parent, env=environment)
