"""Mail over SMTP, with the leading series' graph attached."""

import smtplib
import ssl
from contextlib import suppress
from email.charset import QP, Charset
from email.header import Header
from email.mime.image import MIMEImage
from email.mime.multipart import MIMEMultipart
from email.mime.text import MIMEText
from email.utils import formataddr, formatdate, parseaddr

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels import ChannelDown, MessageRefused, is_this_host, read_secret
from rrdwrap.wording.text import printable
from rrdwrap.workers.forked import Forked

_LONGEST_SUBJECT = 200
_IMPLICIT_TLS_PORT = 465


def send(message: Message, channel: Channel, config: Config) -> str | None:
    sender = parseaddr(channel.sender or f"rrdwrap <rrdwrap@{message.host}>")
    recipients = [parseaddr(address) for address in channel.to]
    password = read_secret(channel.password, channel.password_file)
    mail = _compose(message, _graph(message, config, channel.timeout / 2))
    mail["From"] = formataddr(sender)
    mail["To"] = ", ".join(map(formataddr, recipients))

    def reply(code: int, words: bytes | str) -> str:
        text = words.decode(errors="replace") if isinstance(words, bytes) else words
        return printable(f"{code} {text.replace(password, '***') if password else text}"[:200])

    try:
        server = _connect(channel, password, message.host)
        refused = server.sendmail(sender[1], [to for _, to in recipients], _as_sent(mail))
    except smtplib.SMTPAuthenticationError:
        raise ChannelDown("the server refused the login. Check the user and password") from None
    except smtplib.SMTPNotSupportedError:
        remedy = "Check 'port' and 'security'"
        raise ChannelDown(f"the server does not offer STARTTLS or a login. {remedy}") from None
    except smtplib.SMTPRecipientsRefused as error:
        answer = reply(*next(iter(error.recipients.values())))
        raise ChannelDown(f"the server refused every recipient: {answer}. Check 'to'") from None
    except smtplib.SMTPResponseException as error:
        failure = MessageRefused if isinstance(error, smtplib.SMTPDataError) else ChannelDown
        answer = reply(error.smtp_code, error.smtp_error)
        raise failure(f"the server answered {answer}. See its log") from None
    # The mail is accepted, so waiting for the server's goodbye could only cause a repeat.
    with suppress(OSError):
        server.putcmd("quit")
    server.close()
    return f"the server refused {', '.join(refused)}. Check 'to'" if refused else None


def _connect(channel: Channel, password: str, own_name: str) -> smtplib.SMTP:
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
    if security == "starttls":
        server.starttls(context=ssl.create_default_context())
    if channel.user:
        server.login(channel.user, password)
    return server


def _graph(message: Message, config: Config, seconds: float) -> bytes | None:
    """None if it fails in any way, because the words matter more."""
    with suppress(Exception):
        from rrdwrap.graphs.event import draw_event

        return Forked(lambda: draw_event(message.events[0], config), seconds).result()
    return None


def _compose(message: Message, graph: bytes | None) -> MIMEMultipart:
    charset = Charset("utf-8")
    charset.body_encoding = QP
    mail = MIMEMultipart()
    mail.attach(MIMEText(f"{message.title}\n\n{message.text}\n", "plain", charset))  # type: ignore[arg-type]
    if graph:
        image = MIMEImage(graph, "png")
        image.add_header("Content-Disposition", "inline", filename=f"{message.id}.png")
        mail.attach(image)
    subject = f"[rrdwrap] {message.title}"
    if len(subject) > _LONGEST_SUBJECT:
        subject = f"{subject[: _LONGEST_SUBJECT - 3]}..."
    # A name that looks like an encoded word is encoded too, or readers would decode it.
    is_plain = subject.isascii() and "=?" not in subject
    mail["Subject"] = subject if is_plain else Header(subject, "utf-8").encode()
    mail["Date"] = formatdate(localtime=True)
    mail["Message-ID"] = f"<{message.id}@{message.host}>"
    if message.type == "close":
        mail["In-Reply-To"] = mail["References"] = f"<{message.thread}-open@{message.host}>"
    mail["Auto-Submitted"] = "auto-generated"
    return mail


def _as_sent(mail: MIMEMultipart) -> bytes:
    return mail.as_bytes(policy=mail.policy.clone(linesep="\r\n", max_line_length=0))
