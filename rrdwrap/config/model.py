"""The configuration."""

import dataclasses
import os
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from typing import Any, Self

from rrdwrap.config.groups import Group
from rrdwrap.config.notify import Notify
from rrdwrap.config.watch import DEFAULT_DETECTORS, Treatment, Watch
from rrdwrap.detector import Profile, create_detector
from rrdwrap.rrd import Rrd
from rrdwrap.times import DAY, HOUR, Duration

SYSTEM_STATE_DIR = "/var/lib/rrdwrap"


@dataclass(frozen=True)
class Config:
    """The defaults need no file."""

    sources: tuple[str, ...] = ()
    state_dir: str | None = None
    daemon: str | None = None
    stale_after: Duration = Duration(2 * HOUR)
    retention: Duration = Duration(730 * DAY)
    detectors: tuple[str, ...] = DEFAULT_DETECTORS
    profile: Profile = "sustained"
    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    group: tuple[Group, ...] = ()
    notify: Notify = field(default_factory=Notify)

    @property
    def zone(self) -> tzinfo | None:
        """None is the host's time zone."""
        return None

    @cached_property
    def checksum(self) -> int:
        """Changes when `plan` might answer differently."""
        return zlib.crc32(repr(self).encode())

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
        config = dataclasses.replace(
            self,
            state_dir=state_dir or self.state_dir,
            daemon=daemon or self.daemon,
            detectors=tuple(dict.fromkeys(detectors)) or self.detectors,
            profile=profile or self.profile,
            parameters=parameters or self.parameters,
        )
        for name in {*detectors, *config.parameters}:
            create_detector(name, 300, config.parameters.get(name), config.profile)
        return config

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
        return True

    def plan(self, rrd: Rrd) -> list[Watch]:
        """Decide about each data source of a file."""
        stem = os.path.basename(rrd.path).removesuffix(".rrd")
        names = rrd.header.names
        return [
            Watch(ds, f"{stem} {ds}" if len(names) > 1 else stem, self._treatment) for ds in names
        ]

    @cached_property
    def _treatment(self) -> Treatment:
        return Treatment(self.detectors, self.profile, self.parameters)


def load_config(path: str | None = None) -> Config:
    """Read a configuration file."""
    return Config()
