"""Prometheus Alertmanager, which holds an alert only while it is sent again and again."""

import json
import time
from datetime import UTC, datetime

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels.webhook import post
from rrdwrap.times import MINUTE

_TEST_LASTS = 5 * MINUTE


def send(message: Message, channel: Channel, config: Config) -> None:
    now = time.time()
    start = min(message.start, now - 1)
    if message.end is not None:
        end = max(start, min(message.end, now - 1))
    else:
        end = now + (_TEST_LASTS if message.type == "test" else channel.expire_after)
    # The labels are the alert's identity, so a closing must have those of its opening.
    labels = {
        "alertname": "RrdwrapTest" if message.type == "test" else "RrdwrapIncident",
        "severity": "warning",
        "instance": message.host,
        **channel.labels,
        "incident": message.thread,
        **message.labels,
    }
    alert = {
        "labels": labels,
        "annotations": {"summary": message.title, "description": message.text},
        "startsAt": _stamp(start),
        "endsAt": _stamp(end),
    }
    post(channel, json.dumps([alert]), {}, "/api/v2/alerts")


def _stamp(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="milliseconds")
