"""What a system's `integration.py` provides, and what it is given.

Such a module has `INTEGRATIONS`, a sequence of `Integration`. They only describe files: the package
`rrdwrap.integrate` shows, writes and removes them.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import NamedTuple, Protocol

from rrdwrap.events.event import Severity
from rrdwrap.systems.facts import open_source_file
from rrdwrap.systems.model import short_host

MARK = "Written by `rrdwrap integrate`"
"""Near the top of every file that lies among a system's own. No other file is ever touched."""
WEB_USERS = ("www-data", "apache", "nginx", "wwwrun", "http")


class Text(NamedTuple):
    path: str
    text: str
    executable: bool = False


class Link(NamedTuple):
    path: str
    target: str


class Kept(NamedTuple):
    """A file that runs make anew when its stamp has changed, or it is `every` seconds old."""

    path: str
    make: Callable[[], str | bytes]
    stamp: object = None
    every: float = 0


class Reader(NamedTuple):
    """The first of these users that exists has to be able to read `path`."""

    users: Sequence[str]
    path: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Made in this order, and removed in the reverse."""

    folders: Sequence[str] = ()
    texts: Sequence[Text] = ()
    handed_over: Sequence[str] = ()
    """The kept files among the system's own. The job's user gets them, to rewrite in place."""
    links: Sequence[Link] = ()
    """The system must not mind if one comes to lead nowhere."""
    readers: Sequence[Reader] = ()
    warnings: Sequence[str] = ()
    after_writing: Sequence[str] = ()
    after_removing: Sequence[str] = ()


class Runs(Protocol):
    """What the runs know. Each fact is worked out when it is first asked for."""

    @property
    def state_dir(self) -> str: ...

    @property
    def folder(self) -> str:
        """The integration's own, in the state folder."""

    @property
    def check(self) -> Sequence[str]:
        """The command that gives a host's state, once `--host=NAME` is added."""

    @property
    def patience(self) -> int:
        """After this many seconds without a run, the job has stopped."""

    @property
    def hosts(self) -> Mapping[str, str]:
        """One of each host's files."""

    @property
    def files(self) -> Mapping[str, str]:
        """The recorded name of each watched file, by its name without links."""

    @property
    def tracks(self) -> Mapping[tuple[str, str], str]:
        """The tracks that exist, by recorded file name and data source."""

    @property
    def colours(self) -> Mapping[str, str]:
        """Of each severity, and of `expected`."""

    @property
    def incidents(self) -> Sequence[tuple[Severity, str]]:
        """The open ones that nobody has handled, each with a line that describes it."""

    def overlay(self, layers: Iterable[tuple[str, str | None]]) -> list[str]:
        """rrdgraph arguments for pairs of track and formula, as in `graphs.overlay.Layer`."""

    def picture(self, path: str, file: str, width: int) -> Kept:
        """A PNG of a file's watched series."""


@dataclass(frozen=True, kw_only=True)
class Integration:
    """Its functions take the place, and what the runs know."""

    name: str
    place: str
    """What `--at` names, in words."""
    places: Sequence[str]
    """Where that usually is."""
    plan: Callable[[str, Runs], Plan]
    kept: Callable[[str, Runs], Iterable[Kept]] = lambda place, runs: ()


def template(package: str | None, name: str, **values: str) -> str:
    """A file of the system's `files` folder, with each @@NAME@@ filled in."""
    text = resources.files(package or "").joinpath("files", name).read_text()
    first, *rest = text.split("@@")
    filled = {"MARK": MARK, **values}
    return first + "".join(part if n % 2 else filled[part] for n, part in enumerate(rest))


def read_text(path: str) -> str:
    """A configuration file, whose bytes can be written out again unchanged. Raises FileError."""
    with open_source_file(path) as file:
        return file.read().decode("utf-8-sig", "surrogateescape").replace("\r\n", "\n")


def host_spellings(hosts: Collection[str]) -> dict[str, str]:
    """Our hosts by the names that another system may have for them, in lower case."""
    short = [short_host(host).lower() for host in hosts]
    seen: dict[str, str | None] = {}
    for name, host in zip(short, hosts, strict=True):
        seen[name] = None if name in seen else host
    unique = {name: host for name, host in seen.items() if host}
    return unique | {host.lower(): host for host in hosts}
