"""A program of the user's, run without a shell, with the message as JSON on standard input."""

import os
import signal
import subprocess
from contextlib import suppress

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels import ChannelDown, MessageRefused


def send(message: Message, channel: Channel, config: Config) -> None:
    try:
        # Its output may hold its secrets, and cron would mail it.
        process = subprocess.Popen(
            channel.command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError as error:
        remedy = "Give the program's whole path, and each argument as its own item"
        raise ChannelDown(f"cannot start its command: {error.strerror}. {remedy}") from None
    try:
        process.communicate(f"{message.as_json()}\n".encode(), channel.timeout)
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    if process.returncode:
        remedy = "Run it by hand to see why"
        raise MessageRefused(f"its command exited with {process.returncode}. {remedy}")
