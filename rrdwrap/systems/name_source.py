"""The `[[name_source]]` tables: where the names of series are read from."""

import re
from dataclasses import dataclass
from types import ModuleType

from rrdwrap.errors import FileError
from rrdwrap.parsing.schema import SettingError, setting, suggest
from rrdwrap.systems import load_part, load_preset, systems_with
from rrdwrap.systems.facts import lines_of
from rrdwrap.times import DAY, HOUR, Duration

TABLE = "csv"


@dataclass(frozen=True, kw_only=True)
class NameSource:
    system: str = setting(TABLE, "The monitoring system, or csv for a table of your own")
    file: str | None = setting(None, "The table, or the system's own file")
    url: str | None = setting(None, "The address of the system's API or database")
    token_file: str | None = setting(None, "A file that holds the API's token")
    password_file: str | None = setting(None, "A file that holds the database's password")
    match: tuple[str, ...] = setting(("*",), "Patterns for the RRD files that it names")
    refresh: Duration = setting(HOUR, "How often a server is asked again", 0, 30 * DAY)
    timeout: Duration = setting(10, "How long a server is waited for", 1, HOUR)

    def __post_init__(self) -> None:
        object.__setattr__(self, "system", self.system.lower())
        if self.system not in (choices := [TABLE, *systems_with("names")]):
            problem = f"no names are read from {self.system!r}. {suggest(self.system, choices)}"
            raise SettingError(("system",), problem)
        if bool(self.file) == bool(self.url):
            raise SettingError((), "give it either a file or a url")
        if self.url and not self.is_remote:
            raise SettingError(("url",), f"{self.title} has no server. Give it a file")
        if self.url and re.search(r"//[^/]*:.*@|[?#]", self.url):
            problem = "it must not hold a secret. Use password_file or token_file"
            raise SettingError(("url",), problem)

    @property
    def place(self) -> str:
        return self.file or self.url or ""

    @property
    def title(self) -> str:
        return "your table" if self.system == TABLE else load_preset(self.system).title

    @property
    def reader(self) -> ModuleType:
        if self.system == TABLE:
            from rrdwrap.systems import name_table

            return name_table
        return load_part(self.system, "names")

    @property
    def is_remote(self) -> bool:
        return self.system != TABLE and load_preset(self.system).name_server


def read_secret(path: str) -> str:
    """The first line of a file. Raises FileError."""
    secret = next(lines_of(path), "").strip()
    if not secret or not secret.isprintable():
        raise FileError(
            path, "its first line is empty, or is not plain text", "Put the secret there"
        )
    return secret
