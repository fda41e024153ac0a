"""Compiles every module in a `loops` folder. Metadata is in setup.cfg.

LOOPS=dta,hw builds only the modules with those names.
"""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FOLDERS = {"rrdwrap": "rrdwrap", "rrdwrap_plugins": "plugins"}
# One copy of Cython's memoryview code for all modules: a third of the build time and size.
SHARED = "rrdwrap._cython_shared"
# Fused multiply-add would make scores differ between processors. Nobody can act on a warning
# about generated C.
FLAGS = ["-O2", "-g0", "-ffp-contract=off", "-w"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "cpow": True,
    "infer_types": True,
}


def loops() -> list[Extension]:
    wanted = set(filter(None, os.environ.get("LOOPS", "").split(",")))
    return [
        Extension(
            ".".join((package, *path.relative_to(folder).with_suffix("").parts)),
            [str(path)],
            extra_compile_args=FLAGS,
        )
        for package, folder in FOLDERS.items()
        for path in sorted(Path(folder).glob("**/loops/[!_]*.py"))
        if not wanted or path.stem in wanted
    ]


def include_path() -> list[str]:
    """Cython finds .pxd files by package name, which `plugins` does not have in the checkout."""
    link = Path("build/include/rrdwrap_plugins")
    link.parent.mkdir(parents=True, exist_ok=True)
    if not link.is_symlink():
        link.symlink_to("../../plugins")
    return [".", str(link.parent)]


setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{name}.{sub}" for name, folder in FOLDERS.items() for sub in find_packages(folder)),
    ],
    ext_modules=cythonize(
        [Extension(SHARED, ["build/_cython_shared.c"], extra_compile_args=FLAGS), *loops()],
        build_dir="build",
        include_path=include_path(),
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        quiet=True,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
