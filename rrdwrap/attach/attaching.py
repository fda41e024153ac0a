"""Decides which columns a file gains or loses, and has it done."""

import dataclasses
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from rrdwrap.attach.fill import fill_cells
from rrdwrap.attach.swap import other_names, replace_file
from rrdwrap.config import Config
from rrdwrap.config.planner import IDLE
from rrdwrap.errors import FileError
from rrdwrap.files.safe import located
from rrdwrap.rrd import DataSource
from rrdwrap.rrd.marker import ROLES, Marker, name_key
from rrdwrap.rrd.reader import RrdFile
from rrdwrap.rrd.reshape import Reshape, is_native
from rrdwrap.sources.finding import find_sources, is_track
from rrdwrap.systems import recognise

Paths = Iterable[str | os.PathLike[str]]

LONGEST_NAME = 19
_USE_TRACKS = "Draw from its track instead: see `rrdwrap graph --defs`"


class Outcome(NamedTuple):
    """What happened to one file. `empty` lists attached data sources that have no track yet."""

    path: str
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    present: tuple[str, ...] = ()
    empty: tuple[str, ...] = ()


def attach(
    paths: Paths, config: Config | None = None, *, ds: Sequence[str] = (), dry_run: bool = False
) -> Iterator[Outcome | FileError]:
    """Add columns for the named data sources, or the watched ones, and fill them from tracks.

    Each file is done as its outcome is asked for.
    """
    config = config or Config()
    for outcome in _each(paths, config, partial(_additions, config=config, ds=ds), dry_run):
        if isinstance(outcome, Outcome) and outcome.present and not dry_run:
            try:
                empty = fill_cells(outcome.path, config.state_folder())
                yield outcome._replace(empty=tuple(empty))
            except FileError as error:
                yield from (outcome, error)
        else:
            yield outcome


def detach(
    paths: Paths, config: Config | None = None, *, ds: Sequence[str] = (), dry_run: bool = False
) -> Iterator[Outcome | FileError]:
    """Remove the columns of the named data sources, or all of ours. Lazy, like `attach`."""
    return _each(paths, config or Config(), partial(_removals, ds=ds), dry_run)


def _each(
    paths: Paths, config: Config, plan: Callable[[RrdFile], Reshape], dry_run: bool
) -> Iterator[Outcome | FileError]:
    # Values that rrdcached holds fit the file before and after, so it need not be asked anything.
    found = find_sources(paths, dataclasses.replace(config, daemon=None))
    yield from found.errors
    for path in found.files:
        try:
            yield _change(path, plan, dry_run)
        except FileError as error:
            yield error


def _change(path: str, plan: Callable[[RrdFile], Reshape], dry_run: bool) -> Outcome:
    with located(path) as place:
        with RrdFile(place.name, os.O_RDONLY | os.O_NOFOLLOW, place.folder) as file:
            file.path = path
            status, reshape = os.fstat(file.descriptor), plan(file)
        if reshape.added or reshape.removed:
            if not is_native(file.layout):
                cause = "it was made on another kind of machine, so no poller here can update it"
                raise FileError(path, cause, "Run this on the poller's host")
            if other_names(place, status):
                cause = "it has other hard links, which would be left with the old file"
                raise FileError(path, cause, "Make them symbolic links, or copies")
            if not dry_run:
                replace_file(place, status, reshape)
    kept = [s.name for s in file.header.sources if s.attached and s.name not in reshape.removed]
    return Outcome(path, tuple(reshape.added), tuple(reshape.removed), (*kept, *reshape.added))


def _additions(file: RrdFile, config: Config, ds: Sequence[str]) -> Reshape:
    header = file.header
    if is_track(header):
        raise FileError(file.path, "it is one of rrdwrap's own tracks", "Name the poller's file")
    # A rule that gives the file another preset does not change what its poller can bear.
    for preset in (recognise(header, file.path), config.preset_of(file)):
        if cause := preset.no_attach or (config.daemon and preset.no_attach_with_daemon):
            raise FileError(file.path, cause, _USE_TRACKS)
    added: dict[str, Marker] = {}
    watched = [w.ds for w in config.plan(file) if w.skip in ("", IDLE) and w.treatment.tracks]
    for name in dict.fromkeys(ds or watched):
        if _source(file, name).attached:
            raise FileError(file.path, f"{name} is a column of ours", "Name one of the poller's")
        for role in ROLES:
            if role not in header.attachments.get(name, {}):
                column = column_name(name, role, {*header.names, *added})
                added[column] = Marker(role, name_key(name))
    return Reshape(added, ())


def _removals(file: RrdFile, ds: Sequence[str]) -> Reshape:
    subjects = {name_key(_source(file, name).name) for name in ds}
    removed: list[str] = []
    for source in file.header.sources:
        if source.marker and (not ds or source.marker.subject in subjects):
            removed.append(source.name)
        elif removed and source.type == "COMPUTE" and not source.attached:
            cause = f"the formula of {source.name}, which was added later, counts on our columns"
            raise FileError(
                file.path, cause, f"Remove it first with `rrdtool tune DEL:{source.name}`"
            )
    if len(removed) == len(file.header.sources):
        raise FileError(file.path, "it has nothing left but our columns", "Delete the file")
    return Reshape({}, removed)


def _source(file: RrdFile, ds: str) -> DataSource:
    """Among many files, one that lacks the data source must not stop the rest."""
    if ds not in file.header.names:
        remedy = f"Choose from {', '.join(file.header.names)}"
        raise FileError(file.path, f"it has no data source {ds!r}", remedy)
    return file.header.sources[file.column(ds)]


def column_name(ds: str, role: str, taken: Collection[str]) -> str:
    """`in_alert`. A name that is too long or taken is cut short, and given four hex digits."""
    name, key = f"{ds}_{role}", name_key(ds)
    while len(name) > LONGEST_NAME or name in taken:
        ending = f"_{key & 0xFFFF:04x}_{role}"
        name, key = ds[: LONGEST_NAME - len(ending)] + ending, key + 1
    return name
