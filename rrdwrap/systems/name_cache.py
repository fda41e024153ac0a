"""Finds the facts about a file, reading each source no more often than it needs."""

import dataclasses
import glob
import hashlib
import os
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache

from rrdwrap import __version__
from rrdwrap.errors import FileError, RrdwrapError
from rrdwrap.files.names import os_path
from rrdwrap.parsing.patterns import path_matcher
from rrdwrap.systems import load_part, systems_with
from rrdwrap.systems.catalogue import Catalogue, tidied
from rrdwrap.systems.facts import NO_FACTS, Facts, Found
from rrdwrap.systems.model import Preset
from rrdwrap.systems.name_source import TABLE, NameSource

# A source that fails as quickly as this is tried at every run.
_QUICK_SECONDS = 1


class Names:
    """It reads the cache in `folder`, and writes it only after `keep`."""

    def __init__(self, configured: Sequence[NameSource], folder: str) -> None:
        self._configured, self._folder = configured, folder
        self._start(keeping=False)

    def _start(self, keeping: bool) -> None:
        self._keeping = keeping
        self._cached: set[str] | None = None
        self._notes: list[str] = []
        self._located: dict[tuple[str, str], Catalogue | None] = {}
        self._given: dict[str, list[tuple[Callable[[str], bool], Catalogue]]] = {}
        self.catalogues: dict[NameSource, Catalogue] = {}
        """Those that have been needed so far."""

    def keep(self) -> list[str]:
        """Begin a run: bring the configured sources up to date. Returns what to tell the user."""
        self._start(keeping=True)
        return self.prepare()

    def prepare(self) -> list[str]:
        """Read the configured sources before workers are forked, so that a server is asked once."""
        for source in self._configured:
            self._catalogue(source)
        return self.take_notes()

    def take_notes(self) -> list[str]:
        notes, self._notes = self._notes, []
        return notes

    def facts(self, preset: Preset, path: str) -> Facts:
        """What the file's own system says of it."""
        if facts := self._from_configured(preset.name, path):
            return facts
        key = preset.name, path.rpartition("/")[0]
        if key not in self._located:
            source = next(filter(self._is_there, _likely_sources(preset, key[1])), None)
            self._located[key] = self._catalogue(source) if source else None
        catalogue = self._located[key]
        return (catalogue and catalogue.find(path)) or NO_FACTS

    def from_tables(self, path: str) -> Facts:
        """What the user's tables say of it."""
        return self._from_configured(TABLE, path) or NO_FACTS

    def tables_checksum(self) -> int:
        """Changes with the files and data sources that the tables name. It is 0 without any."""
        rows = [
            (key, one.ds)
            for source in self._tables()
            for key, facts in self._catalogue(source).files.items()
            for one in facts.series
        ]
        return zlib.crc32(ascii(rows).encode()) if rows else 0

    def misfits(self, series: Iterable[tuple[str, str]]) -> list[str]:
        """For each table with rows that fit none of these files and data sources, what to say."""
        from rrdwrap.systems.name_table import misfit

        known = list(series)
        notes = (misfit(source, self._catalogue(source), known) for source in self._tables())
        return [note for note in notes if note]

    def _tables(self) -> list[NameSource]:
        return [source for source in self._configured if source.system == TABLE]

    def _from_configured(self, system: str, path: str) -> Facts | None:
        if system not in self._given:
            self._given[system] = [
                (path_matcher(source.match), self._catalogue(source))
                for source in reversed(self._configured)
                if source.system == system
            ]
        for fits, catalogue in self._given[system]:
            if (facts := catalogue.find(path)) and fits(path):
                return facts
        return None

    def _is_there(self, source: NameSource) -> bool:
        """One that has gone missing still has its last good names."""
        if self._cached is None:
            self._cached = set()
            with suppress(OSError):
                self._cached.update(os.listdir(self._folder))
        return os.path.lexists(os_path(source.place)) or _cache_name(source) in self._cached

    def _catalogue(self, source: NameSource) -> Catalogue:
        if source not in self.catalogues:
            path = os.path.join(self._folder, _cache_name(source))
            catalogue, stamp = Catalogue.load(path), _stamp(source)
            if self._is_outdated(catalogue, source, stamp):
                old, catalogue = catalogue, _read(source, catalogue, stamp)
                if catalogue.problem and not (old.problem and self._keeping):
                    self._notes.append(_note(source, catalogue))
                if self._keeping:
                    with suppress(FileError):  # the run itself reports a state folder at fault
                        catalogue.save(path)
            self.catalogues[source] = catalogue
        return self.catalogues[source]

    def _is_outdated(self, catalogue: Catalogue, source: NameSource, stamp: int) -> bool:
        if source.is_remote and catalogue.files and not self._keeping:
            return False  # a person at a terminal need not wait for what the job keeps current
        # The clock may have been set back since.
        return stamp != catalogue.stamp or not 0 < catalogue.due - time.time() <= source.refresh


def _likely_sources(preset: Preset, folder: str) -> Iterator[NameSource]:
    """Those that need no configuration. No server is ever asked unbidden."""
    if preset.name not in systems_with("names") or preset.name_server:
        return
    locate = getattr(load_part(preset.name, "names"), "locate", None)
    paths = list(locate(folder)) if locate else []
    if f"{folder}/".startswith(_usual_folders(preset)):
        paths += preset.name_files
    yield from (NameSource(system=preset.name, file=path) for path in paths)


@cache
def _usual_folders(preset: Preset) -> tuple[str, ...]:
    return tuple(f"{folder}/" for pattern in preset.folders for folder in glob.glob(pattern))


def _cache_name(source: NameSource) -> str:
    return f"{source.system}-{hashlib.sha256(ascii(source.place).encode()).hexdigest()[:16]}.json"


def _stamp(source: NameSource) -> int:
    marks: list[object] = [__version__, dataclasses.astuple(source)]
    for path in filter(None, (source.file, source.token_file, source.password_file)):
        with suppress(OSError, FileError):
            if source.system != TABLE and not source.is_remote and hasattr(source.reader, "stamp"):
                marks.append(source.reader.stamp(path))
            else:
                status = os.stat(os_path(path))
                marks.append((status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return zlib.crc32(ascii(marks).encode())


def _read(source: NameSource, old: Catalogue, stamp: int) -> Catalogue:
    started = time.time()
    # Sources that were first read together fall due at different times.
    wait = source.refresh * (1 if source.is_remote else 1 - stamp % 64 / 128)
    try:
        found = _within_time(source) if source.is_remote else list(source.reader.read(source))
    except Exception as error:
        is_quick = time.time() - started < _QUICK_SECONDS
        return Catalogue(old.files, stamp, 0 if is_quick else started + wait, _words(source, error))
    problem = next((str(error) for error in found if isinstance(error, FileError)), "")
    files = tidied(pair for pair in found if not isinstance(pair, FileError))
    # A system forgets a host that it cannot reach, just when its names are needed. But a row that
    # the user takes out of a table is meant to go.
    kept = old.files if problem or source.system != TABLE else {}
    return Catalogue(kept | files, stamp, started + wait, problem)


def _within_time(source: NameSource) -> list[Found]:
    """A library's own timeout starts afresh with each byte that a slow server sends."""
    import queue
    import threading

    outcome: queue.SimpleQueue[list[Found] | Exception] = queue.SimpleQueue()
    read = source.reader.read

    def ask() -> None:
        try:
            outcome.put(list(read(source)))
        except Exception as error:
            outcome.put(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        answer = outcome.get(timeout=source.timeout)
    except queue.Empty:
        cause = f"the server took over {source.timeout} s to answer"
        raise FileError(source.place, cause, "Check it, or raise `timeout`") from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def _words(source: NameSource, error: Exception) -> str:
    """A stranger's error may quote what it was given, so only its kind is told."""
    if isinstance(error, RrdwrapError):
        return f"{error}".rstrip(".") + "."
    if isinstance(error, OSError):
        return str(FileError.from_os_error(source.place, error))
    return f"{source.place}: it is not as {source.title} writes it ({type(error).__name__})."


def _note(source: NameSource, catalogue: Catalogue) -> str:
    meanwhile = (
        "the last good names are kept" if catalogue.files else "series go by their files' names"
    )
    return f"Names from {source.title}: {catalogue.problem} Until then, {meanwhile}."
