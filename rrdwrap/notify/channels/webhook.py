"""The message as JSON in an HTTP POST."""

import base64
import http.client
import re
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from urllib.parse import quote, unquote_to_bytes, urlsplit

from rrdwrap import __version__
from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels import ChannelDown, MessageRefused, is_this_host, read_secret
from rrdwrap.times import format_duration

# The statuses that may be about one message, and not about the server or the settings.
_ABOUT_THE_MESSAGE = (400, 409, 413, 422, 500)


def send(message: Message, channel: Channel, config: Config) -> None:
    post(channel, message.as_json(), {"Idempotency-Key": message.id})


def post(channel: Channel, body: str, headers: Mapping[str, str], endpoint: str = "") -> None:
    """Send JSON to the channel's URL, or to an endpoint below it."""
    request = _request(channel, body, headers, endpoint)
    # It has no handler for redirects, which would carry the credentials wherever they point.
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.HTTPHandler())
    opener.add_handler(urllib.request.HTTPSHandler())
    if not is_this_host(urlsplit(request.full_url).hostname or ""):
        opener.add_handler(urllib.request.ProxyHandler())
    try:
        with opener.open(request) as response:
            status, wait = response.status, _seconds(response.headers["Retry-After"] or "")
    except urllib.error.URLError as error:
        raise error.reason if isinstance(error.reason, OSError) else error from None
    answer = f"it answered {status} {http.client.responses.get(status, '')}".strip()
    if status >= 400 and wait:
        asked = f"and asked for a pause of {format_duration(wait)}"
        raise ChannelDown(f"{answer}, {asked}. A run after that tries again", wait)
    if status == http.client.TOO_MANY_REQUESTS:
        raise ChannelDown(f"{answer}. If that goes on, lower 'storm_limit'")
    if status in _ABOUT_THE_MESSAGE:
        raise MessageRefused(f"{answer}. See its log")
    if 300 <= status < 400:
        raise ChannelDown(f"{answer}, and redirects are not followed. Give the final URL")
    if status >= 500:
        raise ChannelDown(f"{answer}. Check that it is up")
    if not 200 <= status < 300:
        raise ChannelDown(f"{answer}. Check its URL and credentials")


def _seconds(retry_after: str) -> float:
    """That header holds a number of seconds, or a date."""
    if re.fullmatch(r"[0-9]{1,10}", retry_after.strip()):
        return int(retry_after)
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(retry_after):
            return max(0, mktime_tz(date) - time.time())
    return 0


def _request(
    channel: Channel, body: str, headers: Mapping[str, str], endpoint: str
) -> urllib.request.Request:
    parts = urlsplit(read_secret(channel.url, channel.url_file).strip())
    if parts.scheme not in ("http", "https"):
        raise ChannelDown("its URL does not start with https:// or http://. Correct it")
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"rrdwrap/{__version__}",
        **headers,
    }
    login, _, place = parts.netloc.rpartition("@")
    if login:
        pair = unquote_to_bytes(login if ":" in login else f"{login}:")
        headers["Authorization"] = f"Basic {base64.b64encode(pair).decode()}"
    path = parts.path.rstrip("/").removesuffix(endpoint) + endpoint if endpoint else parts.path
    path, query = (quote(text, safe="%/:=&?~+!$,;'@()*[]") for text in (path, parts.query))
    url = parts._replace(netloc=place, path=path, query=query).geturl()
    return urllib.request.Request(url, body.encode(), headers | (channel.headers or {}))
