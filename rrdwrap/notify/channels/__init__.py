"""A module for each type of channel. Each has `send(message, channel, config)`.

`send` raises ChannelDown or MessageRefused, in words that hold no secret. It may return a remark
about a message that did go.
"""

import importlib
import ipaddress
from collections.abc import Callable
from pathlib import Path

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.errors import RrdwrapError, UsageError
from rrdwrap.incidents.message import Message
from rrdwrap.workers.forked import Forked

Send = Callable[[Message, Channel, Config], str | None]
# A channel that times itself out gets this long to tidy up.
_GRACE = 0.5


class ChannelDown(RrdwrapError):
    """No message would get through now. The receiver may have said how many seconds to `wait`."""

    def __init__(self, problem: str, wait: float = 0) -> None:
        super().__init__(problem)
        self.wait = wait


class NoRecipient(ChannelDown):
    """The mail server took none of the addresses. `is_final` if it never will."""

    def __init__(self, problem: str, is_final: bool = False) -> None:
        super().__init__(problem)
        self.is_final = is_final


class MessageRefused(RrdwrapError):
    """This message did not get through, though another might.

    If it did reach some recipients, `owed` has the others.
    """

    def __init__(self, problem: str, owed: tuple[str, ...] = ()) -> None:
        super().__init__(problem)
        self.owed = owed


def attempt(message: Message, channel: Channel, config: Config) -> str | None:
    """Send one message, within the channel's timeout whatever happens."""
    try:
        send: Send = importlib.import_module(f"{__name__}.{channel.type}").send
    except UsageError as error:  # a missing extra
        raise ChannelDown(str(error)) from None

    def guarded() -> str | None:
        try:
            return send(message, channel, config)
        except (ChannelDown, MessageRefused):
            raise
        except Exception as error:
            raise _explain(error, channel) from None

    try:
        return Forked(guarded, channel.timeout + _GRACE).result()
    except OSError as error:
        raise _explain(error, channel) from None


def _explain(error: Exception, channel: Channel) -> RrdwrapError:
    """Libraries quote URLs in their errors, so only the system's own words are passed on."""
    if isinstance(error, TimeoutError):
        return MessageRefused(f"no answer within {channel.timeout} s. Check it, or raise 'timeout'")
    if reason := getattr(error, "verify_message", ""):
        remedy = "Check the host's name, or name your own authority in SSL_CERT_FILE"
        return ChannelDown(f"its certificate is not trusted: {reason.rstrip('.')}. {remedy}")
    if getattr(error, "library", "") == "SSL":
        return ChannelDown("the TLS handshake failed. Check that this port speaks TLS")
    if isinstance(error, ChildProcessError):
        return MessageRefused(f"{error.strerror}. The next run tries again")
    if isinstance(error, OSError):
        cause = error.strerror or type(error).__name__
        return ChannelDown(f"{cause[:1].lower()}{cause[1:]}. Check its address, and that it is up")
    return MessageRefused(f"it failed with {type(error).__name__}. Check its settings")


def read_secret(given: str | None, file: str) -> str:
    """A setting's value, or what its file holds."""
    if not file:
        return given or ""
    try:
        return Path(file).read_text("utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", "it is not UTF-8")
        raise ChannelDown(f"cannot read {file}: {cause}. Check the file") from None


def is_this_host(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
