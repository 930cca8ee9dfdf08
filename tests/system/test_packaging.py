"""Installs as users do, from a copy of the checkout, and measures outside it."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from standins import scenes
from standins.processes import ROOT


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def sdist_wheel(checkout):
    run(sys.executable, "-m", "build", checkout)  # builds the sdist, then the wheel from it
    (wheel,) = checkout.glob("dist/*.whl")
    return wheel


def git_url(checkout):
    git = ("git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "-m", "Snapshot")
    return f"git+file://{checkout}"


# One of the two is a debug build: that covers the switch, and compiles much faster.
@pytest.mark.parametrize(("package_of", "debug"), [(sdist_wheel, "1"), (git_url, "0")])
def test_an_installed_copy_measures(tmp_path, monkeypatch, package_of, debug):
    monkeypatch.setenv("BANDWARDEN_DEBUG", debug)
    checkout, site = tmp_path / "checkout", tmp_path / "site"
    products = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, checkout, ignore=products)
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, package_of(checkout))
    shutil.rmtree(checkout)
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} == {
        "bandwarden",
        "bin",
    }
    assert (site / "bandwarden/agent/demo/scene.toml").exists()
    assert (site / "bandwarden/agent/dashboard/web/static/views/fleet.js").exists()

    gmsk = scenes.source([{"modulation": "gmsk", "symbol_rate": 10_000}], 48e3)
    (tmp_path / "a.cf32").write_bytes(scenes.render(gmsk, 3))
    # -S leaves out the editable install's hook, so only the new copy can be imported.
    environment = os.environ | {"PYTHONPATH": f"{site}:{sysconfig.get_path('platlib')}"}
    command = (sys.executable, "-S", site / "bin/bandwarden", "measure", "a.cf32", "--json")
    output = run(*command, "--rate", "48k", "--emission", "9K10F1D", cwd=tmp_path, env=environment)
    assert json.loads(output)["bandwidth"]["hz"] == pytest.approx(9100, rel=0.015)


def test_missing_build_tools_are_named_with_their_packages():
    script = ROOT / "deploy/check-build-tools.sh"
    done = subprocess.run(
        ["sh", script, "no-python"],
        capture_output=True,
        text=True,
        env=os.environ | {"CC": "no-cc"},
    )
    assert done.returncode == 1
    assert "apt-get install python3 python3-venv python3-dev gcc libc6-dev" in done.stderr
    assert run("sh", script, sys.executable) == ""
