"""How far each file and series has been analysed, and the detectors' saved state."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rrdwrap.events import Event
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
    """Config.checksum."""
    phase: int = 0
    changed_at: float = 0
    """When it was first seen or last seen to advance, by the clock in run/clock.py."""
    advancing: bool = False
    tracked: str = ""
    """The data sources that have tracks, separated by spaces."""
    tracks_stamp: int = 0
    problem: str = ""


class SeriesRecord(NamedTuple):
    """A data source as the last run left it. A cursor of 0 means that it was never analysed."""

    file: str
    ds: str
    label: str
    skipped: str = ""
    """Why it is not analysed, or empty."""
    model: int = 0
    """Model.checksum of the saved state."""
    cursor: int = 0
    """The time of the last sample analysed."""
    last_value: float | None = None
    """That sample, if known and at full resolution. It shows whether this is still that file."""
    tail: bytes = b""
    """The values since the state was saved, as float64. The next run replays them."""
    episodes: str = ""
    learned: bool = False


SavedSeries = dict[str, tuple[SeriesRecord, bytes | None]]
"""Each series of a file with its saved state, by data source."""


def _marks(count: int) -> str:
    return ",".join("?" * count)


def load_files(database: Database, paths: Sequence[str]) -> dict[str, FileRecord]:
    rows = database.query(f"SELECT * FROM files WHERE path IN ({_marks(len(paths))})", *paths)
    return {row[0]: FileRecord._make(row) for row in rows}


def load_series(database: Database, path: str) -> SavedSeries:
    return load_many_series(database, [path])[path]


def load_many_series(database: Database, paths: Sequence[str]) -> dict[str, SavedSeries]:
    found: dict[str, SavedSeries] = {path: {} for path in paths}
    sql = "SELECT series.*, state FROM series LEFT JOIN states USING (file, ds) WHERE file IN "
    for row in database.query(f"{sql}({_marks(len(paths))})", *paths) if paths else ():
        found[row[0]][row[1]] = SeriesRecord._make(row[:-1]), row[-1]
    return found


def failed_files(database: Database) -> set[str]:
    return {path for (path,) in database.query("SELECT path FROM files WHERE problem != ''")}


def save_cursors(
    database: Database,
    files: Iterable[FileRecord],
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


def encode_episodes(episodes: Mapping[str, Episode]) -> str:
    if not episodes:
        return ""
    return json.dumps(
        {
            lane: [episode.flag, episode.start, episode.event and episode.event.as_dict()]
            for lane, episode in episodes.items()
        }
    )


def decode_episodes(text: str) -> dict[str, Episode]:
    if not text:
        return {}
    try:
        return {
            lane: Episode(flag, start, event and Event.from_dict(event))
            for lane, (flag, start, event) in json.loads(text).items()
        }
    except (ValueError, TypeError, AttributeError):
        raise Damage("the record of a series is garbled") from None
