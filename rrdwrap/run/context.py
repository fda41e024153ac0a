"""What every part of one run shares, and what its workers send back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.events import Event
from rrdwrap.store.cursors import Cursor, SeriesRecord
from rrdwrap.store.descriptions import Row
from rrdwrap.tracks.spans import Levels

if TYPE_CHECKING:
    from rrdwrap.analysis.muting import MaintenanceMask


@dataclass(frozen=True)
class Context:
    """`now` is the wall clock, and `clock` the job's own (see clock.py)."""

    config: Config
    state_dir: str
    now: float
    clock: float
    dry_run: bool = False
    maintenance: "MaintenanceMask | None" = None
    jobs: int | None = None
    fleet_size: int = 0
    previous_clock: float = 0
    newest: int = 0
    """The latest update of any file, as far as it is known before the workers start."""
    open_levels: dict[tuple[str, str], Levels] = field(default_factory=dict)
    """By file and data source, for those that had an event open when the run began."""


@dataclass
class Changes:
    """What to commit, in one transaction, for some files."""

    files: list[tuple[Any, ...]] = field(default_factory=list)
    """The fields of each FileRecord."""
    series: list[SeriesRecord] = field(default_factory=list)
    cursors: list[Cursor] = field(default_factory=list)
    descriptions: list[Row] = field(default_factory=list)
    analysed: int = 0
    states: list[tuple[str, str, bytes]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[FileError] = field(default_factory=list)


@dataclass
class RunResult:
    """What a run did. `events` holds the alerting ones that opened, grew or closed."""

    files: list[str] = field(default_factory=list)
    series: int = 0
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[FileError] = field(default_factory=list)
    overlapped: bool = False
    """Another run held the state folder, so this one did nothing."""
