"""Spreads files over worker processes, so that a crash costs only the series that caused it."""

import ctypes
import gc
import mmap
import multiprocessing
import os
import pickle
import signal
import time
import traceback
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from rrdwrap.errors import FileError, RrdwrapError
from rrdwrap.workers.priority import lower_priority, reuse_memory
from rrdwrap.workers.tasks import DIED_REMEDY, Task, Tasks, divide

T = TypeVar("T")
Progress = Callable[[int, int], None]
"""Is told how many files are done, and how many there are."""

LARGEST_BATCH = 384
_MOST_RESULTS_HELD = 16
# After this many crashes, the detectors that were at work in them are left out of the run.
MOST_CRASHES = 100
# A worker that spends this many seconds on one block of one series is taken to hang.
HUNG_AFTER = 60
_ALARM_EVERY = 0.01
_PR_SET_PDEATHSIG = 1


# In a worker: its task, and memory in which its parent can read what it was doing when it died.
_task = Task(0, 0)
_trail: mmap.mmap | None = None
_alarm_set = 0.0


def begin_series(path: str, ds: str, detectors: Sequence[str]) -> None:
    """Say what this worker turns to. Raises FileError if that has killed workers before it."""
    if _task.fatal_sources or _task.fatal_detectors:
        _refuse_if_fatal(path, ds, ", ".join(detectors))
    if _trail is not None and _task.is_retry:  # only then is the culprit asked for
        line = f"{ds}\t{', '.join(detectors)[:1000]}\n".encode()
        _trail[: len(line)] = line
    still_working()


def _refuse_if_fatal(path: str, ds: str, detectors: str) -> None:
    for fatal, why in _task.fatal_sources:
        if ds == fatal:
            raise FileError(path, f"data source {ds} was left out: {why}", DIED_REMEDY)
    if detectors in _task.fatal_detectors:
        cause = f"too many processes died or hung running {detectors}"
        raise FileError(path, f"data source {ds} was left out: {cause}", DIED_REMEDY)


def still_working() -> None:
    """Put off the alarm that ends a worker which hangs."""
    global _alarm_set
    if _task.patience and (now := time.monotonic()) > _alarm_set + _ALARM_EVERY:
        _alarm_set = now
        signal.alarm(_task.patience)


def hand_back(count: int) -> None:
    """Leave the last files of this worker's batch, which has proved too large, to smaller ones."""
    global _task
    _task = _task._replace(stop=_task.stop - count)


def failure(path: str, error: BaseException, ds: str = "") -> FileError:
    """Describe whatever went wrong with one file or series, so that the rest can go on."""
    if isinstance(error, FileError):
        return error
    subject = f"data source {ds} was left out: " if ds else ""
    if isinstance(error, RrdwrapError):
        return FileError(path, f"{subject}{error}", "Correct the settings for this file")
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    module = trace.tb_frame.f_globals.get("__name__") if trace else None
    cause = f"{subject}{type(error).__name__} in {module}: {error}"
    return FileError(path, cause, "Report this to its authors, or leave that detector out")


def in_workers(
    work: Callable[[Sequence[str]], T],
    files: Sequence[str],
    jobs: int | None = None,
    progress: Progress | None = None,
    before_fork: Callable[[], None] = lambda: None,
    patience: int = 0,
) -> Generator[T | FileError, None, None]:
    """Yield `work(batch)` for batches of the files, and an error for a file that kills its worker.

    Workers are forked, so `work` may be a closure, but its results must pickle. One that goes
    `patience` seconds without `begin_series` or `still_working` is ended, unless that is 0.
    """
    jobs = max(1, min(jobs or len(os.sched_getaffinity(0)), len(files)))
    tasks = Tasks(files, divide(len(files), jobs, LARGEST_BATCH), MOST_CRASHES)
    workers: list[_Worker] = []
    done = 0
    try:
        if progress and files:
            progress(0, len(files))
        while done < len(files):
            while tasks.waiting and len(workers) < jobs:
                before_fork()
                workers.append(_Worker(work, files))
            # Results are yielded in order, so those ahead of their turn must not pile up.
            has_room = len(tasks.results) < min(2 * jobs, _MOST_RESULTS_HELD)
            for worker in workers:
                if not worker.task and (task := tasks.take(None if has_room else done)):
                    worker.give(task._replace(patience=patience))
            if done in tasks.results:
                done, result = tasks.results.pop(done)
                yield result
                if progress:
                    progress(done, len(files))
                continue
            busy = {worker.pipe: worker for worker in workers if worker.task}
            due = [pipe for pipe, one in busy.items() if one.task and one.task.start == done]
            worker = busy[wait(list(busy) if has_room or not due else due)[0]]  # type: ignore[index]
            if not worker.report_to(tasks):
                workers.remove(worker)
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, work: Callable[[Sequence[str]], Any], files: Sequence[str]) -> None:
        self.task: Task | None = None
        self.pipe, theirs = multiprocessing.Pipe()
        self._trail = mmap.mmap(-1, mmap.PAGESIZE)
        arguments = work, files, theirs, self._trail, os.getpid()
        self._process = multiprocessing.get_context("fork").Process(target=_serve, args=arguments)
        self._process.start()
        theirs.close()

    def give(self, task: Task) -> None:
        self.task = task
        self._trail[:2] = b"\t\n"
        with suppress(OSError):  # it has died, which shows when its answer is read
            self.pipe.send(task)

    def report_to(self, tasks: Tasks) -> bool:
        """Pass on how the task went, or raise what it raised. False if the worker has died."""
        task, self.task = self.task, None
        assert task
        try:
            with open(self.pipe.fileno(), "rb", closefd=False) as stream:
                stop, result, error = pickle.load(stream)
        except (EOFError, OSError, pickle.UnpicklingError):
            ds, _, detectors = self._trail.readline().decode(errors="replace").partition("\t")
            hung = self.stop() == -signal.SIGALRM
            tasks.crashed(task, ds, detectors.rstrip(), hung)
            return False
        if error:
            raise error
        tasks.succeeded(task, stop, result)
        return True

    def stop(self) -> int | None:
        """Workers commit nothing, so there is nothing to wait for. Returns the exit code."""
        self._process.kill()
        self._process.join()
        code = self._process.exitcode
        self._process.close()
        self.pipe.close()
        self._trail.close()
        return code


def _serve(
    work: Callable[[Sequence[str]], Any],
    files: Sequence[str],
    pipe: "Connection[Any, Any]",
    trail: mmap.mmap,
    parent: int,
) -> None:
    global _task, _trail, _alarm_set
    _trail = trail
    gc.freeze()  # searching the parent's objects would copy their pages
    # An orphan would keep the run's lock for ever.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    lower_priority()
    reuse_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in signal.SIGTERM, signal.SIGALRM:  # no handler would run in a compiled loop
        signal.signal(number, signal.SIG_DFL)
    while os.getppid() == parent:
        _task, _alarm_set = pipe.recv(), 0.0
        _answer(work, files[_task.start : _task.stop], pipe.fileno())


def _answer(work: Callable[[Sequence[str]], Any], batch: Sequence[str], descriptor: int) -> None:
    try:
        result, error = work(batch), None
    except Exception as raised:
        raised.add_note(traceback.format_exc())
        result, error = None, raised
    signal.alarm(0)
    # As a stream, because `send` would make a second copy of a large result at both ends.
    with open(descriptor, "wb", 1 << 16, closefd=False) as stream:
        pickle.dump((_task.stop, result, error), stream)
