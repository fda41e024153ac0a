"""The message as JSON in an HTTP POST."""

import base64
import http.client
import urllib.error
import urllib.request
from collections.abc import Mapping
from urllib.parse import quote, unquote_to_bytes, urlsplit

from rrdwrap import __version__
from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels import ChannelDown, MessageRefused, is_this_host, read_secret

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
            status = response.status
    except urllib.error.URLError as error:
        raise error.reason if isinstance(error.reason, OSError) else error from None
    answer = f"it answered {status} {http.client.responses.get(status, '')}".strip()
    if status in _ABOUT_THE_MESSAGE:
        raise MessageRefused(f"{answer}. See its log")
    if 300 <= status < 400:
        raise ChannelDown(f"{answer}, and redirects are not followed. Give the final URL")
    if not 200 <= status < 300:
        raise ChannelDown(f"{answer}. Check its URL and credentials, and that it is up")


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
