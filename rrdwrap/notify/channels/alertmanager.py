"""Prometheus Alertmanager, which holds an alert only while it is sent again and again."""

import json
import time
from datetime import UTC, datetime
from typing import Any

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.events.event import Severity
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels.webhook import post
from rrdwrap.times import MINUTE

_TEST_LASTS = 5 * MINUTE


def send(message: Message, channel: Channel, config: Config) -> None:
    now = time.time()
    if message.end is not None:
        end = min(message.end, now - 1)
    else:
        end = now + (_TEST_LASTS if message.type == "test" else channel.expire_after)
    alerts = [_alert(message, channel, message.severity, end)]
    # The labels are an alert's identity, so the one with the old severity must be ended.
    if message.was:
        former = _alert(message, channel, message.was, now - 1)
        alerts += [former] * (former["labels"] != alerts[0]["labels"])
    post(channel, json.dumps(alerts), {}, "/api/v2/alerts")


def _alert(message: Message, channel: Channel, severity: Severity, end: float) -> dict[str, Any]:
    start = min(message.start, time.time() - 1)
    labels = {
        "alertname": "RrdwrapTest" if message.type == "test" else "RrdwrapIncident",
        "severity": severity,
        "instance": message.host,
        **(channel.labels if message.own_labels is None else message.own_labels),
        "incident": message.thread,
        **message.labels,
    }
    annotations = {"summary": message.title, "description": message.text}
    if message.events:
        annotations["pattern"] = message.events[0].pattern
    return {
        "labels": labels,
        "annotations": annotations,
        "startsAt": _stamp(start),
        "endsAt": _stamp(max(start, end)),
        **({"generatorURL": message.url} if message.url else {}),
    }


def _stamp(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="milliseconds")
