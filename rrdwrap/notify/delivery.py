"""Empties the outbox. Each channel has its own process and lock, so none waits for another."""

import fcntl
import os
import time
from functools import partial

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.errors import FileError
from rrdwrap.files.safe import open_own
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels import ChannelDown, MessageRefused, attempt
from rrdwrap.store import Database, outbox
from rrdwrap.workers.forked import Forked


def deliver(config: Config) -> list[FileError]:
    """Send what waits, and record why a channel failed. Returns errors of the state folder."""
    busy = []
    with Database(config.state_folder(), "w") as database, database.transaction():
        for channel in config.notify.channel:
            if _due(database, channel):
                busy.append(channel)
            else:
                outbox.record_problem(database, channel.name, "")
    senders = [Forked(partial(_drain_alone, channel, config)) for channel in busy]
    errors = []
    for sender in senders:
        try:
            sender.result()
        except FileError as error:
            errors.append(error)
        except OSError as error:
            errors.append(FileError.from_os_error(error.filename or config.state_folder(), error))
    return errors


def _due(database: Database, channel: Channel) -> list[Message]:
    messages = outbox.waiting_messages(database, channel.name)
    if channel.type != "alertmanager":
        return messages
    # It tells nobody of an alert that resolves as it arrives, so such a closing waits for a run.
    new = {message.thread for message in messages if message.type == "open"}
    messages = [item for item in messages if item.type == "open" or item.thread not in new]
    return messages + outbox.standing_openings(database, channel.name)


def _drain_alone(channel: Channel, config: Config) -> None:
    path = os.path.join(config.state_folder(), f"channel-{channel.name}.lock")
    lock = open_own(path, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # it goes with this process
    except BlockingIOError:
        return
    with Database(config.state_folder(), "w") as database:
        problem = _drain(database, channel, config)
        with database.transaction():
            outbox.record_problem(database, channel.name, problem)


def _drain(database: Database, channel: Channel, config: Config) -> str:
    """No message is begun after one timeout, so a channel never takes much more than two."""
    deadline = time.monotonic() + channel.timeout
    problem, stuck = "", set()
    for message in _due(database, channel):
        if time.monotonic() > deadline:
            break
        if message.thread in stuck:
            continue
        database.close()
        try:
            problem = attempt(message, channel, config) or problem
        except ChannelDown as error:
            return str(error)
        except MessageRefused as error:
            problem = str(error)
            stuck.add(message.thread)
            with database.transaction():
                outbox.record_refusal(database, channel.name, message)
        else:
            with database.transaction(durable=True):
                outbox.record_sent(database, channel.name, message, time.time())
    return problem
