"""What every part of one run shares, and what its workers send back."""

from dataclasses import dataclass, field
from typing import Any

from rrdwrap.analysis.follower import Maintenance
from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.events import Event
from rrdwrap.store.cursors import FileRecord, SeriesRecord


@dataclass(frozen=True)
class Context:
    """`now` is the wall clock, and `clock` the job's own (see clock.py)."""

    config: Config
    state_dir: str
    now: float
    clock: float
    dry_run: bool = False
    maintenance: Maintenance | None = None


@dataclass
class Changes:
    """What to commit, in one transaction, for some files."""

    files: list[FileRecord] = field(default_factory=list)
    series: list[SeriesRecord] = field(default_factory=list)
    analysed: int = 0
    states: list[tuple[str, str, bytes]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[FileError] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        """Records arrive as plain tuples, which pickle several times faster."""
        return vars(self) | {
            "files": [*map(tuple, self.files)],
            "series": [*map(tuple, self.series)],
        }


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
