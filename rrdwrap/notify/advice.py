"""Where a message sends its reader next: the report's pages, and commands that work as pasted."""

import os
import pwd
import shlex
import sys
from contextlib import suppress
from functools import cached_property

from rrdwrap.config import Config, load_config
from rrdwrap.errors import RrdwrapError
from rrdwrap.incidents.message import host_name
from rrdwrap.wording.text import printable

_ON_EVERY_PATH = ("/usr/bin", "/usr/local/bin")


class Advice:
    def __init__(self, config: Config) -> None:
        self._config = config

    def link(self, incident: str = "") -> str:
        """An incident's page, or the front page. It is empty if the report has no address."""
        folder = self._config.notify.report_url.strip().removesuffix("index.html").rstrip("/")
        return folder and f"{folder}/{f'incidents/{incident}' if incident else 'index'}.html"

    def lines(self, link: str, commands: dict[str, str]) -> list[str]:
        """The end of a message. `commands` has the arguments for each purpose."""
        lines = ["", f"Graphs: {link}"] * bool(link) + ["", f"On {host_name()}{_as_user()}:"]
        for purpose, arguments in commands.items():
            lines += [f"# {purpose}", self.command(arguments)]
        return lines

    def command(self, arguments: str) -> str:
        return printable(f"{_program()} {arguments} {self._options}")

    @cached_property
    def _options(self) -> str:
        """The reader's shell has neither the job's variables nor its command line."""
        file, folder = self._config.file, self._config.state_folder()
        if not (file and os.path.isfile(file)):
            return shlex.join(["--state-dir", folder])
        with suppress(RrdwrapError):
            if load_config(file).state_dir == folder:
                return shlex.join(["--config", file])
        return shlex.join(["--config", file, "--state-dir", folder])


def _program() -> str:
    folder = os.path.dirname(sys.executable)
    if not os.path.isfile(script := os.path.join(folder, "rrdwrap")):
        return shlex.join([sys.executable, "-m", "rrdwrap"])
    return "rrdwrap" if folder in _ON_EVERY_PATH else shlex.quote(script)


def _as_user() -> str:
    with suppress(KeyError):
        return printable(f", as {pwd.getpwuid(os.geteuid()).pw_name}")
    return ""
