"""Mail over SMTP, with the leading series' graph attached."""

import smtplib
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
from rrdwrap.notify.channels import ChannelDown, MessageRefused, NoRecipient, read_secret
from rrdwrap.notify.smtp import connect, full_name
from rrdwrap.wording.text import printable
from rrdwrap.workers.forked import Forked

_FIRST_FINAL_CODE = 500


def send(message: Message, channel: Channel, config: Config) -> str | None:
    own_name = channel.helo or full_name(message.host)
    domain = own_name if "." in own_name and "[" not in own_name else message.host
    sender = parseaddr(channel.sender or f"rrdwrap <rrdwrap@{domain}>")
    recipients = {parseaddr(address)[1]: address for address in channel.to}
    password = read_secret(channel.password, channel.password_file)
    mail = _compose(message, _graph(message, config, channel.timeout / 2))
    mail["From"] = formataddr(sender)
    mail["To"] = ", ".join(formataddr(parseaddr(address)) for address in channel.to)

    def reply(code: int, words: bytes | str) -> str:
        text = words.decode(errors="replace") if isinstance(words, bytes) else words
        return printable(f"{code} {text.replace(password, '***') if password else text}"[:200])

    try:
        server = connect(channel, password, own_name)
        refused = server.sendmail(sender[1], list(recipients), _as_sent(mail))
    except smtplib.SMTPAuthenticationError:
        raise ChannelDown("the server refused the login. Check the user and password") from None
    except smtplib.SMTPNotSupportedError:
        remedy = "Check 'port' and 'security'"
        raise ChannelDown(f"the server does not offer STARTTLS or a login. {remedy}") from None
    except smtplib.SMTPRecipientsRefused as error:
        answer = reply(*next(iter(error.recipients.values())))
        is_final = all(code >= _FIRST_FINAL_CODE for code, _ in error.recipients.values())
        remedy = "Check 'to'" if is_final else "The next run tries again"
        problem = f"the server refused {', '.join(error.recipients)}: {answer}. {remedy}"
        raise NoRecipient(problem, is_final) from None
    except smtplib.SMTPResponseException as error:
        failure = MessageRefused if isinstance(error, smtplib.SMTPDataError) else ChannelDown
        remedy = "Set 'helo'" if isinstance(error, smtplib.SMTPHeloError) else "See its log"
        answer = reply(error.smtp_code, error.smtp_error)
        raise failure(f"the server answered {answer}. {remedy}") from None
    # The mail is accepted, so waiting for the server's goodbye could only cause a repeat.
    with suppress(OSError):
        server.putcmd("quit")
    server.close()
    if later := [to for to, (code, _) in refused.items() if code < _FIRST_FINAL_CODE]:
        problem = f"the server put off {', '.join(later)}: {reply(*refused[later[0]])}"
        raise MessageRefused(problem, tuple(recipients[to] for to in later))
    return f"the server refused {', '.join(refused)}. Check 'to'" if refused else None


def _graph(message: Message, config: Config, seconds: float) -> bytes | None:
    """None if it fails in any way, because the words matter more."""
    if not message.events:
        return None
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
    subject = message.title
    # A name that looks like an encoded word is encoded too, or readers would decode it.
    is_plain = subject.isascii() and "=?" not in subject
    mail["Subject"] = subject if is_plain else Header(subject, "utf-8").encode()
    mail["Date"] = formatdate(localtime=True)
    mail["Message-ID"] = f"<{message.id}@{message.host}>"
    if message.type in ("update", "reminder", "close"):
        mail["In-Reply-To"] = mail["References"] = f"<{message.thread}-open@{message.host}>"
    mail["X-Rrdwrap-Severity"] = message.severity
    mail["Auto-Submitted"] = "auto-generated"
    return mail


def _as_sent(mail: MIMEMultipart) -> bytes:
    return mail.as_bytes(policy=mail.policy.clone(linesep="\r\n", max_line_length=0))
