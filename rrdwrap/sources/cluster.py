"""Spreads files over a Dask cluster instead of this host's cores."""

import dataclasses
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from rrdwrap import __version__
from rrdwrap.config import Config
from rrdwrap.errors import FileError, RrdwrapError, UsageError
from rrdwrap.extras import import_extra
from rrdwrap.workers.pool import LARGEST_BATCH, Progress, in_workers

T = TypeVar("T")
Work = Callable[[Sequence[str], Config], T]

WAIT_SECONDS = 15
# Detectors are shared within a process, and hold the GIL anyway.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes, or the workers of the Dask scheduler at an address."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def map(
        self, work: Work[T], files: Sequence[str], config: Config, patience: int = 0
    ) -> Iterator[T | FileError]:
        """Yield `work(batch, config)` for batches of the files. `work` must pickle.

        `patience` is that of `in_workers`. Dask's workers are not ours to end.
        """
        if self.scheduler is None:
            return in_workers(
                lambda batch: work(batch, config),
                files,
                self.jobs,
                self.progress,
                patience=patience,
            )
        task = partial(_task, work, _with_this_zone(config), __version__)
        return _on_cluster(task, files, self.scheduler, self.progress)


def _on_cluster(
    task: Callable[[Sequence[str]], T],
    files: Sequence[str],
    address: str,
    progress: Progress | None,
) -> Iterator[T | FileError]:
    dask = import_extra("distributed", "cluster", "--scheduler")
    with _connect(dask, address) as client:
        size = max(1, min(LARGEST_BATCH, len(files) // (4 * max(1, len(client.nthreads())))))
        batches = [files[at : at + size] for at in range(0, len(files), size)]
        done = 0
        suspects: list[str] = []

        def outcome(future: Any) -> list[T]:
            """The result, or nothing if the task's workers died."""
            try:
                return [future.result()]
            except dask.KilledWorker:
                return []
            except Exception as error:
                raise RrdwrapError(
                    f"the cluster at {address} failed ({error}). Check that it is still "
                    f"running, and that each worker has rrdwrap {__version__}"
                ) from error

        for batch, future in zip(batches, client.map(task, batches, pure=False), strict=True):
            results = outcome(future)
            yield from results
            suspects += [] if results else batch
            done += len(batch)
            if progress:
                progress(done, len(files))
        # A worker's death is held against all that it had in hand, so these go one at a time.
        for path in suspects:
            cause, remedy = "the Dask workers that analysed it died", "Check their memory and logs"
            results = outcome(client.submit(task, [path], pure=False))
            yield results[0] if results else FileError(path, cause, remedy)


def _connect(dask: Any, address: str) -> Any:
    try:
        # A Client that is given a wrong address hangs when it is closed.
        dask.comm.addressing.get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise UsageError(f"{address!r} is not an address. Write it like tcp://host:8786") from None
    try:
        client = dask.Client(address, timeout=WAIT_SECONDS, set_as_default=False)
    except OSError:
        raise RrdwrapError(
            f"no Dask scheduler answers at {address}. Start `dask scheduler`, or check the address"
        ) from None
    try:
        client.wait_for_workers(1, timeout=WAIT_SECONDS)
    except TimeoutError:
        client.close()
        raise RrdwrapError(f"{address} has no workers. Start `dask worker {address}`") from None
    return client


def _task(work: Work[T], config: Config, version: str, batch: Sequence[str]) -> T:
    if version != __version__:
        raise RrdwrapError(f"a worker has rrdwrap {__version__}")
    with _one_at_a_time:
        return work(batch, config)


def _with_this_zone(config: Config) -> Config:
    """Daily patterns follow the local clock, and a worker's may not be ours."""
    if config.timezone is None:
        name = os.environ.get("TZ", "").lstrip(":") or "/etc/localtime"
        if os.path.isabs(name):
            name = os.path.realpath(name).rpartition("zoneinfo/")[2]
        with suppress(UsageError):
            return dataclasses.replace(config, timezone=name)
    return config
