"""Finds the packages and the compiled modules. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FOLDERS = ("agent", "core", "drivers")
KERNEL = Path("core/spectrum/kernel")
HEADERS = Path("core/spectrum")
DEBUG = os.environ.get("BANDWARDEN_DEBUG") == "1"
# No -march: each kernel variant names its own instruction set, and one is picked at run time.
FLAGS = ["-O0", "-g"] if DEBUG else ["-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno"]


def extension(pyx: Path) -> Extension:
    c_folder = KERNEL if pyx.stem == "_sweeper" else None
    c_files = sorted(c_folder.iterdir()) if c_folder else []
    return Extension(
        ".".join(["bandwarden", *pyx.with_suffix("").parts]),
        [str(pyx), *(str(f) for f in c_files if f.suffix == ".c")],
        depends=[str(f) for f in (*HEADERS.iterdir(), *c_files) if f.suffix == ".h"],
        include_dirs=[str(c_folder or HEADERS)],
        extra_compile_args=FLAGS,
    )


setup(
    packages=[f"bandwarden.{name}" for name in find_packages(include=[f"{f}*" for f in FOLDERS])],
    ext_modules=cythonize(
        [extension(path) for folder in FOLDERS for path in sorted(Path(folder).rglob("*.pyx"))],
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
