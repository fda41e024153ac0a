"""What runs leave in a state folder, in a form that can be compared."""

import json

import numpy as np

from rrdwrap.rrd import open_rrd
from rrdwrap.store import Database
from rrdwrap.store.events import select_events
from rrdwrap.tracks.track import track_path


def logged(state):
    path = state / "alerts.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def _timeless(record):
    """Without the fields that depend on which run saw the event."""
    return {key: value for key, value in record.items() if key not in ("history", "incident")}


def track_rows(state, file, ds="value", archive=0):
    """A track's times, and its columns by name."""
    with open_rrd(track_path(str(state), str(file), ds)) as track:
        times, values = track.fetch(track.header.archives[archive])
        return times, dict(zip(track.header.names, values.T, strict=True))


def outcome(state):
    """Every detector's events, the alert log, and every row of every track."""
    with Database(state) as database:
        events = [_timeless(event.as_dict()) for event in select_events(database, "1 ORDER BY id")]
    log = sorted(map(_timeless, logged(state)), key=lambda line: (line["id"], line["type"]))
    tracks = {}
    for path in sorted((state / "tracks").rglob("*.rrd")):
        with open_rrd(path) as track:
            rows = np.concatenate([track.fetch(a).values for a in track.header.archives])
            tracks[str(path.relative_to(state))] = (track.last_update, rows)
    return {"events": events, "log": log, "tracks": tracks}


def assert_same_outcome(state, reference):
    ours, theirs = outcome(state), outcome(reference)
    assert ours["events"] == theirs["events"], _differences(ours["events"], theirs["events"])
    assert ours["log"] == theirs["log"]
    assert ours["tracks"].keys() == theirs["tracks"].keys()
    for name, (last_update, rows) in theirs["tracks"].items():
        assert ours["tracks"][name][0] == last_update
        np.testing.assert_allclose(ours["tracks"][name][1], rows, rtol=1e-9, err_msg=name)


def _differences(ours, theirs):
    pairs = zip(ours, theirs, strict=False)
    return [(key, a[key], b[key]) for a, b in pairs for key in a if a[key] != b[key]]
