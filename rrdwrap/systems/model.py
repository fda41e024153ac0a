"""The keys of a preset file. Patterns are regular expressions. See docs/reference/systems.md."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from rrdwrap.rrd import Header
from rrdwrap.watch.choices import SeriesChoices

# The last two labels of a host's name are the same all over a site.
_DOMAIN = re.compile(r"(?<=[^.])\.[a-z][\w-]*\.[a-z]+$")


@dataclass(frozen=True, kw_only=True)
class Sign:
    """One way to know a system's file. Every pattern that is given must be found."""

    names: str = ""
    """In the data sources' names, separated by spaces."""
    layout: str = ""
    """In the step and the archives, as in `300 AVERAGE:1:600 MAX:1:600`."""
    path: str = ""
    beside: str = ""
    """The ending of a file that stands beside it, in place of `.rrd`."""
    weak: bool = False
    """It counts only if no system shows a strong sign."""

    def fits(self, header: Header) -> bool:
        names = " ".join(source.name for source in header.sources if not source.attached)
        archives = " ".join(f"{a.function}:{a.steps}:{a.rows}" for a in header.archives)
        layout = f"{header.step} {archives}"
        return bool(re.search(self.names, names) and re.search(self.layout, layout))


@dataclass(frozen=True, kw_only=True)
class Entry(SeriesChoices):
    """Choices for the data sources that match. Later entries add to earlier ones."""

    item: str = ""
    """Found in the `item` part of the path."""
    ds: str = ".*"
    type: str = ".*"
    with_ds: str = ""
    without_ds: str = ""
    """A value that must be measured together with it, and one that must not."""
    name: str | None = None
    """What a person calls the data source."""
    short: str | None = None
    """What is enough of that, after a name that the system itself gives the file."""
    was: str | None = None
    """Its name in version 1, if that was another. Patterns that use it still fit."""
    capacity_from: tuple[str, ...] | None = None
    """The data sources whose sum is its capacity."""
    skip: str | None = None
    """Why it is not worth watching."""
    percent_of: str | None = None
    """The value is a count out of the number of data sources that match this."""

    def fits(self, key: str, type: str, keys: Collection[str]) -> bool:
        """`keys` are what the system calls each of the values that are measured together."""

        def has(pattern: str) -> bool:
            return any(re.fullmatch(pattern, other) for other in keys)

        return (
            bool(re.fullmatch(self.ds, key) and re.fullmatch(self.type, type))
            and (not self.with_ds or has(self.with_ds))
            and not (self.without_ds and has(self.without_ds))
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Preset:
    name: str = ""
    """That of its folder."""
    title: str = ""
    folders: tuple[str, ...] = ()
    """Where `rrdwrap init` looks."""
    sockets: tuple[str, ...] = ()
    """Where the system's guide puts rrdcached."""
    recognise: tuple[Sign, ...] = ()
    paths: tuple[str, ...] = ()
    """The first that matches the end of the path, less `.rrd`, gives its `host` and `item`."""
    reword: tuple[tuple[str, ...], ...] = ()
    """Pairs of pattern and replacement that turn an item into words."""
    rename: tuple[tuple[str, ...], ...] = ()
    """More such pairs. The words before these are version 1's name, which patterns may use."""
    item_has_host: bool = False
    """Whether the item alone is a whole name."""
    name_files: tuple[str, ...] = ()
    """Where the system usually keeps the file that leads to its names."""
    name_server: bool = False
    """Whether reading its names means asking a server."""
    name_advice: str = ""
    """What `rrdwrap init` says if it finds no names."""
    why_unnamed: str = "Such files are mostly left over from things that have gone."
    """What it says if it finds no name for some files."""
    no_extension: str = ""
    """Found in the paths of its files that do not end in `.rrd`."""
    also: tuple[str, ...] = ()
    """Other systems whose `series` apply too."""
    host_word: str = ""
    """Said before a host that is only a number."""
    no_attach: str = ""
    """Why its files must not gain a data source."""
    no_attach_with_daemon: str = ""
    """The same, where they are written through rrdcached."""
    series: tuple[Entry, ...] = ()

    def split(self, path: str) -> tuple[str, str]:
        """The host, which may be empty, and the item."""
        stem = path.removesuffix(".rrd")
        for pattern in self._paths:
            if match := pattern.fullmatch(f"/{stem}"):
                host = match.groupdict().get("host") or ""
                if self.host_word and host.isdigit():
                    host = f"{self.host_word} {host}"
                return host, match["item"]
        return "", stem.rpartition("/")[2]

    def subjects(self, host: str, item: str) -> tuple[str, str]:
        """A file's name in words, and what version 1 called it."""
        words, former = _words(self, item) if self.reword or self.rename else (item, item)
        place = "" if self.item_has_host else short_host(host)
        return (
            f"{place} {words}".strip() or item,
            f"{place.rpartition('/')[2]} {former}".strip() or item,
        )

    @cached_property
    def _paths(self) -> list[re.Pattern[str]]:
        return [re.compile(f".*/{pattern}", re.DOTALL) for pattern in self.paths]


@lru_cache(maxsize=4096)
def short_host(host: str) -> str:
    """A host as it is written in a series' name."""
    return _DOMAIN.sub("", host)


@lru_cache(maxsize=4096)
def _words(preset: Preset, item: str) -> tuple[str, str]:
    former = reworded(item, preset.reword)
    return reworded(former, preset.rename), former


def reworded(text: str, pairs: Iterable[Sequence[Any]]) -> str:
    for pattern, replacement in pairs:
        text = re.sub(pattern, replacement, text)
    return text.strip()
