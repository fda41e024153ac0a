"""Real listeners on loopback. Each can be taken down, and brought back at the same address."""

import base64
import email
import email.policy
import json
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading
import time
import urllib.request
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from typing import NamedTuple

import pytest

needs_alertmanager = pytest.mark.skipif(
    not shutil.which("prometheus-alertmanager"), reason="Alertmanager is not installed"
)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return outcome


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def finish_request(self, request, address):
        if self.owner.implicit_tls:
            with self.owner.implicit_tls.wrap_socket(request, server_side=True) as secured:
                super().finish_request(secured, address)
        else:
            super().finish_request(request, address)

    def handle_error(self, request, address):
        """Clients that hang up are part of the tests."""


class TcpListener:
    """Keeps each line that it is sent. With an `implicit_tls` context, it speaks only TLS."""

    implicit_tls = None

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.server.owner.received += [line.decode() for line in self.rfile]

    def __init__(self):
        self.port, self.received, self.server = free_port(), [], None

    def up(self):
        self.server = _Server(("127.0.0.1", self.port), self.Handler)
        self.server.owner = self
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def down(self):
        if self.server:
            self.server.shutdown()
            self.server.server_close()
            self.server = None


class Trickle(TcpListener):
    """Never finishes its answer, and is never silent for long enough for a socket's timeout."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while self.server.owner.server:
                self.wfile.write(b"2")
                time.sleep(0.1)


class Request(NamedTuple):
    path: str
    headers: dict
    body: dict
    status: int


class Http(TcpListener):
    """`answer` gives the status for a body."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            owner = self.server.owner
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}")
            status = owner.answer(body)
            owner.received.append(Request(self.path, self.headers, body, status))
            self.send_response(status, f"about {self.path}")
            self.send_header("Location", owner.location)
            for name, value in {**owner.headers, "Content-Length": "0"}.items():
                self.send_header(name, value)
            self.end_headers()

        do_GET = do_POST

        def log_message(self, *arguments):
            pass

    def __init__(self):
        super().__init__()
        self.url = f"http://127.0.0.1:{self.port}"
        self.answer, self.location, self.headers = lambda body: 200, "/", {}

    @property
    def accepted(self):
        return [request.body for request in self.received if request.status == 200]


class Smtp(TcpListener):
    """Enough of RFC 5321, with STARTTLS if given a `tls` context, and AUTH PLAIN or LOGIN.

    Like many real ones, it refuses a greeting that is no full name or address.
    """

    class Handler(socketserver.StreamRequestHandler):
        def say(self, line):
            self.connection.sendall(f"{line}\r\n".encode())

        def ask(self):
            self.say("334 ")
            return self.rfile.readline()

        def password(self, method, given=None):
            if method == "LOGIN":
                return base64.b64decode([given or self.ask(), self.ask()][1]).decode()
            return base64.b64decode(given or self.ask()).decode().split("\0")[2]

        def handle(self):
            owner, recipients = self.server.owner, []
            self.say("220 ready")
            while line := self.rfile.readline().decode().strip():
                verb = line.split()[0].upper()
                if verb in ("EHLO", "HELO") and "." not in line:
                    self.say("504 need a fully-qualified name")
                elif verb == "EHLO":
                    owner.greetings.append(line.split()[1])
                    starttls = "250-STARTTLS\r\n" * bool(owner.tls)
                    self.say(f"250-hello\r\n{starttls}250 AUTH {owner.methods}")
                elif verb == "STARTTLS":
                    self.say("220 go on")
                    self.connection = owner.tls.wrap_socket(self.connection, server_side=True)
                    self.rfile = self.connection.makefile("rb")
                elif verb == "AUTH":
                    password = self.password(*line.split()[1:])
                    owner.logins.append((password, isinstance(self.connection, ssl.SSLSocket)))
                    self.say("235 welcome" if password == owner.password else f"535 not {password}")
                elif verb == "RCPT" and "nobody" in line:
                    self.say("550 no such user")
                elif verb == "RCPT" and line[9:-1] in owner.put_off:
                    self.say("450 try later")
                elif verb == "DATA":
                    self.say("354 go on")
                    lines = iter(self.rfile.readline, b".\r\n")
                    raw = b"".join(item.removeprefix(b".") for item in lines)
                    mail = email.message_from_bytes(raw, policy=email.policy.default)
                    mail.recipients, mail.raw = recipients, raw
                    owner.received.append(mail)
                    self.say("250 queued")
                else:
                    recipients += [line[9:-1]] * (verb == "RCPT")
                    self.say("250 ok")

    def __init__(self):
        super().__init__()
        self.tls, self.password, self.logins = None, "", []
        self.methods, self.greetings, self.put_off = "PLAIN", [], set()


class Datagrams:
    """Syslog's usual sockets: a unix one at `path`, or else UDP."""

    def __init__(self, path=None):
        self.path, self.port, self.socket, self._lines = path, free_port(), None, []

    def up(self):
        self.socket = socket.socket(
            socket.AF_UNIX if self.path else socket.AF_INET, socket.SOCK_DGRAM
        )
        self.socket.bind(str(self.path) if self.path else ("127.0.0.1", self.port))
        self.socket.setblocking(False)
        return self

    def down(self):
        if self.socket:
            self.socket.close()

    @property
    def received(self):
        with suppress(BlockingIOError):
            while True:
                self._lines.append(self.socket.recv(65536).decode())
        return self._lines


class Alertmanager:
    """The real one, which passes what it would tell people to `receiver`."""

    def __init__(self, folder, receiver):
        self.folder, self.port, self.process = folder, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}"
        route = {
            "receiver": "hook",
            "group_by": ["..."],
            "group_wait": "0s",
            "group_interval": "1s",
        }
        hook = {"name": "hook", "webhook_configs": [{"url": receiver.url}]}
        folder.mkdir(exist_ok=True)
        (folder / "alertmanager.yml").write_text(json.dumps({"route": route, "receivers": [hook]}))

    def up(self):
        arguments = [
            f"--config.file={self.folder}/alertmanager.yml",
            f"--storage.path={self.folder}/alertmanager",
            f"--web.listen-address=127.0.0.1:{self.port}",
            "--cluster.listen-address=",
        ]
        command = ["prometheus-alertmanager", *arguments]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_for(self._answers)
        return self

    def down(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def alerts(self):
        with urllib.request.urlopen(f"{self.url}/api/v2/alerts", timeout=10) as answer:
            return json.load(answer)

    def _answers(self):
        with suppress(OSError):
            return self.alerts() is not None
        return False
