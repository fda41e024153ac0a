"""Visits the watched series of some files, in a worker, so that a failure costs only its own."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from rrdwrap.config import Config, Treatment, Watch
from rrdwrap.errors import FileError
from rrdwrap.rrd import Rrd
from rrdwrap.sources.finding import is_track, open_source
from rrdwrap.workers.pool import begin_series, failure

T = TypeVar("T")


def each_series(
    files: Sequence[str],
    config: Config,
    work: Callable[[Rrd, Watch], T],
    detectors: Callable[[Treatment], Sequence[str]],
) -> Iterator[T | FileError]:
    """`detectors` names those that `work` runs, which are the suspects if the worker dies."""
    for path in files:
        try:
            with open_source(path, config) as rrd:
                for watch in [] if is_track(rrd.header) else config.plan(rrd):
                    if watch.skip:
                        continue
                    try:
                        begin_series(rrd.path, watch.ds, detectors(watch.treatment))
                        yield work(rrd, watch)
                    except (Exception, SystemExit) as error:  # a plugin may call sys.exit
                        yield failure(rrd.path, error, watch.ds)
        except Exception as error:
            yield failure(path, error)
