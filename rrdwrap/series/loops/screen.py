"""The loops that look at raw samples before any detector does: counter resets, and gaps."""

import cython
from cython.cimports.libc.math import NAN, fabs, isnan
from cython.cimports.rrdwrap.columns import ADOPTED, FLAG, ONSET, SCORE, SPAN, VALUE

Resets = cython.struct(
    peak=cython.double,  # the largest recent rate; it halves in about a week
    seen=cython.double,  # accepted samples
    held=cython.double,  # stored rows withheld in a row
    signed=cython.double,  # 1 once a negative rate has been accepted
)
Gaps = cython.struct(
    known=cython.double,  # known samples so far
    length=cython.double,  # unknown samples in a row
    flag=cython.double,
    habit=cython.double,  # recent gaps, as a count that decays over a week
    longest=cython.double,  # the longest of them, decaying likewise
)
RESETS_SIZE = cython.sizeof(Resets) // 8
GAPS_SIZE = cython.sizeof(Gaps) // 8

WEEK = cython.declare(cython.double, 604800)
# No counter advances this far in one row, but a 64-bit reset that is read as a wrap does.
IMPOSSIBLE_COUNT = cython.declare(cython.double, 2.0**54)
# A smaller jump is left alone, so that a real burst on an error counter is seen.
SUSPECT_COUNT = cython.declare(cython.double, 2.0**24)
SUSPECT_RATIO = cython.declare(cython.double, 10)
# One bad reading is shared between two rows unless the poller is exactly on the step.
RESET_ROWS = cython.declare(cython.double, 2)
HABITUAL_GAPS = cython.declare(cython.double, 2)
LONGEST_HABIT = cython.declare(cython.double, 86400)


def mask_resets(state: cython.double[::1], samples: cython.double[:, ::1], step: float) -> None:
    """Make unknown the brief, huge or negative rates that a counter's reset leaves."""
    s = cython.cast(cython.pointer[Resets], cython.address(state[0]))
    decay = 1 - min(0.5, 0.7 * step / WEEK)
    jump: cython.bint
    suspect: cython.bint
    for i in range(samples.shape[0]):
        rate = samples[i, VALUE]
        if isnan(rate):
            continue
        span = max(samples[i, SPAN], 1.0)
        count = fabs(rate) * step * span
        # A coarse row dilutes the jump by its span.
        jump = (fabs(rate) - s.peak) * span > SUSPECT_RATIO * s.peak and fabs(rate) > 2 * s.peak
        suspect = (jump and count > SUSPECT_COUNT) or (rate < 0 and s.signed == 0)
        if count > IMPOSSIBLE_COUNT or (suspect and s.seen > 0 and s.held < RESET_ROWS - 1e-6):
            samples[i, VALUE] = NAN
            s.held += 1 / span
            continue
        s.held = s.held if suspect else 0
        s.seen += 1
        s.peak = max(s.peak * decay, fabs(rate))
        s.signed = 1 if rate < 0 else s.signed


def flag_gaps(
    state: cython.double[::1],
    samples: cython.double[:, ::1],
    scores: cython.double[:, ::1],
    step: float,
    shortest: float,
    expires_after: float,
) -> None:
    """Flag runs of `shortest` unknown samples or more, unless the series often has such runs."""
    s = cython.cast(cython.pointer[Gaps], cython.address(state[0]))
    decay = 1 - min(0.5, step / WEEK)
    for i in range(samples.shape[0]):
        if isnan(samples[i, VALUE]) or samples[i, SPAN] == 0:
            s.length += 1
            needed = max(shortest, 2 * s.longest) if s.habit > HABITUAL_GAPS else shortest
            scores[i, SCORE] = s.length / needed
            if s.length > expires_after:
                scores[i, ADOPTED] = s.flag
                s.flag = 0
            elif s.flag == 0 and s.length >= needed and s.known >= shortest:
                scores[i, ONSET] = s.length - 1
                s.flag = 1
        else:
            if s.length >= shortest and s.known > 0:
                s.habit += 1
                s.longest = max(s.longest, min(s.length, LONGEST_HABIT / step))
            s.habit *= decay
            s.longest *= decay
            s.known += 1
            s.length = s.flag = 0
        scores[i, FLAG] = s.flag
