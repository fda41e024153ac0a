import os
import random
import signal
import time

import pytest

from rrdwrap.store import Database
from tests.support.fleet import copy_tree
from tests.support.outcome import assert_same_outcome

KILLS = int(os.environ.get("FAULT_KILLS", 10))


def incidents_and_messages(state):
    with Database(state) as database:
        return (
            database.query("SELECT * FROM incidents ORDER BY id"),
            database.query("SELECT id, incident, history FROM events ORDER BY id"),
            database.query("SELECT thread, type, sent IS NULL FROM outbox ORDER BY 1, 2"),
        )


@pytest.mark.parametrize("which", ["first", "later"])
def test_after_sigkill_at_any_moment_the_next_run_ends_as_an_undisturbed_one(fleet, which):
    fleet.with_channel()
    fleet.outage("a/up")
    if which == "later":
        fleet.run()
    fleet.recovery()
    fleet.outage("a/down", "b/up")
    before = fleet.folder / "before"
    copy_tree(fleet.state, before)
    fleet.spool.write_text("")
    began = time.monotonic()
    assert fleet.start().wait() == 0
    span, told = time.monotonic() - began, set(fleet.told())
    copy_tree(fleet.state, fleet.twin)
    assert len(told) == (2 if which == "later" else 1)

    chance, kills, wanted = random.Random(which), 0, KILLS // 2
    while kills < wanted:
        copy_tree(before, fleet.state)
        fleet.spool.write_text("")
        process = fleet.start()
        time.sleep(span * (kills + chance.random()) / wanted)
        process.signal(signal.SIGKILL, group=chance.random() < 0.5)
        if process.wait() != -signal.SIGKILL:  # too late, so it does not count
            span *= 0.9
            continue
        kills += 1
        assert fleet.run() == ""
        assert_same_outcome(fleet.state, fleet.twin)
        assert incidents_and_messages(fleet.state) == incidents_and_messages(fleet.twin)
        # Only the message that was on its way may come twice, under the same id.
        assert set(fleet.told()) == told
        assert len(fleet.told()) <= len(told) + 1
        assert not list(fleet.state.rglob("*.new"))


def test_of_runs_started_together_each_ends_well_and_nothing_is_repeated(fleet):
    fleet.with_channel()
    for change in fleet.outage, fleet.recovery:
        change()
        processes = [fleet.start() for _ in range(4)]
        assert [(process.wait(), process.output) for process in processes] == [(0, "")] * 4
        fleet.assert_catches_up()
    assert [name.split("-")[-1] for name in fleet.told()] == ["open", "close"]
