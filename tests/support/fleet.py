"""A small site whose runs are real processes, with an undisturbed twin of its state folder."""

import json
import os
import shutil

from rrdwrap.store import Database
from tests.support.outcome import assert_same_outcome
from tests.support.processes import Process, call
from tests.support.site import Site


class Fleet(Site):
    """Runs that use the configuration tell a channel, which appends to `spool`."""

    def __init__(self, folder, cli):
        super().__init__(folder, cli)
        self.state, self.twin, self.spool = folder / "state", folder / "twin", folder / "spool"
        self.add("a/up", "a/down", "b/up")

    def with_channel(self):
        self.configure({"type": "command", "command": ["sh", "-c", f"cat >> {self.spool}"]})

    def arguments(self, *more):
        return "run", self.rrds, "--config", self.config, "--state-dir", self.state, *more

    def start(self, *more, **options):
        return Process(*self.arguments(*more), **options)

    def run(self, *more, **options):
        return call(*self.arguments("--jobs", 1, *more), **options)

    def run_twin(self):
        call("run", self.rrds, "--state-dir", self.twin, "--detector", "auto", "--jobs", 1)

    def run_both(self):
        self.run_twin()
        assert self.run() == ""

    def assert_catches_up(self):
        self.run_both()
        assert_same_outcome(self.state, self.twin)
        assert not list(self.state.rglob("*.new"))

    def told(self):
        lines = self.spool.read_text().splitlines() if self.spool.exists() else []
        return [json.loads(line)["id"] for line in lines]

    def sql(self, statement, *values):
        with Database(self.state, "w") as database:
            return database.query(statement, *values)


def copy_tree(source, target):
    shutil.rmtree(target, ignore_errors=True)
    if os.path.exists(source):
        shutil.copytree(source, target)
