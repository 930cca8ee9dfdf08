"""The compiled modules; everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNEL = Path("core/spectrum/kernel")
ROWS = Path("core/spectrum/rows.h")
DEBUG = os.environ.get("BANDWARDEN_DEBUG") == "1"
# No -march: each kernel variant names its own instruction set, and one is picked at run time.
FLAGS = ["-O0", "-g"] if DEBUG else ["-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno"]


def extension(module: str, c_folder: Path | None = None) -> Extension:
    c_files = sorted(c_folder.iterdir()) if c_folder else []
    return Extension(
        f"bandwarden.{module}",
        [f"{module.replace('.', '/')}.pyx", *(str(f) for f in c_files if f.suffix == ".c")],
        depends=[str(ROWS), *(str(f) for f in c_files if f.suffix == ".h")],
        include_dirs=[str(c_folder or ROWS.parent)],
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=cythonize(
        [
            extension("core.spectrum._sweeper", KERNEL),
            extension("core.spectrum._chain"),
            extension("core.spectrum._screen"),
            extension("core.spectrum._traces"),
            extension("core.bandwidth._blocks"),
            extension("core.bandwidth._curves"),
            extension("core.bandwidth._gate"),
            extension("core.bandwidth._walk"),
            extension("core.bandwidth._widths"),
            extension("core.modulation._activity"),
            extension("drivers.sim._pulses"),
        ],
        include_path=["."],  # a .pxd is named by its folder, which is not its installed package
        build_dir="build/cython-debug" if DEBUG else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
