"""Visits the watched series of some files, in a worker, so that a failure costs only its own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from rrdwrap.config import Config, Treatment, Watch
from rrdwrap.errors import FileError
from rrdwrap.rrd import Rrd
from rrdwrap.sources.finding import is_track, open_source
from rrdwrap.workers.pool import begin_series, failure

T = TypeVar("T")


@dataclass(frozen=True)
class Chosen:
    """The data sources that the user named: one for all files, or some for each of these."""

    ds: str | None = None
    by_file: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def names(self, file: str) -> Sequence[str]:
        """Empty if none was named, which means all that are watched."""
        return (self.ds,) if self.ds else self.by_file.get(file, ())

    def has(self, file: str, ds: str) -> bool:
        """What concerns the whole file has no data source, and belongs to each."""
        return not ds or ds in (self.names(file) or (ds,))

    def watches(self, rrd: Rrd, config: Config) -> list[Watch]:
        """One that is named is taken even if it is skipped."""
        plan = [] if is_track(rrd.header) else config.plan(rrd)
        named = [plan[rrd.column(ds)] for ds in self.names(rrd.path) if plan]
        return named or [watch for watch in plan if not watch.skip]


def each_series(
    files: Sequence[str],
    config: Config,
    work: Callable[[Rrd, Watch], T],
    detectors: Callable[[Treatment], Sequence[str]],
    chosen: Chosen | None = None,
) -> Iterator[T | FileError]:
    """`detectors` names those that `work` runs, which are the suspects if the worker dies."""
    for path in files:
        try:
            with open_source(path, config) as rrd:
                for watch in (chosen or Chosen()).watches(rrd, config):
                    try:
                        begin_series(rrd.path, watch.ds, detectors(watch.treatment))
                        yield work(rrd, watch)
                    except (Exception, SystemExit) as error:  # a plugin may call sys.exit
                        yield failure(rrd.path, error, watch.ds)
        except Exception as error:
            yield failure(path, error)
