"""Events that a label file or the operators' marks give, and the series that they belong to."""

import operator
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from rrdwrap.config import Watch
from rrdwrap.errors import FileError
from rrdwrap.evaluation.scoring import Case, Window, merged
from rrdwrap.events import Event
from rrdwrap.files.names import source_name
from rrdwrap.series import Series
from rrdwrap.tables import Table, read_times
from rrdwrap.tables.stamps import is_time
from rrdwrap.tables.table import name_key, shown
from rrdwrap.times import DAY

_HEADINGS = {
    "file": ("file", "filename", "path", "rrd", "rrd_file", "series"),
    "ds": ("ds", "data_source", "ds_name"),
    "start": ("start", "start_time", "started", "begin", "from", "since"),
    "end": ("end", "end_time", "ended", "stop", "to", "until"),
    "kind": ("kind", "direction", "type"),
    "real": ("real", "is_real", "anomaly", "is_anomaly", "label", "verdict"),
}
_KINDS = {"drop": "drop", "down": "drop", "rise": "rise", "up": "rise"}
_NOT_EVENTS = {"no", "n", "false", "0", "normal", "falsealarm", "falsepositive", "gap", "stale"}
_EXAMPLE = "Give it the headings file,ds,start,end"


class Label(NamedTuple):
    """An empty `ds` stands for every data source of the file."""

    ds: str
    window: Window
    real: bool = True


@dataclass
class Labels:
    """Labels by source name. If `complete`, a series without any had no events."""

    by_file: dict[str, list[Label]] = field(default_factory=lambda: defaultdict(list))
    complete: bool = False

    def __len__(self) -> int:
        return sum(label.real for labels in self.by_file.values() for label in set(labels))

    def case(self, file: str, watch: Watch, series: Series, since: int) -> Case | None:
        names = ("", series.ds.lower())
        own = [label for label in self.by_file.get(file, ()) if label.ds.lower() in names]
        refuted = [label.window for label in own if not label.real]
        windows = [
            label.window
            for label in own
            if label.real
            and not any(
                w.start <= label.window.end and label.window.start <= w.end for w in refuted
            )
        ]
        return Case(series, merged(windows)) if own or self.complete else None

    def add_marks(
        self, marks: Iterable[tuple[Event, bool]], files: Sequence[str], now: int
    ) -> None:
        """A mark of a false alarm cancels the labels that it overlaps."""
        wanted = set(files)
        for event, real in marks:
            if event.file in wanted and event.kind in ("drop", "rise"):
                window = Window(event.start, event.end or now, event.kind)
                self.by_file[event.file].append(Label(event.ds, window, real))

    def add_table(self, table: Table, files: Sequence[str]) -> None:
        """Add the rows that belong to these sources. Raises FileError."""
        self.complete = True
        columns = _columns(table)
        starts, ends = read_times(table, columns["start"], columns["end"])
        sources = _Sources(table, files)
        problems, strangers = [], []
        for at, row in enumerate(table.rows):
            # A quote in front is how a cell is kept from being a formula.
            cell = defaultdict(str, {key: row[c].removeprefix("'") for key, c in columns.items()})
            if {name_key(cell["real"]), name_key(cell["kind"])} & _NOT_EVENTS:
                continue
            # A date alone means all of that day.
            whole_day = ":" not in cell["end"] and not cell["end"].replace(".", "", 1).isdecimal()
            start, end = starts[at], ends[at] + whole_day * (DAY - 1)
            if np.isnan(start + end) or ("file" in columns and not cell["file"]):
                problems.append((table.lines[at], "its file, start or end is missing"))
            elif end < start:
                problems.append((table.lines[at], "it ends before it starts"))
            elif owners := sources.named(cell["file"], at):
                window = Window(int(start), int(end), _KINDS.get(name_key(cell["kind"]), ""))
                for file in owners:
                    self.by_file[file].append(Label(cell["ds"], window))
            else:
                strangers.append(cell["file"])
        table.reject(problems, "Correct it")
        if strangers and not self.by_file:
            cause = f"no label is for the files given. The first is for {shown(strangers[0])}"
            raise FileError(table.path, cause, "Check the paths")
        if strangers:
            note = f"left out {len(strangers)} label(s) for other files, such as"
            table.notes.append(f"{note} {shown(strangers[0])}")
        if "file" not in columns and len(files) > 1:
            table.notes.append("it has no `file` column, so its labels apply to every file")


def _columns(table: Table) -> dict[str, int]:
    found = {key: table.find(*names) for key, names in _HEADINGS.items()}
    if not any(table.names) and table.rows:
        times = [at for at, cell in enumerate(table.rows[0]) if is_time(cell)]
        if len(times) == 2 and times[0] <= 2:
            found = dict(zip(("file", "ds"), range(times[0]), strict=False))
            found.update(start=times[0], end=times[1])
    for key in ("start", "end"):
        if found.get(key) is None:
            raise FileError(table.path, f"it has no column `{key}`", _EXAMPLE)
    return {key: column for key, column in found.items() if column is not None}


class _Sources:
    """Finds the source that a label means, even if the files have moved since."""

    def __init__(self, table: Table, files: Sequence[str]) -> None:
        self.table, self.files = table, files
        self.by_name = defaultdict(list)
        for file in files:
            self.by_name[_parts(file)[0]].append(file)

    def named(self, text: str, row: int) -> Sequence[str]:
        if not text:
            return self.files
        parts = _parts(text)
        namesakes = self.by_name.get(parts[0], [])
        beside_table = os.path.join(os.path.dirname(self.table.path), text)
        for path in (source_name(beside_table), source_name(text)):
            if os.path.isfile(path):
                return [file for file in namesakes if _is_same(file, path)]
        depths = {file: _shared(parts, _parts(file)) for file in namesakes}
        best = [file for file, depth in depths.items() if depth == max(depths.values())]
        if len(best) > 1:
            cause = f"{shown(text)} may be {best[0]} or {best[1]}"
            raise self.table.error(row, cause, "Write more of its path")
        return best


def _parts(path: str) -> list[str]:
    """From the name up."""
    return path.replace("\\", "/").removesuffix(".rrd").split("/")[::-1]


def _shared(parts: list[str], others: list[str]) -> int:
    return len(list(takewhile(bool, map(operator.eq, parts, others))))


def _is_same(file: str, other: str) -> bool:
    return file == other or os.path.realpath(file) == os.path.realpath(other)
