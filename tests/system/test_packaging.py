"""Installs as users do, from a copy of the checkout, and measures outside it."""

import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from bandwarden.core.spectrum._sweeper import kernel_lanes
from standins import scenes
from standins.installed import python_in, run
from standins.processes import RECORDINGS, ROOT

CIBUILDWHEEL = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["cibuildwheel"]
PRINT_KERNEL = "from bandwarden.core.spectrum.sweeper import *; print(choose_kernel(4096))"


def sdist_wheel(checkout):
    """Builds the sdist, then a wheel from it, and makes that portable as cibuildwheel does."""
    run(sys.executable, "-m", "build", checkout)
    (wheel,) = checkout.glob("dist/*.whl")
    tools = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    run("auditwheel", "repair", "--wheel-dir", checkout / "wheels", wheel, env=os.environ | tools)
    (portable,) = checkout.glob(f"wheels/*manylinux*{platform.machine()}.whl")
    return portable


def git_url(checkout):
    git = ("git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "-m", "Snapshot")
    return f"git+file://{checkout}"


def measure_in(site, *arguments):
    return json.loads(python_in(site, site / "bin/bandwarden", "measure", *arguments, "--json"))


# One of the two is a debug build: that covers the switch, and compiles much faster.
@pytest.mark.slow
@pytest.mark.parametrize(("package_of", "debug"), [(sdist_wheel, "1"), (git_url, "0")])
def test_an_installed_copy_measures(tmp_path, monkeypatch, package_of, debug):
    monkeypatch.setenv("BANDWARDEN_DEBUG", debug)
    checkout, site = tmp_path / "checkout", tmp_path / "site"
    products = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, checkout, ignore=products)
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, package_of(checkout))
    shutil.rmtree(checkout)
    installed = {path.name for path in site.iterdir() if "dist-info" not in path.name}
    assert installed - {"bandwarden.libs"} == {"bandwarden", "bin"}
    assert (site / "bandwarden/agent/demo/scene.toml").exists()
    assert (site / "bandwarden/agent/dashboard/web/static/views/fleet.js").exists()
    assert kernel_lanes()[python_in(site, "-c", PRINT_KERNEL).strip()] >= 4

    gmsk = scenes.source([{"modulation": "gmsk", "symbol_rate": 10_000}], 48e3)
    (tmp_path / "a.cf32").write_bytes(scenes.render(gmsk, 3))
    result = measure_in(site, "a.cf32", "--rate", "48k", "--emission", "9K10F1D")
    assert result["bandwidth"]["hz"] == pytest.approx(9100, rel=0.015)
    if RECORDINGS.is_dir():
        dmr = RECORDINGS / "dmr_tier3_control_48k.sigmf-meta"
        result = measure_in(site, dmr, "--emission", "7K60FXD")
        assert result["verdict"] == "compliant"
        assert result["bandwidth"]["hz"] == pytest.approx(7530, rel=0.03)
    if package_of is git_url:
        command = shlex.split(CIBUILDWHEEL["test-command"])
        python_in(site, "-m", *(word.format(project=ROOT) for word in command))


@pytest.mark.slow
def test_cibuildwheel_builds_for_both_processors():
    command = ("-m", "cibuildwheel", "--platform", "linux", "--print-build-identifiers")
    assert set(run(sys.executable, *command, cwd=ROOT).split()) == {
        f"cp{python}-manylinux_{processor}"
        for python in (311, 312, 313)
        for processor in ("x86_64", "aarch64")
    }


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
