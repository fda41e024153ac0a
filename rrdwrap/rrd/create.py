"""Makes an ordinary RRD from finished rows. librrd stores them, so `rrdtool update` can go on."""

import os
import re
import tempfile
import unicodedata
from collections.abc import Sequence

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.rrd.library import LibraryError, call_librrd

LONGEST_NAME = 19
EARLIEST = 315_532_800
_VALUES_PER_CALL = 20_000


def source_names(headings: Sequence[str]) -> list[str]:
    """Distinct names that RRDtool accepts, as close to the headings as they can be."""
    names: list[str] = []
    for heading in headings:
        letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading))
        name = stem = re.sub(r"[^A-Za-z0-9_-]+", "_", letters).strip("_")[:LONGEST_NAME] or "value"
        copies = 1
        while name in names:
            copies += 1
            name = f"{stem[: LONGEST_NAME - len(str(copies)) - 1]}_{copies}"
        names.append(name)
    return names


def create_rrd(
    path: str,
    names: Sequence[str],
    step: int,
    first: int,
    rows: Floats,
    *,
    heartbeat: int | None = None,
    replace: bool = False,
) -> None:
    """Store every row in one archive of GAUGE sources. The file appears whole or not at all."""
    if first - step < EARLIEST:
        raise FileError(path, "RRDtool cannot store times before 1980", "Check the dates")
    try:
        folder = os.path.dirname(os.path.abspath(path))
        with tempfile.TemporaryDirectory(prefix=".rrdwrap-", dir=folder) as scratch:
            draft = os.path.join(scratch, "draft")
            call_librrd(
                "create",
                draft,
                f"--start={first - step}",
                f"--step={step}",
                *(f"DS:{name}:GAUGE:{heartbeat or 2 * step}:U:U" for name in names),
                f"RRA:AVERAGE:0.5:1:{len(rows)}",
            )
            _fill(draft, step, first, rows)
            if not replace:
                open(path, "xb").close()  # claims the name, or fails
            os.replace(draft, path)
    except FileExistsError:
        raise already_exists(path) from None
    except OSError as error:
        raise FileError.from_os_error(path, error) from None
    except (LibraryError, UnicodeError) as error:
        raise FileError(path, str(error), "Check the times and the folder") from None


def already_exists(path: str) -> FileError:
    return FileError(
        path, "it exists already", "Choose another name, or give --force to replace it"
    )


def _fill(path: str, step: int, first: int, rows: Floats) -> None:
    known = np.isfinite(rows).sum(axis=1) > 0
    # One unknown update, at its end, stands for a whole gap.
    needed = np.flatnonzero(known | np.append(known[1:], True))
    size = max(1, _VALUES_PER_CALL // rows.shape[1])
    for at in range(0, len(needed), size):
        part = needed[at : at + size]
        updates = (
            f"{first + index * step}:{':'.join(map(repr, row))}".replace("nan", "U")
            for index, row in zip(part.tolist(), rows[part].tolist(), strict=True)
        )
        call_librrd("update", path, *updates)
