"""The `[notify]` table and its `[[notify.channel]]` tables."""

import dataclasses
import os
import re
import shlex
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from rrdwrap.events.event import Kind
from rrdwrap.parsing.schema import SettingError, setting
from rrdwrap.times import DAY, HOUR, MINUTE, Duration

ChannelType = Literal["syslog", "mail", "command", "webhook", "alertmanager", "apprise"]
Facility = Literal[
    "user", "daemon", "local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7"
]

_COMMON = ("type", "name", "match", "exclude", "kinds", "timeout")
_OWN: dict[ChannelType, tuple[str, ...]] = {
    "syslog": ("address", "facility"),
    "mail": ("to", "sender", "host", "port", "security", "user", "password", "password_file"),
    "command": ("command",),
    "webhook": ("url", "url_file", "headers"),
    "alertmanager": ("url", "url_file", "headers", "labels", "expire_after"),
    "apprise": ("url", "url_file"),
}
_MAILBOX = re.compile(r"([^<>\x00-\x1f]*<[!-;=?-~]+>|(?:(?![,<>])[!-~])+)")


@dataclass(frozen=True)
class Channel:
    """One place that alerts go to. docs/reference/notifications.md has each type's settings.

    What may be secret is typed Any and checked here, because the schema's errors quote the value.
    """

    type: ChannelType
    name: str = setting("", "Needed only to tell two channels of one type apart.")
    match: tuple[str, ...] = setting((), "Only series that match one of these patterns.")
    exclude: tuple[str, ...] = setting((), "No series that matches one of these patterns.")
    kinds: tuple[Kind, ...] = setting((), "Only these kinds of event.")
    timeout: Duration = setting(Duration(10), "The time that one message may take.", 1, 120)
    address: str = setting("/dev/log", "A socket's path, udp://HOST:PORT or tcp://HOST:PORT.")
    facility: Facility = setting("daemon", "The syslog facility.")
    to: tuple[str, ...] = setting((), "The mail's recipients.")
    sender: str = setting("", "The mail's From address. The default is rrdwrap at this host.")
    host: str = setting("localhost", "The mail server.")
    port: int = setting(25, "The mail server's port.", 1, 65535)
    security: Literal["auto", "none", "starttls", "tls"] = setting("auto", "How mail is encrypted.")
    user: str = setting("", "The name to log in to the mail server with.")
    password: Any = dataclasses.field(default=None, repr=False)
    password_file: str = setting("", "A file that holds `password`.")
    command: Any = dataclasses.field(default=None, repr=False)
    url: Any = dataclasses.field(default=None, repr=False)
    url_file: str = setting("", "A file that holds `url`.")
    headers: Any = dataclasses.field(default=None, repr=False)
    labels: dict[str, str] = setting({}, "More labels for each Alertmanager alert.")
    expire_after: Duration = setting(
        Duration(2 * HOUR), "How long Alertmanager keeps an alert that no run renews.", 1, 30 * DAY
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or self.type)
        if not re.fullmatch(r"\w[\w .-]{0,39}", self.name):
            raise SettingError(("name",), "use up to 40 letters, digits, dots and hyphens")
        self._check_keys()
        self._check_secrets()
        self._check_addresses()

    def _check_keys(self) -> None:
        own = _OWN[self.type]
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name not in (*_COMMON, *own) and value not in (field.default, {}):
                problem = f"a {self.type} channel has no such setting. It takes {', '.join(own)}"
                raise SettingError((field.name,), problem)
        for key, value in {"to": self.to, "command": self.command}.items():
            if key in own and not value:
                raise SettingError((), f"{key!r} is missing. Add it")
        if "url" in own and bool(self.url) == bool(self.url_file):
            raise SettingError((), "give either 'url' or 'url_file'")
        if bool(self.user) != bool(self.password) + bool(self.password_file):
            raise SettingError((), "to log in, give 'user' and one of 'password', 'password_file'")
        for key in ("url_file", "password_file"):
            _check_absolute(key, getattr(self, key))

    def _check_secrets(self) -> None:
        for key in ("url", "password"):
            if not isinstance(getattr(self, key), str | None):
                raise SettingError((key,), "this is not text. Put one value in quotes")
        if isinstance(self.command, str):
            with suppress(ValueError):
                object.__setattr__(self, "command", shlex.split(self.command))
        if self.command is not None and not (
            self.command
            and isinstance(self.command, list | tuple)
            and all(isinstance(word, str) for word in self.command)
        ):
            raise SettingError(("command",), 'write it like ["/usr/local/bin/page", "--urgent"]')
        if not isinstance(self.headers, dict | None) or not all(
            re.fullmatch(r"[A-Za-z0-9_-]+", name)
            and isinstance(value, str)
            and re.fullmatch(r"[ -~]*", value)
            for name, value in (self.headers or {}).items()
        ):
            raise SettingError(("headers",), 'write them like { Authorization = "Bearer TOKEN" }')

    def _check_addresses(self) -> None:
        scheme = r"[a-z0-9]+://\S" if self.type == "apprise" else r"https?://[^\s/]"
        if self.url and not re.match(scheme, self.url.strip(), re.IGNORECASE):
            example = "slack://" if self.type == "apprise" else "https:// or http://"
            raise SettingError(("url",), f"this is not a URL. Start it like {example}")
        if not re.fullmatch(r"/.+|(udp|tcp)://(\[[\w:]+\]|[\w.-]+)(:\d{1,5})?", self.address):
            raise SettingError(("address",), "write a socket's path, or like udp://loghost:514")
        if self.host.count(":") == 1 or "/" in self.host:
            raise SettingError(("host",), "write the server's name alone, and set 'port' too")
        for key, addresses in {"to": self.to, "sender": filter(None, [self.sender])}.items():
            for address in addresses:
                if not _MAILBOX.fullmatch(address.strip()):
                    problem = f"{address!r} is not one mail address. Write like noc@example.org"
                    raise SettingError((key,), problem + ", and several as a list" * (key == "to"))
        for name in self.labels:
            if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
                raise SettingError(("labels", name), "use letters, digits and underscores")


@dataclass(frozen=True)
class Notify:
    """Where alerts go."""

    channel: tuple[Channel, ...] = ()
    storm_limit: int = setting(10, "Openings that a channel gets singly in a window.", 1, 10_000)
    storm_window: Duration = setting(Duration(HOUR), "That window.", MINUTE, DAY)
    give_up_after: Duration = setting(Duration(30 * DAY), "How long a message is retried.", HOUR)
    textfile: str = setting("", "Where each run writes its Prometheus metrics.")

    def __post_init__(self) -> None:
        _check_absolute("textfile", self.textfile)
        names = [channel.name for channel in self.channel]
        for index, name in enumerate(names):
            if name in names[:index]:
                problem = f"two channels are called {name!r}. Give each its own 'name'"
                raise SettingError(("channel", index), problem)


def _check_absolute(key: str, path: str) -> None:
    if path and not os.path.isabs(path):
        raise SettingError((key,), f"{path!r} would depend on cron's folder. Give the whole path")
