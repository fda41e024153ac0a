"""Empties the outbox. Each channel has its own process and lock, so none waits for another."""

import dataclasses
import fcntl
import math
import os
import time
from functools import partial

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.errors import FileError
from rrdwrap.files.safe import open_own
from rrdwrap.incidents.message import Message
from rrdwrap.notify.channels import ChannelDown, MessageRefused, NoRecipient, attempt
from rrdwrap.notify.spare_copy import save_spare_copy
from rrdwrap.store import Database, outbox
from rrdwrap.times import DAY
from rrdwrap.workers.forked import Forked

LONGEST_WAIT = DAY
"""The most that a receiver can ask for."""


def deliver(config: Config) -> list[FileError]:
    """Send what waits, and record why a channel failed. Returns errors of the state folder."""
    busy = []
    with Database(config.state_folder(), "w") as database, database.transaction():
        for channel in config.notify.channel:
            if not _due(database, channel):
                outbox.record_problem(database, channel.name, "")
            elif not 0 < outbox.retry_time(database, channel.name) - time.time() <= LONGEST_WAIT:
                busy.append(channel)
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
    new = {message.thread for message in messages if message.type != "close"}
    messages = [item for item in messages if item.type != "close" or item.thread not in new]
    renewals = outbox.quiet_threads(database, channel.name, math.inf)
    return messages + [dataclasses.replace(message, was=None) for message in renewals]


def _drain_alone(channel: Channel, config: Config) -> None:
    path = os.path.join(config.state_folder(), f"channel-{channel.name}.lock")
    lock = open_own(path, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # it goes with this process
    except BlockingIOError:
        return
    with Database(config.state_folder(), "w") as database:
        try:
            problem, retry_at = _drain(database, channel, config), 0.0
        except ChannelDown as error:
            problem = str(error)
            retry_at = error.wait and time.time() + min(error.wait, LONGEST_WAIT)
        with database.transaction():
            outbox.record_problem(database, channel.name, problem, retry_at)
        save_spare_copy(database)


def _drain(database: Database, channel: Channel, config: Config) -> str:
    """No message is begun after one timeout, so a channel never takes much more than two."""
    deadline = time.monotonic() + channel.timeout
    problem, stuck = "", set()
    for message in _due(database, channel):
        if time.monotonic() > deadline:
            break
        if message.thread in stuck:
            continue
        owed = outbox.owed_recipients(database, channel.name, message)
        database.close()
        try:
            problem = _send(message, channel, config, owed) or problem
        except MessageRefused as error:
            problem = str(error)
            if not error.owed:  # one recipient's full mailbox holds nothing back from the others
                stuck.add(message.thread)
            with database.transaction(durable=True):
                outbox.record_refusal(database, channel.name, message, error.owed)
        else:
            with database.transaction(durable=True):
                outbox.record_sent(database, channel.name, message, time.time())
    return problem


def _send(message: Message, channel: Channel, config: Config, owed: list[str] | None) -> str | None:
    if owed is None:
        return attempt(message, channel, config)
    to = tuple(address for address in channel.to if address in owed)
    try:
        return attempt(message, dataclasses.replace(channel, to=to), config) if to else None
    except NoRecipient as error:
        if error.is_final:
            return str(error)
        raise MessageRefused(str(error), to) from None
