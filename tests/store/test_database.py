import sqlite3
import threading
from contextlib import closing

from rrdwrap.store import Database


def test_a_run_waits_for_a_command_that_is_writing(state):
    with Database(state, "w") as database:
        database.set("key", 1)
        with closing(sqlite3.connect(database.path, check_same_thread=False)) as other:
            other.execute("UPDATE meta SET value = 2")
            commit = threading.Timer(0.2, other.commit)
            commit.start()
            with database.shared_with_readers():
                assert database.get("key") == 2
            commit.join()
