"""Installing on 32-bit Raspberry Pi OS, which has other wheels and often a 64-bit kernel."""

import os
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from standins import radios
from standins.processes import ROOT, assert_refused, bandwarden

ARMHF, ARM64, AMD64 = "arm-linux-gnueabihf", "aarch64-linux-gnu", "x86_64-linux-gnu"


def python_on(folder, multiarch, has_openblas=True):
    """Return an environment in which Python reports this system."""
    (folder / "sitecustomize.py").write_text(
        "import ctypes, sysconfig\n"
        f"sysconfig.get_config_vars()['MULTIARCH'] = {multiarch!r}\n"
        f"ctypes.CDLL = lambda name: {has_openblas} or open('/no/' + name)\n"
    )
    return os.environ | {"PYTHONPATH": str(folder)}


def script(name, *arguments, env):
    command = ["sh", ROOT / "deploy" / name, sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=env)


@pytest.mark.parametrize(
    ("kernel", "multiarch", "has_wheel"),
    [
        ("aarch64", ARMHF, False),
        ("armv7l", ARMHF, False),
        ("aarch64", ARM64, True),
        ("x86_64", AMD64, True),
    ],
)
def test_pyrtlsdrlib_is_required_just_where_it_has_a_wheel(tmp_path, kernel, multiarch, has_wheel):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    chosen = script("choose-extras.sh", "plot,rtlsdr", env=python_on(tmp_path, multiarch)).stdout
    required = {
        each.name
        for extra in chosen.strip().split(",")
        for each in map(Requirement, extras[extra])
        if not each.marker or each.marker.evaluate({"platform_machine": kernel})
    }
    assert required == {"matplotlib", "pyrtlsdr", *["pyrtlsdrlib"] * has_wheel}


@pytest.mark.parametrize(
    ("multiarch", "has_openblas", "status"),
    [(ARMHF, False, 1), (ARMHF, True, 0), (ARM64, False, 0)],
)
def test_openblas_is_asked_for_before_the_build(tmp_path, multiarch, has_openblas, status):
    done = script("check-build-tools.sh", env=python_on(tmp_path, multiarch, has_openblas))
    assert (done.returncode, "install libopenblas0" in done.stderr) == (status, bool(status))


@pytest.mark.parametrize(
    ("library", "cure"),
    [("libopenblas.so.0", "apt-get install libopenblas0"), ("libother.so.7", "libother.so.7")],
)
def test_a_missing_system_library_is_named(tmp_path, library, cure):
    """The loader fails on a real extension module, and the error is wrapped as NumPy wraps it."""
    (package := tmp_path / "numpy").mkdir()
    build = ["cc", "-shared", "-x", "c", os.devnull, "-Wl,--no-as-needed"]
    subprocess.run([*build, f"-Wl,-soname,{library}.gone", "-o", tmp_path / "libx.so"], check=True)
    subprocess.run([*build, f"-L{tmp_path}", "-lx", "-o", package / "_core.so"], check=True)
    (package / "__init__.py").write_text(
        "try:\n    from . import _core\nexcept ImportError as error:\n"
        "    raise ImportError('Error importing numpy:\\nread the advice') from error\n"
    )
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    done = bandwarden("check", ROOT / "deploy/sensor.toml", env=os.environ | {"PYTHONPATH": path})
    assert_refused(done, cure)


@pytest.mark.slow
def test_pyrtlsdr_imports_over_the_real_librtlsdr_of_the_system():
    program = (
        "from bandwarden.drivers.radios.rtlsdr import RtlSdrSource\n"
        "print(RtlSdrSource.library(), open('/proc/self/maps').read())"
    )
    environment = os.environ | {"PYTHONPATH": radios.libraries()["PYTHONPATH"]}
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, env=environment
    )
    assert done.stdout.startswith("pyrtlsdr"), done.stderr
    assert "-linux-gnu/librtlsdr.so" in done.stdout
    assert "pyrtlsdrlib" not in done.stdout
