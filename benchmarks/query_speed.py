"""Times `events` queries at a million events, against one pass without indexes.

python benchmarks/query_speed.py [--events N]
"""

import argparse
import json
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from rrdwrap.events.event import SEVERITIES, Event
from rrdwrap.store import Database, EventFilter, find_events
from rrdwrap.store.events import COLUMNS
from rrdwrap.store.queries import count_notices, noisiest_series
from rrdwrap.times import DAY

END = 1_800_000_000
QUERIES: dict[str, Callable[[Database], object]] = {
    "--open": lambda db: find_events(db, EventFilter(open=True)),
    "--since 1d": lambda db: find_events(db, EventFilter(since=END - DAY)),
    "--since 300d --until 299d": lambda db: find_events(
        db, EventFilter(since=END - 300 * DAY, until=END - 299 * DAY)
    ),
    "--file 'host77/*'": lambda db: find_events(db, EventFilter(file="host77/*")),
    "--host host77": lambda db: find_events(db, EventFilter(host="host77")),
    "--min-change 99.9%": lambda db: find_events(db, EventFilter(min_change=0.999)),
    "counting every notice": lambda db: count_notices(db, EventFilter()),
    "--limit 50": lambda db: find_events(db, limit=50),
    "--sort change --limit 50": lambda db: find_events(db, order="change", limit=50),
    "--by series --since 7d": lambda db: noisiest_series(db, EventFilter(since=END - 7 * DAY), 20),
}


def rows(count: int) -> Iterator[tuple[object, ...]]:
    """Two years of events on 10,000 files."""
    random = np.random.default_rng(1)
    template = Event(file="", ds="in", detector="auto", kind="drop", start=0, detected_at=0)
    fields = template.as_dict() | {"evidence": json.dumps({}), "baseline": 1.0}
    starts = np.sort(random.integers(END - 730 * DAY, END, count)).tolist()
    lengths = random.integers(3600, 8 * 3600, count).tolist()
    for number, (start, length) in enumerate(zip(starts, lengths, strict=True)):
        file = number * 7919 % 10_000
        fields |= {
            "id": f"{number:014x}",
            "file": f"/var/lib/rrd/host{file // 10}/port{file % 10}.rrd",
            "start": start,
            "detected_at": start + 1800,
            "end": start + length if start + length < END else None,
            "change": -length / (16 * 3600),
            "worst": 1 - length / (8 * 3600),
            "host": f"host{file // 10}",
            "severity": "critical" if number % 50 == 0 else SEVERITIES[number % 5 == 0],
        }
        yield tuple(fields.values())


def seconds(query: Callable[[Database], object], database: Database) -> float:
    start = time.process_time()
    query(database)
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000)
    count = parser.parse_args().events
    with tempfile.TemporaryDirectory() as folder:
        ours, peer = Path(folder, "indexed"), Path(folder, "bare")
        with Database(ours, "w") as database, database.transaction():
            marks = ",".join("?" * len(COLUMNS.split(",")))
            database.query("PRAGMA cache_size = -400000")
            insert = f"INSERT INTO events ({COLUMNS}) VALUES ({marks})"
            database.connection.executemany(insert, rows(count))
        shutil.copytree(ours, peer)
        with Database(ours) as indexed, Database(peer, "w") as bare:
            sql = "SELECT name FROM sqlite_master WHERE name LIKE 'events_by_%'"
            for (name,) in bare.query(sql):
                bare.query(f"DROP INDEX {name}")
            scan = min(seconds(QUERIES["--open"], bare) for _ in range(3))
            print(
                f"{count:,} events. One pass over them without indexes takes {scan * 1e3:.0f} ms."
            )
            for name, query in QUERIES.items():
                best = min(seconds(query, indexed) for _ in range(3))
                print(f"{name:28} {best * 1e3:7.1f} ms  {best / scan:6.3f} of that pass")


if __name__ == "__main__":
    main()
