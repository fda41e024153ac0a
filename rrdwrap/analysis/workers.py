"""Spreads files over worker processes, so that a crash costs only the file that caused it."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, TypeVar

from rrdwrap.errors import FileError, RrdwrapError

T = TypeVar("T")
Progress = Callable[[int, int], None]
"""Is told how many files are done, and how many there are."""

LARGEST_BATCH = 64
NICENESS = 10

_work: Callable[[Sequence[str]], Any]


def failure(path: str, error: Exception, ds: str = "") -> FileError:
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
) -> Iterator[T | FileError]:
    """Yield `work(batch)` for batches of the files, and an error for a file that kills its worker.

    Workers are forked, so `work` may be a closure, but its results must pickle.
    """
    jobs = max(1, min(jobs or len(os.sched_getaffinity(0)), len(files)))
    size = max(1, min(LARGEST_BATCH, len(files) // (4 * jobs)))
    waiting = deque(files[at : at + size] for at in range(0, len(files), size))
    suspects: deque[Sequence[str]] = deque()
    done = 0
    while waiting or suspects:
        # After a crash, the files that were in hand go one at a time, which finds the culprit.
        alone = bool(suspects)
        queue, in_hand = (suspects, 1) if alone else (waiting, 2 * jobs)
        running: deque[tuple[Sequence[str], Future[T]]] = deque()
        before_fork()
        try:
            with _pool(work, 1 if alone else jobs) as pool:
                while queue or running:
                    while queue and len(running) < in_hand:
                        running.append((queue[0], pool.submit(_call, queue[0])))
                        queue.popleft()
                    result = running[0][1].result()
                    done += len(running.popleft()[0])
                    yield result
                    if progress:
                        progress(done, len(files))
        except BrokenProcessPool:
            lost = [path for batch, _ in running for path in batch]
            if alone and lost:
                done += 1
                remedy = "Check the memory, and try `rrdwrap scan` with one detector at a time"
                yield FileError(lost[0], "the process that analysed it died", remedy)
            else:
                suspects.extend([path] for path in lost)


@contextmanager
def _pool(work: Callable[[Sequence[str]], Any], jobs: int) -> Iterator[ProcessPoolExecutor]:
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start_worker, (work,))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(work: Callable[[Sequence[str]], Any]) -> None:
    global _work
    _work = work
    os.nice(NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """An orphan would keep the run's lock for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(batch: Sequence[str]) -> Any:
    return _work(batch)
