"""The shell patterns that choose files and series."""

import fnmatch
import glob
import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from rrdwrap.files.names import path_text, source_name


@lru_cache(maxsize=1024)
def path_matcher(patterns: tuple[str, ...]) -> Callable[[str], bool]:
    """A test of whether any pattern matches a path's end, or one of its folders.

    `*` also matches `/`. A pattern that starts with `/` must match from the root.
    """
    forms: list[str] = []
    for pattern in patterns:
        start = "" if pattern.startswith(("/", "*")) else "*/"
        # `**/` may stand for no folder at all, and real names hold brackets.
        for body in (pattern.replace("**/", "*"), glob.escape(pattern)):
            forms += (start + body.rstrip("/") + end for end in ("", ".rrd", "/*"))
    match = re.compile("|".join(map(fnmatch.translate, dict.fromkeys(forms))) or "(?!)").match
    return lambda path: match(path if path.startswith("/") else f"/{path}") is not None


def name_matches(name: str, patterns: tuple[str, ...]) -> bool:
    """Whether a data source's name matches any pattern."""
    return any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)


def series_matches(
    patterns: tuple[str, ...], file: str, label: str, former: Iterable[str] = ()
) -> bool:
    """Whether any pattern fits the file's path, or a name of the series, or its first words.

    A former name that starts with `/` is where the file was before it moved.
    """
    names, fits_path = (label, *former), path_matcher(patterns)
    return fits_path(file) or any(
        any(f"{name} ".startswith(f"{pattern} ") for pattern in patterns)
        or name_matches(name, patterns)
        or (name.startswith("/") and fits_path(name))
        for name in names
    )


def typed_pattern(text: str) -> str:
    """A pattern from the command line, where `./` is the current folder."""
    return source_name(text) if text.startswith(("./", "../")) else path_text(text)
