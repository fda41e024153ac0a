"""The `[notify]` table and its `[[notify.channel]]` tables."""

import dataclasses
import os
import re
import shlex
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from rrdwrap.config.digest_time import DigestTime, parse_digest_time
from rrdwrap.errors import UsageError
from rrdwrap.events.event import Kind, Severity
from rrdwrap.parsing.schema import SettingError, setting
from rrdwrap.times import DAY, HOUR, MINUTE, Duration

ChannelType = Literal["syslog", "mail", "command", "webhook", "alertmanager", "apprise"]
Facility = Literal[
    "user", "daemon", "local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7"
]

_COMMON = ("type", "name", "match", "exclude", "kinds", "severity", "updates", "timeout")
# Alertmanager has its own reminders, and would take a digest for an alert.
_UNLESS_ALERTMANAGER = ("remind", "digest", "digest_only")
# These may have been written for openings and closings alone.
_PROGRAMS = ("command", "webhook")
_OWN: dict[ChannelType, tuple[str, ...]] = {
    "syslog": ("address", "facility"),
    "mail": (
        *("to", "sender", "host", "port", "security", "helo"),
        *("user", "password", "password_file"),
    ),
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
    severity: Severity = setting("warning", "The least that it hears of at once.")
    updates: bool | None = setting(None, "Whether it hears when an incident gets worse.")
    remind: Duration | None = setting(None, "Repeat unhandled critical incidents.", 5 * MINUTE)
    digest: Any = setting(None, "When it gets a summary: daily or weekly.")
    digest_only: bool = setting(False, "Whether it gets nothing but the summary.")
    timeout: Duration = setting(Duration(10), "The time that one message may take.", 1, 120)
    address: str = setting("/dev/log", "A socket's path, udp://HOST:PORT or tcp://HOST:PORT.")
    facility: Facility = setting("daemon", "The syslog facility.")
    to: tuple[str, ...] = setting((), "The mail's recipients.")
    sender: str = setting("", "The mail's From address. The default is rrdwrap at this host.")
    host: str = setting("localhost", "The mail server.")
    port: int = setting(25, "The mail server's port.", 1, 65535)
    security: Literal["auto", "none", "starttls", "tls"] = setting("auto", "How mail is encrypted.")
    helo: str = setting("", "The name that this host greets the mail server with.")
    user: str = setting("", "The name to log in to the mail server with.")
    password: Any = dataclasses.field(default=None, repr=False)
    password_file: str = setting("", "A file that holds `password`.")
    command: Any = dataclasses.field(default=None, repr=False)
    url: Any = dataclasses.field(default=None, repr=False)
    url_file: Any = setting("", "A file that holds `url`.")
    headers: Any = dataclasses.field(default=None, repr=False)
    labels: dict[str, str] = setting({}, "More labels for each Alertmanager alert.")
    expire_after: Duration = setting(
        Duration(2 * HOUR), "How long Alertmanager keeps an alert that no run renews.", 1, 30 * DAY
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", unicodedata.normalize("NFC", self.name or self.type))
        if not re.fullmatch(r"\w[\w .-]{0,39}", self.name):
            raise SettingError(("name",), "use up to 40 letters, digits, dots and hyphens")
        self._check_keys()
        self._check_digest()
        if self.type == "alertmanager" and isinstance(self.url or self.url_file, list):
            self.each_address()
        else:
            self._check_secrets()
            self._check_addresses()

    @property
    def wants_updates(self) -> bool:
        return self.type not in _PROGRAMS if self.updates is None else self.updates

    @property
    def digest_time(self) -> DigestTime | None:
        return parse_digest_time(str(self.digest)) if self.digest else None

    def each_address(self) -> list["Channel"]:
        """A channel for each Alertmanager of a cluster, so that none waits for another."""
        key = "url" if self.url else "url_file"
        if not isinstance(addresses := getattr(self, key), list):
            return [self]
        names = [self.name, *(f"{self.name}.{n}" for n in range(2, len(addresses) + 1))]
        if not all(address and isinstance(address, str) for address in addresses):
            raise SettingError((key,), "each item of this list must be one address, in quotes")
        pairs = zip(names, addresses, strict=True)
        return [dataclasses.replace(self, name=name, **{key: address}) for name, address in pairs]

    def _check_digest(self) -> None:
        try:
            if not self.digest_time and self.digest_only:
                raise UsageError(
                    "it is missing, and 'digest_only' needs it. Add digest = \"daily\""
                )
        except UsageError as error:
            raise SettingError(("digest",), str(error)) from None

    def _check_keys(self) -> None:
        own = _OWN[self.type] + _UNLESS_ALERTMANAGER * (self.type != "alertmanager")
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

    def _check_secrets(self) -> None:
        for key in ("url", "url_file", "password"):
            if not isinstance(getattr(self, key), str | None):
                raise SettingError((key,), "this is not text. Put one value in quotes")
        for key in ("url_file", "password_file"):
            _check_absolute(key, getattr(self, key))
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
        if not re.fullmatch(r"[A-Za-z0-9.-]*|\[[\w.:]+\]", self.helo):
            raise SettingError(("helo",), "write a host's full name, like mon1.example.org")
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
    report_url: str = setting("", "Where a browser finds the report, so that messages can link.")
    log_updates: bool = setting(False, "Whether the alert log has a line when severity rises.")

    def __post_init__(self) -> None:
        _check_absolute("textfile", self.textfile)
        if not re.fullmatch(r"(https?://[^\s/@?#]+(/[^\s?#]*)?)?", self.report_url.strip(), re.I):
            problem = "write the report's folder like https://mon1.example.org/rrdwrap/, no login"
            raise SettingError(("report_url",), problem)
        channels: dict[str, Channel] = {}
        for index, given in enumerate(self.channel):
            for channel in given.each_address():
                if channels.setdefault(channel.name, channel) is not channel:
                    problem = f"two channels are called {channel.name!r}. Give each its own 'name'"
                    raise SettingError(("channel", index), problem)
        object.__setattr__(self, "channel", tuple(channels.values()))


def _check_absolute(key: str, path: str) -> None:
    if path and not os.path.isabs(path):
        raise SettingError((key,), f"{path!r} would depend on cron's folder. Give the whole path")
