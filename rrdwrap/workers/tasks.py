"""Divides files into tasks, and divides a task further to find what killed its worker."""

import heapq
from collections.abc import Sequence
from typing import Any, NamedTuple

from rrdwrap.errors import FileError

# Each hang holds the run up for long, so few are borne.
_CRASHES_A_HANG = 34
_DIED = "the process that analysed it died"
DIED_REMEDY = "Check the memory, and try `rrdwrap scan` with one detector at a time"


class Task(NamedTuple):
    """A range of the files, with the data sources and the sets of detectors to keep away from."""

    start: int
    stop: int
    is_retry: bool = False
    fatal_sources: tuple[tuple[str, str], ...] = ()
    fatal_detectors: frozenset[str] = frozenset()
    patience: int = 0


def divide(count: int, jobs: int, largest: int) -> list[Task]:
    """The last ones are small, so that the workers end together."""
    largest, tasks, start = max(1, min(largest, count // (4 * jobs))), [], 0
    while start < count:
        size = max(1, largest // 8, min(largest, (count - start) // (2 * jobs)))
        tasks.append(Task(start, min(count, start + size)))
        start += size
    return tasks


class Tasks:
    """The tasks that wait, and the results by their first file, each with where it stops."""

    def __init__(self, files: Sequence[str], waiting: list[Task], most_crashes: int) -> None:
        self.files, self.waiting, self._most_crashes = files, waiting, most_crashes
        self.results: dict[int, tuple[int, Any]] = {}
        self._crashes = self._crashes_in_a_row = 0
        self._fatal_detectors: frozenset[str] = frozenset()

    def take(self, start: int | None) -> Task | None:
        """The first task, if there is one and it has that start."""
        if not self.waiting or start not in (None, self.waiting[0].start):
            return None
        return heapq.heappop(self.waiting)._replace(fatal_detectors=self._fatal_detectors)

    def succeeded(self, task: Task, stop: int, result: Any) -> None:
        """What was handed back goes into tasks as large as the part that was done."""
        self._crashes_in_a_row = 0
        self.results[task.start] = stop, result
        size = stop - task.start
        for at in range(stop, task.stop, size):
            heapq.heappush(self.waiting, Task(at, min(at + size, task.stop)))

    def crashed(self, task: Task, ds: str, detectors: str, hung: bool) -> None:
        """The first time may be chance. Then the files go one at a time, to find the culprit."""
        why = f"its analysis hung, and was ended after {task.patience} s" if hung else _DIED
        weight = _CRASHES_A_HANG if hung else 1
        if not task.is_retry:
            for at in range(task.start, task.stop):
                heapq.heappush(self.waiting, Task(at, at + 1, True))
        elif ds:
            fatal = (*task.fatal_sources, (ds, why))
            heapq.heappush(self.waiting, task._replace(fatal_sources=fatal))
            self._crashes += weight
            if self._crashes >= self._most_crashes:
                self._fatal_detectors |= {detectors}
        else:
            error = FileError(self.files[task.start], why, DIED_REMEDY)
            self.results[task.start] = task.stop, error
            self._crashes_in_a_row += weight
            if self._crashes_in_a_row >= self._most_crashes:
                cause = "process after process died, so the files after it were left out"
                error = FileError(error.path, cause, DIED_REMEDY)
                self.results |= {other.start: (other.stop, error) for other in self.waiting}
                self.waiting.clear()
