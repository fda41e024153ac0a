"""Runs the job on APScheduler, for hosts without cron.

Each run is a new process: a run forks workers, which is unsafe from the scheduler's threads, and
between runs the daemon holds none of their memory.
"""

import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from queue import SimpleQueue
from typing import NamedTuple

from rrdwrap.config import Config
from rrdwrap.errors import RrdwrapError
from rrdwrap.times import format_duration

# A run that is cut short loses nothing, and `docker stop` waits ten seconds.
GRACE_SECONDS = 5
RUN_COMMAND = (sys.executable, "-P", "-m", "rrdwrap.cli.daemon_run")


class Task(NamedTuple):
    """What a run is told on its standard input."""

    paths: tuple[str, ...]
    config: Config
    jobs: int | None


class Daemon:
    """`reload` reads the configuration again, and `report` tells the operator something."""

    def __init__(self, task: Task, reload: Callable[[], Task], report: Callable[[str], None]):
        self._task, self._reload, self._report = task, reload, report
        self._starting = threading.Lock()
        self._stopping = False
        self._process: subprocess.Popen[bytes] | None = None

    def serve(self) -> None:
        """Return on SIGTERM or SIGINT."""
        signals: SimpleQueue[int] = SimpleQueue()
        for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda received, frame: signals.put(received))
        from apscheduler.schedulers.background import BackgroundScheduler

        # It would warn of every run that it leaves out during a long first one.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        scheduler = BackgroundScheduler(timezone=UTC)

        def schedule(what: str) -> None:
            interval = self._task.config.interval
            scheduler.add_job(
                self._run,
                "interval",
                seconds=interval,
                next_run_time=datetime.now(UTC),
                id="run",
                replace_existing=True,
                max_instances=1,
                coalesce=True,
                misfire_grace_time=None,
            )
            self._report(f"{what}. The job runs every {format_duration(interval)}.")

        scheduler.start()
        schedule("started")
        while signals.get() == signal.SIGHUP:
            try:
                self._task = self._reload()
            except RrdwrapError as error:
                self._report(f"the configuration stays as it was. {error}")
            else:
                schedule("reloaded the configuration")
        self._stop_run()
        scheduler.shutdown()
        self._report("stopped.")

    def _run(self) -> None:
        with self._starting:
            if self._stopping:
                return
            # In a group of its own, so that its workers can be ended with it.
            process = subprocess.Popen(RUN_COMMAND, stdin=subprocess.PIPE, start_new_session=True)
            self._process = process
        process.communicate(pickle.dumps(self._task))
        if process.returncode < 0 and not self._stopping:
            self._report(f"a run was ended by signal {-process.returncode}. The next catches up.")

    def _stop_run(self) -> None:
        with self._starting:
            self._stopping = True
        if self._process:
            try:
                self._process.wait(GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                with suppress(ProcessLookupError):
                    os.killpg(self._process.pid, signal.SIGKILL)
