"""Chat and push services, through Apprise."""

import logging
import re

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.extras import import_extra
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels import ChannelDown, MessageRefused, read_secret

apprise = import_extra("apprise", "chat", "it")

_TYPES = {
    "open": apprise.NotifyType.FAILURE,
    "close": apprise.NotifyType.SUCCESS,
    "test": apprise.NotifyType.INFO,
}
# What chat services take for a mention of a person or of everyone.
_MENTION = re.compile(r"(?<!\w)@(?=\w)|<(?=[!@#])")

# Apprise imports its services on first use, which is too slow to repeat for every message.
apprise.Apprise.instantiate("json://localhost")


def send(message: Message, channel: Channel, config: Config) -> None:
    logging.disable()  # it logs URLs; this process ends with the message
    asset = apprise.AppriseAsset(async_mode=False, http_redirects=False)
    services = apprise.Apprise(asset=asset)
    if not services.add(read_secret(channel.url, channel.url_file).strip()):
        raise ChannelDown(
            "Apprise does not understand its URL. Try it with `apprise -vv --dry-run`"
        )
    if len(services) > 1:
        raise ChannelDown("it has several URLs, and one retry would repeat all. Use a channel each")
    title, text = (_MENTION.sub("\\g<0>\u200b", words) for words in (message.title, message.text))
    if not services.notify(
        text, title, notify_type=_TYPES[message.type], body_format=apprise.NotifyFormat.TEXT
    ):
        raise MessageRefused("Apprise could not deliver. Try its URL with `apprise -vv`")
