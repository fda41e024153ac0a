"""How far each file and series has been analysed, and the detectors' saved state."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rrdwrap.events.tracker import Episode
from rrdwrap.store.database import Damage, Database


class FileRecord(NamedTuple):
    """A source as the last run left it."""

    path: str
    last_update: int = 0
    step: int = 0
    header: int = 0
    """Header.checksum."""
    plan: int = 0
    """Config.plan_checksum."""
    phase: int = 0
    changed_at: float = 0
    """When it was first seen or last seen to advance, by the clock in run/clock.py."""
    advancing: bool = False
    tracked: str = ""
    """The data sources that have tracks, separated by spaces."""
    tracks_stamp: int = 0
    problem: str = ""
    device: int = 0
    """That of its file system, which tells a deleted file from an unmounted one."""
    dead: bool = False
    """It had stopped over a day before it was first seen, and has not moved since."""
    doubted: int = 0
    """Its last update when it seemed to be half-way through the next, or 0."""
    punctual: int = 0
    """How often it has been seen on time. Counting stops once that is often enough."""
    held: float = 0
    """The longest that a cache has lately held its rows back, in seconds."""
    pause: float = 0
    pauses: float = 0
    """The longest of the poller's recent pauses, and their count. All three fade over a week."""


class SeriesRecord(NamedTuple):
    """A data source as the last run left it. A cursor of 0 means that it was never analysed."""

    file: str
    ds: str
    label: str
    skipped: str = ""
    """Why it is not analysed, or empty."""
    model: int = 0
    """Model.checksum of the saved state, or 0 if none is kept."""
    cursor: int = 0
    """The time of the last sample analysed."""
    last_value: float | None = None
    """That sample, if known and at full resolution. It shows whether this is still that file."""
    tail: bytes = b""
    """The values since the state was saved, as float64. The next run replays them."""
    episodes: str = ""
    learned: bool = False
    kind: int = 0
    """The same for series that are scored alike. See run/batch/kinds.py."""


Cursor = tuple[int, float | None, bytes, int, str, str]
"""What `advance_cursors` sets, and then the file and the data source."""
SavedSeries = dict[str, tuple[SeriesRecord, bytes | None]]
"""Each series of a file with its saved state, by data source."""


def _marks(count: int) -> str:
    return ",".join("?" * count)


def load_files(database: Database, paths: Sequence[str]) -> dict[str, FileRecord]:
    files = select_files(database, f"path IN ({_marks(len(paths))})", *paths)
    return {file.path: file for file in files}


def select_files(database: Database, condition: str, *values: Any) -> list[FileRecord]:
    rows = database.query(f"SELECT * FROM files WHERE {condition}", *values)
    return [*map(FileRecord._make, rows)]


def load_series(database: Database, path: str) -> SavedSeries:
    return load_many_series(database, [path])[path]


def load_many_series(database: Database, paths: Sequence[str]) -> dict[str, SavedSeries]:
    found: dict[str, SavedSeries] = {path: {} for path in paths}
    sql = "SELECT series.*, state FROM series LEFT JOIN states USING (file, ds) WHERE file IN "
    for row in database.query(f"{sql}({_marks(len(paths))})", *paths) if paths else ():
        found[row[0]][row[1]] = SeriesRecord._make(row[:-1]), row[-1]
    return found


def save_cursors(
    database: Database,
    files: Iterable[Sequence[Any]],
    series: Iterable[SeriesRecord],
    states: Iterable[tuple[str, str, bytes]],
) -> None:
    """`states` holds (file, data source, state)."""
    save = database.connection.executemany
    save(f"INSERT OR REPLACE INTO files VALUES ({_marks(len(FileRecord._fields))})", files)
    save(f"INSERT OR REPLACE INTO series VALUES ({_marks(len(SeriesRecord._fields))})", series)
    save(
        "INSERT INTO states VALUES (?, ?, ?) "
        "ON CONFLICT (file, ds) DO UPDATE SET state = excluded.state",
        states,
    )


def advance_cursors(database: Database, cursors: Iterable[Cursor]) -> None:
    database.connection.executemany(
        """UPDATE series SET cursor = ?, last_value = ?, tail = ?, learned = ?
           WHERE file = ? AND ds = ?""",
        cursors,
    )


def move_cursors(database: Database, old: str, new: str) -> None:
    """The file is planned afresh in its new place."""
    database.query("UPDATE files SET path = ?, plan = 0 WHERE path = ?", new, old)
    for table in "series", "states":
        database.query(f"UPDATE OR REPLACE {table} SET file = ? WHERE file = ?", new, old)


def change_episodes(database: Database, file: str, change: Callable[[Episode], Episode]) -> None:
    sql = "SELECT ds, episodes FROM series WHERE file = ? AND episodes != ''"
    for ds, text in database.query(sql, file):
        episodes = {lane: change(episode) for lane, episode in decode_episodes(text).items()}
        sql = "UPDATE series SET episodes = ? WHERE file = ? AND ds = ?"
        database.query(sql, encode_episodes(episodes), file, ds)


def encode_episodes(
    episodes: Mapping[str, Episode], before: Mapping[str, Episode] | None = None, text: str = ""
) -> str:
    """JSON, with a line for each lane. Lines are taken from the `text` of `before` if they hold."""
    before, lines = before or {}, text[1:-1].split(",\n")
    known = dict(zip(before, lines, strict=True)) if len(lines) == len(before) else {}
    lines = [
        known[lane]
        if lane in known and before[lane] == episode
        else json.dumps({lane: _lightened(episode).as_list()})[1:-1]
        for lane, episode in episodes.items()
    ]
    return "{" + ",\n".join(lines) + "}" if lines else ""


def _lightened(episode: Episode) -> Episode:
    """Evidence is slow to read back. Where it alerts nobody, it stays as the event stored it."""
    if episode.event and not episode.event.alerting and episode.event.evidence:
        return replace(episode, event=episode.event.changed(evidence={}))
    return episode


def decode_episodes(text: str) -> dict[str, Episode]:
    if not text:
        return {}
    try:
        return {lane: Episode.from_list(fields) for lane, fields in json.loads(text).items()}
    except (ValueError, TypeError, AttributeError):
        raise Damage("the record of a series is garbled") from None
