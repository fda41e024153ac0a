"""The configuration: what a file says, and what the command line adds."""

import dataclasses
import os
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from typing import Any, Self

from rrdwrap import __version__
from rrdwrap.config.groups import Group
from rrdwrap.config.notify import Notify
from rrdwrap.config.planner import Planner
from rrdwrap.config.rules import Rule
from rrdwrap.detector import Profile
from rrdwrap.parsing.patterns import path_matcher
from rrdwrap.parsing.schema import SettingError, setting
from rrdwrap.rrd import Rrd
from rrdwrap.systems import check_preset_name, presets_checksum
from rrdwrap.systems.model import Preset
from rrdwrap.systems.name_cache import Names
from rrdwrap.systems.name_source import NameSource
from rrdwrap.times import DAY, HOUR, MINUTE, Duration
from rrdwrap.watch.choices import Choices, check_detectors, merge
from rrdwrap.watch.model import DEFAULT_DETECTORS, Watch

SYSTEM_STATE_DIR = "/var/lib/rrdwrap"


class _Default(int):
    """Tells a value that nobody chose from the same value written out."""


_TWO_HOURS = _Default(2 * HOUR)


@dataclass(frozen=True, kw_only=True)
class Settings(Choices):
    """The keys of a configuration file."""

    sources: tuple[str, ...] = setting((), "RRD files, and folders to search")
    include: tuple[str, ...] = setting((), "Take only the files in folders that match")
    exclude: tuple[str, ...] = setting((), "Leave out the files in folders that match")
    state_dir: str | None = setting(None, "Where events, tracks and the alert log are kept")
    daemon: str | None = setting(None, "The address of rrdcached")
    timezone: str | None = setting(None, "The zone whose clock working hours follow")
    interval: Duration = setting(5 * MINUTE, "The time between runs", 1, DAY)
    stale_after: Duration = setting(_TWO_HOURS, "When a file that has stopped is reported", 1)
    retention: Duration = setting(730 * DAY, "How long closed events are kept", MINUTE)
    preset: str | None = setting(None, "Treat all files as this system's")
    rule: tuple[Rule, ...] = ()
    name_source: tuple[NameSource, ...] = ()
    group: tuple[Group, ...] = ()
    notify: Notify = field(default_factory=Notify)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_preset_name(self.preset)
        _zone(self.timezone)
        if "" in self.sources:
            raise SettingError(("sources",), "a path is empty. Name a file or a folder")


@dataclass(frozen=True, kw_only=True)
class Config(Settings):
    """The defaults need no file. docs/reference/configuration.md describes the fields."""

    file: str | None = None
    """The file that was read, if any."""
    options: Choices = field(default_factory=Choices)
    """The command line's choices."""

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_planner", "names")}

    @property
    def zone(self) -> tzinfo | None:
        """None is the host's time zone."""
        return _zone(self.timezone)

    @property
    def stale_after_is_set(self) -> bool:
        return not isinstance(self.stale_after, _Default)

    @cached_property
    def checksum(self) -> int:
        """Changes with the settings that `plan` follows."""
        choices = (merge([self]), self.preset, self.rule, self.options, self.timezone, __version__)
        return zlib.crc32(repr(choices).encode(), presets_checksum())

    def with_options(
        self,
        *,
        state_dir: str | None = None,
        daemon: str | None = None,
        detectors: Sequence[str] = (),
        profile: Profile | None = None,
        parameters: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> Self:
        """Add the command line's choices, which win over everything else. Raises UsageError."""
        given = Choices(
            detectors=tuple(dict.fromkeys(detectors)) or None,
            profile=profile,
            parameters={name: dict(values) for name, values in (parameters or {}).items()},
        )
        options = self.options
        if given != Choices():
            options = merge([options, given])
            try:
                for rule in (Choices(), *self.rule):
                    check_detectors(merge([self, rule, options]))
            except SettingError as error:
                place = error.place[1:] if len(error.place) > 2 else ()
                raise SettingError(place, error.problem) from None
        changed = dataclasses.replace(
            self,
            state_dir=state_dir or self.state_dir,
            daemon=daemon or self.daemon,
            options=options,
        )
        if "names" in vars(self) and changed.state_dir == self.state_dir:
            vars(changed)["names"] = self.names  # so that no source is read twice
        return changed

    def unused_parameters(self) -> list[str]:
        """The detectors that the command line gives parameters, but that run for no series."""
        layers = (merge([self, rule, self.options]) for rule in (Choices(), *self.rule))
        running = {name for layer in layers for name in layer.detectors or DEFAULT_DETECTORS}
        return [name for name in self.options.parameters if name not in running]

    def state_folder(self) -> str:
        """Where the database, the alert log and the tracks are kept."""
        if self.state_dir:
            return os.path.abspath(self.state_dir)
        user = os.geteuid()
        if not user or (
            os.path.isdir(SYSTEM_STATE_DIR) and os.stat(SYSTEM_STATE_DIR).st_uid == user
        ):
            return SYSTEM_STATE_DIR
        home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        return os.path.join(home, "rrdwrap")

    def includes(self, path: str) -> bool:
        """Whether a file found in a folder is a source."""
        if self.exclude and path_matcher(self.exclude)(path):
            return False
        return not self.include or path_matcher(self.include)(path)

    def plan(self, rrd: Rrd) -> list[Watch]:
        """Decide about each data source of a file."""
        return self._planner.plan(rrd)

    def plan_checksum(self, rrd: Rrd) -> int:
        """Changes with the settings, and with what the file's own system says of it."""
        return self.checksum ^ self._planner.facts_checksum(rrd)

    def system_of(self, rrd: Rrd) -> str:
        """The name of the system whose preset a file gets, such as `Munin`, or empty."""
        return self.preset_of(rrd).title

    def preset_of(self, rrd: Rrd) -> Preset:
        return self._planner.preset_of(rrd)

    @cached_property
    def names(self) -> Names:
        """What the monitoring systems, and the user's tables, say of the files."""
        return Names(self.name_source, os.path.join(self.state_folder(), "names"))

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self, self.preset, self.rule, self.options, self.names)


def _zone(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise SettingError(("timezone",), _no_such_zone(name)) from None


def _no_such_zone(name: str) -> str:
    import difflib
    import zoneinfo

    zones = sorted(zoneinfo.available_timezones())
    spellings = {part.lower(): zone for zone in zones for part in (zone, zone.split("/")[-1])}
    close = difflib.get_close_matches(name[:100].lower(), spellings, n=1, cutoff=0.8)
    hint = f"Did you mean {spellings[close[0]]!r}?" if close else "Write it like 'Europe/Berlin'"
    return f"there is no time zone {name!r}. {hint}"
