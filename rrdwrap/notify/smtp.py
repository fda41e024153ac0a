"""Reaches a mail server, greets it and logs in."""

import base64
import smtplib
import ssl
from contextlib import suppress
from pathlib import Path

from rrdwrap.config.notify import Channel
from rrdwrap.notify.channels import ChannelDown, is_this_host
from rrdwrap.wording.text import printable

_IMPLICIT_TLS_PORT = 465
_HOSTS_FILE = "/etc/hosts"
_KNOWN_LOGINS = ("PLAIN", "LOGIN", "CRAM-MD5")
_GO_ON, _WELCOME = 334, 235


def full_name(host: str) -> str:
    """With its domain, if the hosts file has one. A name server may be what is down."""
    if "." not in host:
        with suppress(OSError):
            for line in Path(_HOSTS_FILE).read_text("ascii", "ignore").splitlines():
                for name in line.partition("#")[0].split()[1:]:
                    if name.lower().startswith(f"{host.lower()}."):
                        return name
    return host


def connect(channel: Channel, password: str, own_name: str) -> smtplib.SMTP:
    security: str = channel.security
    if security == "auto":
        plain = "none" if is_this_host(channel.host) else "starttls"
        security = "tls" if channel.port == _IMPLICIT_TLS_PORT else plain
    server: smtplib.SMTP
    if security == "tls":
        context = ssl.create_default_context()
        server = smtplib.SMTP_SSL(channel.host, channel.port, own_name, context=context)
    else:
        server = smtplib.SMTP(channel.host, channel.port, own_name)
    if server.sock and not channel.helo and "." not in own_name:
        # RFC 5321 has a host without a full name give its address.
        address = server.sock.getsockname()[0]
        server.local_hostname = f"[{'IPv6:' * (':' in address)}{address}]"
    if security == "starttls":
        server.starttls(context=ssl.create_default_context())
    if channel.user:
        _log_in(server, channel.user, password)
    return server


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    server.ehlo_or_helo_if_needed()
    offered = server.esmtp_features.get("auth", "").upper().split()
    usable = _KNOWN_LOGINS if (user + password).isascii() else _KNOWN_LOGINS[:2]
    if offered and not set(offered) & set(usable):
        cause = f"the server offers only the login {printable(', '.join(offered))[:100]}"
        raise ChannelDown(f"{cause}. Allow PLAIN or LOGIN there, or send through a local relay")
    if not offered or (user + password).isascii():
        server.login(user, password)
        return
    # smtplib's own login cannot send anything but ASCII.
    method, *answers = (
        ("PLAIN", f"\0{user}\0{password}") if "PLAIN" in offered else ("LOGIN", user, password)
    )
    code, words = server.docmd("AUTH", method)
    for answer in answers:
        if code == _GO_ON:
            code, words = server.docmd(base64.b64encode(answer.encode()).decode())
    if code != _WELCOME:
        raise smtplib.SMTPAuthenticationError(code, words)
