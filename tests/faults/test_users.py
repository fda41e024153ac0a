"""Root and the cron user, on the same files."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from rrdwrap.files import safe
from tests.support.outcome import assert_same_outcome
from tests.support.processes import NOBODY, Process, call


def give_away(top):
    for path in [top, *top.rglob("*")]:
        os.lchown(path, NOBODY, NOBODY)


def contents(top):
    return {
        path: (path.stat().st_uid, path.is_file() and path.read_bytes()) for path in top.rglob("*")
    }


def test_after_a_run_as_root_the_folders_owner_can_go_on(public):
    public.state.mkdir()
    give_away(public.state)
    public.outage()
    public.run(prepare=lambda: os.umask(0o077))
    public.run_twin()
    assert {path.stat().st_uid for path in public.state.rglob("*")} == {NOBODY}
    public.recovery()
    assert public.run(user=NOBODY) == ""
    public.run_twin()
    assert_same_outcome(public.state, public.twin)


def test_a_folder_shared_with_a_group_stays_usable_by_it(public):
    public.state.mkdir()
    os.chown(public.state, 0, NOBODY)
    public.state.chmod(0o775)
    public.outage()
    public.run()
    public.recovery()
    assert public.run(user=NOBODY) == ""


@pytest.mark.parametrize("whose", ["root's", "read-only"])
def test_a_state_folder_that_cannot_be_written_is_named_with_the_remedy(public, whose):
    public.run_both()
    if whose == "read-only":
        give_away(public.state)
        for path in [public.state, *public.state.rglob("*")]:
            path.chmod(0o555)
    public.outage()
    before = contents(public.state)
    (line,) = public.run(user=NOBODY, code=1).splitlines()
    assert str(public.state) in line
    assert "chown -R" in line
    assert contents(public.state) == before
    public.assert_catches_up()


def test_a_mere_reader_can_check_a_database_left_in_write_ahead_mode(public):
    public.outage()
    public.run()
    with closing(sqlite3.connect(public.state / "rrdwrap.db")) as database:
        database.execute("PRAGMA journal_mode = WAL")
    assert not (public.state / "rrdwrap.db-wal").exists()
    assert "CRITICAL" in call("check", "--state-dir", public.state, user=NOBODY, code=2)


@pytest.mark.parametrize("kernel", ["with openat2", "without"])
def test_root_reads_no_source_through_a_planted_link(public, monkeypatch, kernel):
    if kernel == "without":
        monkeypatch.setattr(safe, "open_without_links", lambda *arguments: -1)
    private = shutil.copytree(public.rrds / "b", public.folder / "private")
    links = {"file.rrd": private / "up.rrd", "folder": private}
    for name, target in links.items():
        (public.rrds / name).symlink_to(target)
    give_away(public.rrds)
    output = public.run(public.rrds / "folder" / "up.rrd", code=1)
    assert output.count("another user could have planted") == 3
    assert public.sql("SELECT count(*) FROM series") == [(3,)]
    os.chown(public.rrds, 0, 0)
    assert public.run() == ""
    assert public.sql("SELECT count(*) FROM series") == [(5,)]


FILES = (
    *("rrdwrap.db", "rrdwrap.db-wal", "rrdwrap.db-shm", "rrdwrap.db-journal", "run.lock"),
    *("alerts.jsonl", "{track}/value.rrd", "{track}/value.rrd.new", "prom/rrdwrap.prom"),
)


@pytest.mark.parametrize("name", [*FILES, ".", "tracks", "{track}", "prom"])
def test_root_writes_nothing_through_a_planted_link(public, name):
    home, private = public.folder / "home", public.folder / "private"
    public.state = home / "state"
    public.configure(textfile=public.state / "prom" / "rrdwrap.prom")
    public.outage()
    private.mkdir()
    (private / "file").touch()  # empty, so that SQLite would take it
    before = contents(private)
    link = public.state / name.format(track=f"tracks{public.rrds}/a/up")
    for target in [private / "file", private / "absent"] if name in FILES else [private]:
        (public.state / "prom").mkdir(parents=True)
        link.parent.mkdir(parents=True, exist_ok=True)
        shutil.rmtree(link, ignore_errors=True)
        link.symlink_to(target)
        give_away(home)
        process = Process(*public.arguments("--jobs", 1))
        assert process.wait() in (0, 1), process.output
        assert contents(private) == before
        shutil.rmtree(home)


@pytest.mark.parametrize("name", ["report", "report/incidents"])
def test_root_writes_no_report_or_metrics_through_a_planted_link(public, name):
    public.run()
    home, private = public.folder / "home", public.folder / "private"
    private.mkdir()
    (home / name).parent.mkdir(parents=True)
    (home / name).symlink_to(private)
    give_away(home)
    for command, output in ("report", home / "report"), ("metrics", home / name / "a.prom"):
        assert "planted" in call(command, "-o", output, "--state-dir", public.state, code=1)
    assert contents(private) == {}
