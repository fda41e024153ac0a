import gzip
import json

import pytest

from rrdwrap.errors import FileError
from rrdwrap.events import Event
from rrdwrap.store import Database, alert_log
from rrdwrap.store.alert_log import read_alert_logs, write_alert_log
from rrdwrap.store.events import save_events
from tests.support.outcome import logged

EVENT = Event(file='a\n"b".rrd', ds="in", detector="auto", kind="drop", start=10, detected_at=20)


@pytest.fixture
def database(state):
    with Database(state, "w") as database:
        yield database


def test_an_event_gives_one_opening_and_one_closing_however_often_it_is_saved(database, state):
    for event in EVENT, EVENT, EVENT.closed(50, "recovered"), EVENT, EVENT.closed(60, "adopted"):
        save_events(database, [event])
        write_alert_log(database)
    assert [
        (line["version"], line["type"], line["end"], line["file"]) for line in logged(state)
    ] == [
        (1, "open", None, EVENT.file),
        (1, "close", 50, EVENT.file),
    ]


def test_after_rotation_lines_go_to_a_new_log(database, state):
    save_events(database, [EVENT])
    write_alert_log(database)
    (state / "alerts.jsonl").rename(state / "alerts.jsonl.1")
    save_events(database, [EVENT.closed(50, "recovered")])
    write_alert_log(database)
    assert [line["type"] for line in logged(state)] == ["close"]


@pytest.mark.parametrize("then", ["nothing", "cut", "rotated", "compressed"])
def test_a_kill_while_logging_neither_loses_nor_repeats(database, state, monkeypatch, then):
    def killed(descriptor):
        raise KeyboardInterrupt

    save_events(database, [EVENT.closed(50, "recovered")])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(alert_log.os, "fsync", killed)
        write_alert_log(database)
    log = state / "alerts.jsonl"
    if then == "cut":
        log.write_bytes(log.read_bytes()[:-30])
    elif then == "rotated":
        log.rename(state / "alerts.jsonl.1")
    elif then == "compressed":
        (state / "alerts.jsonl.1.gz").write_bytes(gzip.compress(log.read_bytes()))
        log.unlink()
    write_alert_log(database)
    assert [line["type"] for line in read_alert_logs(str(state))] == ["open", "close"]
    assert all(map(json.loads, log.read_text().splitlines()))


def test_a_log_of_a_newer_format_is_refused(tmp_path):
    (tmp_path / "alerts.jsonl").write_text('{"version": 2}\n')
    with pytest.raises(FileError, match="format 2 is newer"):
        list(read_alert_logs(str(tmp_path)))
