"""Chat and push services, through Apprise."""

import importlib
import logging
import re
from typing import Any

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.extras import import_extra
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels import ChannelDown, MessageRefused, read_secret

apprise = import_extra("apprise", "chat", "it")
requests: Any = importlib.import_module("requests")  # it comes with Apprise

_ALARMS = {
    "notice": apprise.NotifyType.INFO,
    "warning": apprise.NotifyType.WARNING,
    "critical": apprise.NotifyType.FAILURE,
}
_CUT = "(cut to fit)"
# For the line breaks and the markup that Apprise puts around a title.
_MARGIN = 16
# What chat services take for a mention of a person or of everyone.
_MENTION = re.compile(r"(?<!\w)@(?=\w)|<(?=[!@#])")

# Apprise imports its services on first use, which is too slow to repeat for every message.
apprise.Apprise.instantiate("json://localhost")


def send(message: Message, channel: Channel, config: Config) -> None:
    logging.disable()  # it logs URLs; this process ends with the message
    # A redirect would carry the credentials anywhere, and Apprise 1.2 has no setting against it.
    requests.Session.get_redirect_target = lambda *_: None
    services = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False))
    if not services.add(read_secret(channel.url, channel.url_file).strip()):
        raise ChannelDown(
            "Apprise does not understand its URL. Try it with `apprise -vv --dry-run`"
        )
    if len(services) > 1:
        raise ChannelDown("it has several URLs, and one retry would repeat all. Use a channel each")
    title, text = (_MENTION.sub("\\g<0>\u200b", words) for words in (message.title, message.text))
    # Some services count the title in the limit, and refuse what is over it.
    text = _cut(text, services[0].body_maxlen - len(title) - _MARGIN)
    if not services.notify(
        text, title, notify_type=_colour(message), body_format=apprise.NotifyFormat.TEXT
    ):
        raise MessageRefused("Apprise could not deliver. Try its URL with `apprise -vv`")


def _colour(message: Message) -> Any:
    if message.is_alarm:
        return _ALARMS[message.severity]
    is_well = message.type == "close" and all(e.outcome == "recovered" for e in message.events)
    return apprise.NotifyType.SUCCESS if is_well else apprise.NotifyType.INFO


def _cut(text: str, room: int) -> str:
    """Whole lines. The link and the commands stay if they leave half the room for the news."""
    if len(text) <= room:
        return text
    found = re.search(r"\n\n(Graphs: |On \S+[,:])", text)
    ending = text[found.start() :] if found and len(text) - found.start() < room / 2 else ""
    news = text[: max(0, room - len(ending) - len(_CUT) - 1)]
    whole_lines = news.rpartition("\n")[0]
    return f"{whole_lines or news}\n{_CUT}{ending}"
