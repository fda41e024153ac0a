"""Learns how punctual a file is, and so how long a silence of it means nothing."""

import math
from typing import NamedTuple

import numpy as np

from rrdwrap.config import Config
from rrdwrap.rrd import Archive, Rrd
from rrdwrap.run.context import Context
from rrdwrap.store.cursors import FileRecord
from rrdwrap.times import DAY, MINUTE, WEEK

# A file that stopped this long before it was first seen is past, not news.
LONG_DEAD = DAY
# A file must be seen on time this often before its host's silence is reported at once.
PUNCTUAL_SIGHTS = 2
POLLS_FOR_A_HOST, SHORTEST_PATIENCE = 3, 10 * MINUTE
POLLS_FOR_A_FILE = 4
# As with gaps, it takes three recent pauses to make a habit.
HABITUAL_PAUSES, LONGEST_PAUSE = 2, DAY


class Pace(NamedTuple):
    """These fields of a FileRecord."""

    changed_at: float
    advancing: bool
    dead: bool
    punctual: int = 0
    held: float = 0
    pause: float = 0
    pauses: float = 0


def pace_of(rrd: Rrd, finest: Archive, old: FileRecord | None, context: Context) -> Pace:
    """What is known once this run has seen the file."""
    step, age = finest.resolution, context.now - rrd.last_update
    is_on_time = age <= _least_patience(step)
    if not (old and old.last_update):
        return Pace(context.clock, age < context.config.stale_after, age > LONG_DEAD, is_on_time)
    if rrd.last_update == old.last_update:
        return Pace(*(getattr(old, name) for name in Pace._fields))
    held, pause, pauses = old.held, old.pause, old.pauses
    if held or pauses:
        fading = math.exp((old.changed_at - context.clock) / WEEK)
        held, pause, pauses = held * fading, pause * fading, pauses * fading
    # Only a pause that a run has witnessed counts: runs that were missed say nothing of the file.
    witnessed = min(context.previous_clock - old.changed_at, LONGEST_PAUSE)
    missed = min(rrd.last_update - old.last_update - step, LONGEST_PAUSE)
    if witnessed > 0 and missed > 0 and not (old.problem or old.dead):
        if _has_values(rrd, finest, old.last_update + 1 + int(min(witnessed, missed) / 2)):
            held = max(held, missed)
        elif witnessed >= _least_patience(step):
            pause, pauses = max(pause, witnessed), pauses + 1
    punctual = min(PUNCTUAL_SIGHTS, old.punctual + is_on_time)
    return Pace(context.clock, True, False, punctual, held, pause, pauses)


def patience_with(file: FileRecord, config: Config, *, whole_host: bool) -> int:
    """How long a file may be silent, by itself or together with the rest of its host."""
    patience = max(config.stale_after, POLLS_FOR_A_FILE * file.step)
    if config.stale_after_is_set:
        return patience
    if whole_host and file.punctual >= PUNCTUAL_SIGHTS:
        patience = _least_patience(file.step)
    habit = max(file.held, file.pause if file.pauses > HABITUAL_PAUSES else 0)
    return max(patience, round(2 * habit) + file.step)


def _least_patience(step: int) -> int:
    return max(SHORTEST_PATIENCE, POLLS_FOR_A_HOST * step)


def _has_values(rrd: Rrd, finest: Archive, moment: int) -> bool:
    """Whether the poller was at work at that time, so that only a cache kept its rows from us."""
    rows = rrd.fetch(finest, moment, moment + finest.resolution - 1).values
    return bool(np.isfinite(rows).any())
