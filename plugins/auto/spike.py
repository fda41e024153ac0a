"""How large a series' ordinary spikes are: in general, lately, and at this time of day."""

import cython
from cython import bint, cfunc, declare, double, longlong, p_double, pointer, void
from cython.cimports.libc.math import fabs
from cython.cimports.rrdwrap_plugins.auto.spike import (
    GAUGES,
    HABIT_ROOM,
    PAIR,
    SAMPLE,
    Gauge,
    Spikes,
)
from cython.cimports.rrdwrap_plugins.auto.window import clip

# In samples: those needed before judging, and the memories of the usual and the latest noise.
LEARNING_SPIKES = declare(double, 100)
USUAL_MEMORY = declare(double, 2000)
LATE_MEMORY = declare(double, 60)
# The share of residuals beyond the tail, and the tail's relative move for each of them.
TAIL_SHARE = declare(double, 0.01)
TAIL_PACE = declare(double, 0.02)
# A residual counts this much towards the other side's tail.
OTHER_SIDE = declare(double, 0.5)
# The limit grows with this power of the latest noise.
UNREST_POWER = declare(double, 0.7)
# A spike must be this many times those that recur at its time.
HABIT_FACTOR = declare(double, 1.6)
SMALLEST_TAIL = declare(double, 1e-3)


def knows_spikes(spikes: pointer[Spikes]) -> bint:
    return spikes.learned >= LEARNING_SPIKES


def enter_slot(spikes: pointer[Spikes], slot: longlong, per_day: longlong) -> None:
    """Find the peak that two of the last three days had within an hour of this time."""
    if slot == spikes.slot:
        return
    hour = per_day // 24
    for up in range(2):
        peaks = spikes.peaks[up]
        for skipped in range(min(slot - spikes.slot, HABIT_ROOM)):
            peaks[(slot - skipped) % HABIT_ROOM] = 0
        largest = second = 0.0
        for age in range(1, 4):
            peak = 0.0
            for near in range(slot - age * per_day - hour, slot - age * per_day + hour + 1):
                peak = max(peak, peaks[near % HABIT_ROOM])
            second = max(second, min(largest, peak))
            largest = max(largest, peak)
        spikes.habits[up] = second
    spikes.slot = slot


def spike_limit(spikes: pointer[Spikes], gauge: cython.int, up: bint, factor: float) -> float:
    own = spikes.gauges + gauge
    return max(factor * own.tails[up] * own.unrest, HABIT_FACTOR * spikes.habits[up], SMALLEST_TAIL)


def is_habit(spikes: pointer[Spikes], residual: float) -> bint:
    """Whether spikes of about this size recur at this time, and stand clear of the noise."""
    up = 1 if residual > 0 else 0
    habit = spikes.habits[up]
    return habit > 2 * spikes.gauges[SAMPLE].tails[up] and fabs(residual) < 1.1 * habit


@cfunc
def learn_residual(gauge: pointer[Gauge], residual: float, share: float, learned: float) -> void:
    size = fabs(residual)
    # Each tail steps up when passed and creeps down otherwise, so it settles on the quantile.
    pace = max(TAIL_PACE, LEARNING_SPIKES / 5 / learned)
    for up in range(2):
        tail: float = gauge.tails[up]
        if learned <= LEARNING_SPIKES:
            tail = 3.5 * gauge.usual
        else:
            seen = size if up == (residual > 0) else OTHER_SIDE * size
            tail *= 1 + pace * (1 - share if seen > tail * gauge.unrest else -share)
        gauge.tails[up] = max(tail, SMALLEST_TAIL)
    most = 10 * gauge.usual + 0.1
    gauge.usual += (min(size, most) - gauge.usual) / min(learned, USUAL_MEMORY)
    gauge.lately += (min(size, 4 * gauge.usual) - gauge.lately) / min(learned, LATE_MEMORY)
    gauge.unrest = ((gauge.lately + 1e-9) / (gauge.usual + 1e-9) + 0.1) ** UNREST_POWER


def learn_residuals(spikes: pointer[Spikes], residuals: p_double, step: float) -> None:
    """Learn from a sample's residual by each gauge. Alerts count too, so bursts raise the tail."""
    spikes.learned += 1
    # With few samples a day, the incidents themselves would make up the tail.
    single = TAIL_SHARE * clip(step / 600, 1, 2)
    for gauge in range(GAUGES):
        # Pairs overlap, so each spike is in two of them.
        share = 2 * single if gauge == PAIR else single
        residual = residuals[gauge]
        learn_residual(spikes.gauges + gauge, residual, share, spikes.learned)
        peaks = spikes.peaks[1 if residual > 0 else 0]
        peaks[spikes.slot % HABIT_ROOM] = max(peaks[spikes.slot % HABIT_ROOM], fabs(residual))
