"""Tests the FFT kernel when it is built for aarch64, by Clang, and with the sanitizers."""

import itertools
import os
import platform
import re
import shutil
import struct
import subprocess
import sys
import sysconfig

import numpy as np
import pytest

from bandwarden.core.spectrum._sweeper import kernel_lanes
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.core.spectrum.reference import frame_powers
from bandwarden.core.spectrum.sweeper import FFT_SIZES
from bandwarden.core.spectrum.window import window
from standins.processes import ROOT

pytestmark = pytest.mark.slow
KERNEL, STANDINS = ROOT / "core/spectrum/kernel", ROOT / "tests/standins"
SOURCES = [f"-I{KERNEL}", *KERNEL.glob("*.c")]
RELEASE_FLAGS = ["-O3", "-fwrapv", "-fPIC", "-ffp-contract=fast", "-fno-math-errno"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
ARM_TOOLS = "aarch64-linux-gnu-"
EMULATOR = [] if platform.machine() == "aarch64" else ["qemu-aarch64", "-cpu", "cortex-a53"]
LANES = {"neon": 4} | kernel_lanes()


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done


def build_runner(path, *compiler):
    flags = [*RELEASE_FLAGS, "-Wall", "-Wextra", "-Werror"]
    run(*compiler, *flags, *SOURCES, STANDINS / "kernel_runner.c", "-o", path, "-lm")
    return path


def overloaded(sample_format, samples):
    """Returns noise clipped at full scale or at a narrower ADC's rails, and the clipped count."""
    is_narrower = sample_format.name == "cf32" or (sample_format.name == "cs16" and samples % 3)
    rail = 0.25 if is_narrower else 1
    pairs = np.random.default_rng(samples).normal(0, rail, (samples, 2)).clip(-rail, rail)
    raw = sample_format.encode(pairs.view(complex).ravel())
    values = np.frombuffer(raw, sample_format.dtype).reshape(-1, 2)
    if is_narrower:
        sizes = np.abs(values) / sample_format.full_scale
        return raw, np.count_nonzero((sizes == rail) & (sizes[:, ::-1] > 0.2 * rail))
    rails = np.iinfo(values.dtype)
    return raw, np.count_nonzero((values == rails.max) | (values <= max(rails.min, -rails.max)))


def assert_matches_the_reference(command, sizes):
    """Compares the runner's output with the reference. Returns the names of the kernels run."""
    requests, expectations = [], []
    for index, (size, sample_format) in enumerate(itertools.product(sizes, FORMATS.values())):
        frames = 1 + index % 3
        raw, clipped = overloaded(sample_format, frames * size)
        weights = (window(size) / sample_format.full_scale).astype(np.float32)
        requests += [
            struct.pack("4I", size, sample_format.kernel_code, frames, len(raw)),
            weights,
            raw,
        ]
        expectations.append((size, frame_powers(raw, sample_format, size, size), clipped))
    done = run(*command, input=b"".join(requests))
    kernels, answers = done.stderr.decode().split(), np.frombuffer(done.stdout, np.float32)
    for (size, powers, clipped), kernel in itertools.product(expectations, kernels):
        if LANES[kernel] ** 2 <= size:
            mean, peak, count, answers = np.split(answers, [size, 2 * size, 2 * size + 1])
            assert np.abs(mean - powers.mean(axis=0)).max() < 2e-5 * powers.mean()
            assert np.abs(peak - powers.max(axis=0)).max() < 2e-5 * powers.mean()
            assert count == [clipped]
    assert len(answers) == 0
    return kernels


def assert_hot_loops_are_neon(runner):
    arithmetic = {"fadd", "fsub", "fmul", "fmla", "fmls"}
    wanted = {
        "first_pass": {"fadd", "fsub", "fmul", "scvtf", "zip1", "zip2", "uzp1", "uzp2"},
        "middle_pass": {"fadd", "fsub", "fmul", "fmla"},
        "last_pass": {"fadd", "fsub", "fmul", "fmla", "fmax"},
        "sort_rows": {"fmul"},
        "count_clipped": {"umin", "smin", "smax", "umax", "fcmeq"},
    }
    listing = run(f"{ARM_TOOLS}objdump", "-d", "--no-show-raw-insn", runner).stdout.decode()
    for name, instructions in wanted.items():
        code = "".join(re.findall(rf"<{name}(?:\.[\w.]+)?>:\n(.*?)\n\n", listing, re.DOTALL))
        assert instructions <= set(re.findall(r"\t(\w+)\tv\d+\.(?:4s|8h|16b)", code)), name
        assert not re.search(r"\tblr?\t", code), f"{name} calls a function"
        # That function computes its limits in scalar code, once per frame.
        if name != "count_clipped":
            narrow = set(re.findall(r"\t(\w+)\t(?:[sd]\d|v\d+\.2s)", code))
            assert not narrow & {*arithmetic, "fmadd", "fmsub", "fnmsub", "fmax", "scvtf"}, name


def test_the_arm_build_matches_the_reference_and_uses_neon(tmp_path):
    if not all(map(shutil.which, [f"{ARM_TOOLS}gcc", *EMULATOR[:1]])):
        pytest.skip("needs gcc-aarch64-linux-gnu and qemu-user, which `make test` installs")
    runner = build_runner(tmp_path / "runner", f"{ARM_TOOLS}gcc", "-static")
    assert assert_matches_the_reference([*EMULATOR, runner], FFT_SIZES[:11]) == ["neon"]
    assert_hot_loops_are_neon(runner)


@pytest.mark.skipif(not shutil.which("clang"), reason="Clang is not installed")
def test_clang_builds_the_same_kernels(tmp_path):
    runner = build_runner(tmp_path / "runner", "clang")
    assert assert_matches_the_reference([runner], FFT_SIZES[:9]) == list(kernel_lanes())


@pytest.mark.parametrize(
    ("compiler", "flags", "emulator"),
    [("gcc", SANITIZERS, []), ("clang", [], []), (f"{ARM_TOOLS}gcc", ["-static"], EMULATOR)],
    ids=["sanitized", "clang", "aarch64"],
)
def test_rows_of_every_length_are_summed(tmp_path, compiler, flags, emulator):
    if not all(map(shutil.which, [compiler, *emulator[:1]])):
        pytest.skip(f"needs {compiler}")
    sources, checker = [f"-I{KERNEL.parent}", STANDINS / "row_checker.c"], tmp_path / "checker"
    run(compiler, *RELEASE_FLAGS, *flags, *sources, "-o", checker, "-lm")
    assert (
        int(run(*emulator, checker, env={"ASAN_OPTIONS": "detect_leaks=0"} | os.environ).stdout)
        == 2100
    )


def test_odd_and_unaligned_blocks_are_clean_under_asan_and_ubsan(tmp_path):
    framer, module = tmp_path / "_sweeper.c", tmp_path / "_sweeper.so"
    directives = "boundscheck=False,wraparound=False,cdivision=True"
    pyx = "core/spectrum/_sweeper.pyx"
    run(sys.executable, "-m", "cython", "-3", "-I.", "-X", directives, pyx, "-o", framer, cwd=ROOT)
    flags = [*SANITIZERS, "-shared", "-fPIC"]
    run("gcc", "-Og", *flags, f"-I{sysconfig.get_path('include')}", framer, *SOURCES, "-o", module)
    environment = os.environ | {
        "LD_PRELOAD": run("gcc", "-print-file-name=libasan.so").stdout.decode().strip(),
        "ASAN_OPTIONS": "detect_leaks=0",  # Python does not free most of its memory at exit.
    }
    done = run(sys.executable, "-P", STANDINS / "ragged_blocks.py", module, env=environment)
    assert int(done.stdout) == 10 * len(FORMATS) * len(kernel_lanes())
