"""What a channel is told."""

import dataclasses
import json
import re
import socket
from dataclasses import dataclass, field
from typing import Literal, Self

from rrdwrap.events.event import Event, Severity

MessageType = Literal["open", "update", "reminder", "close", "digest", "test"]
JSON_VERSION = 1
_FROM_THE_LEADER = (
    *("file", "ds", "label", "detector", "kind", "detected_at", "outcome"),
    *("baseline", "value", "change", "score", "unit", "scale"),
    *("pattern", "latest", "worst", "full_at", "ending"),
)


def host_name() -> str:
    """This host's name, fit for a header. It asks no name server."""
    return re.sub(r"[^A-Za-z0-9.-]", "-", socket.gethostname()) or "localhost"


@dataclass(frozen=True, kw_only=True)
class Message:
    """It is fixed when it is queued, so a retry says the same under the same id."""

    type: MessageType
    thread: str
    """What all the messages about one incident share."""
    number: int = 0
    """It tells apart the updates and reminders of a thread."""
    severity: Severity = "warning"
    was: Severity | None = None
    """The thread's severity before this message, if this one raises it."""
    title: str
    """One printable line that says it all."""
    text: str
    start: int
    end: int | None = None
    url: str = ""
    size: int = 0
    incidents: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    """The leading ones, the one that matters most first."""
    labels: dict[str, str] = field(default_factory=dict)
    """What to route by. A whole thread has those of its opening."""
    own_labels: dict[str, str] | None = None
    """The channel's `labels` when the thread began, or None if they were not recorded."""
    host: str = field(default_factory=host_name)

    @property
    def id(self) -> str:
        return f"{self.thread}-{self.type}" + f"-{self.number}" * bool(self.number)

    @property
    def is_alarm(self) -> bool:
        """Whether it says that something is wrong now."""
        return self.type in ("open", "update", "reminder")

    def as_json(self) -> str:
        """What commands and webhooks get. docs/reference/notifications.md describes it."""
        leader = self.events[0].as_dict() if self.events else {}
        return json.dumps(
            {
                "version": JSON_VERSION,
                "id": self.id,
                "type": self.type,
                "incident": self.thread,
                "severity": self.severity,
                "url": self.url or None,
                "title": self.title,
                "text": self.text,
                "host": self.host,
                "start": self.start,
                "end": self.end,
                "size": self.size,
                **{name: leader.get(name) for name in _FROM_THE_LEADER},
                "events": [event.as_dict() for event in self.events],
                "incidents": self.incidents,
            }
        )

    def encode(self) -> str:
        return json.dumps(dataclasses.asdict(self))

    @classmethod
    def decode(cls, text: str) -> Self:
        fields = json.loads(text)
        fields["events"] = tuple(Event(**event) for event in fields["events"])
        fields["incidents"] = tuple(fields["incidents"])
        return cls(**fields)
