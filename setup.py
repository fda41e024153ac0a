"""Compiles the toolkit's `loops` folders, and the detectors' modules that import from Cython.

LOOPS=dta,grid builds only the packages or modules with those names. Metadata is in setup.cfg.
"""

import io
import os
import re
import sys
from contextlib import redirect_stderr
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FOLDERS = {"rrdwrap": "rrdwrap", "rrdwrap_plugins": "plugins"}
# One copy of Cython's memoryview code for all modules: a third of the build time and size.
SHARED = "rrdwrap._cython_shared"
# Fused multiply-add would make scores differ between processors. Nobody can act on a warning
# about generated C.
FLAGS = ["-O2", "-g0", "-ffp-contract=off", "-w", "-finline-limit=600"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "cpow": True,
    "infer_types": True,
    "auto_pickle": False,
}
# A detector's C functions cannot raise, so no call of one is followed by a check for an exception.
DETECTOR_DIRECTIVES = DIRECTIVES | {"legacy_implicit_noexcept": True}


class Diagnostics(io.TextIOBase):
    """Cython's messages, without the warning that the directive above gives for each function."""

    def write(self, text: str) -> int:
        if "Implicit noexcept" not in text:
            print(text, end="", file=sys.__stderr__)
        return len(text)


def extensions(package: str, paths: list[Path]) -> list[Extension]:
    wanted = set(filter(None, os.environ.get("LOOPS", "").split(",")))
    names = {path: (package, *path.with_suffix("").parts[1:]) for path in sorted(paths)}
    return [
        Extension(".".join(name), [str(path)], extra_compile_args=FLAGS)
        for path, name in names.items()
        if not wanted or wanted.intersection(name)
    ]


def include_path() -> list[str]:
    """Cython finds .pxd files by package name, which `plugins` does not have in the checkout."""
    link = Path("build/include/rrdwrap_plugins")
    link.parent.mkdir(parents=True, exist_ok=True)
    if not link.is_symlink():
        link.symlink_to("../../plugins")
    return [".", str(link.parent)]


def translated(modules: list[Extension], directives: dict[str, object]) -> list[Extension]:
    with redirect_stderr(Diagnostics()):
        return cythonize(
            modules,
            build_dir="build",
            include_path=include_path(),
            compiler_directives=directives,
            shared_utility_qualified_name=SHARED,
            quiet=True,
        )


shared = Extension(SHARED, ["build/_cython_shared.c"], extra_compile_args=FLAGS)
toolkit = list(Path("rrdwrap").glob("**/loops/[!_]*.py"))
detectors = [
    path
    for path in Path("plugins").rglob("*.py")
    if re.search(rb"^(from|import) cython\b", path.read_bytes(), re.MULTILINE)
]
setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{name}.{sub}" for name, folder in FOLDERS.items() for sub in find_packages(folder)),
    ],
    ext_modules=[
        *translated([shared, *extensions("rrdwrap", toolkit)], DIRECTIVES),
        *translated(extensions("rrdwrap_plugins", detectors), DETECTOR_DIRECTIVES),
    ],
    options={"build_ext": {"parallel": os.cpu_count()}},
)
