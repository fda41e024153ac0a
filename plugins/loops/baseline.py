"""The mean and deviation of a sliding window, and the least noise to assume in their place."""

import cython
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.rrdwrap_plugins.loops.baseline import Floor, History

SD_PER_MOVE = cython.declare(cython.double, 0.886)  # for Gaussian noise
# A blip fills the whole of a coarse row, so it must be larger to count.
COARSE_FLOOR = cython.declare(cython.double, 2.5)
IDLE_SHARE = cython.declare(cython.double, 0.15)
RETURN_ROWS = cython.declare(cython.double, 3)  # that each return to 0 counts for


@cython.cfunc
@cython.exceptval(check=False)
def ring_of(h: cython.pointer[History]) -> cython.p_double:
    return cython.cast(cython.p_double, h + 1)


@cython.cfunc
@cython.exceptval(check=False)
def close_block(h: cython.pointer[History], slots: float) -> cython.void:
    shift = h.pending_total / h.pending
    variance = max(h.pending_squares / h.pending - shift * shift, 0.0)
    if h.count > 8 and h.sd > 0:  # this average never drops a spike, so limit what one adds
        variance = min(variance, slots * h.sd * h.sd)
    h.within += (variance - h.within) / min(h.count + 1, slots / 2)
    remember_slot(h, h.mean + shift, slots)
    h.pending = h.pending_total = h.pending_squares = 0


@cython.cfunc
@cython.exceptval(check=False)
def remember_slot(h: cython.pointer[History], value: float, slots: float) -> cython.void:
    ring = ring_of(h)
    slot = cython.cast(cython.Py_ssize_t, h.slot)
    gone = ring[slot] - h.anchor if h.count == slots else 0.0
    new = value - h.anchor
    ring[slot] = value
    h.count = min(h.count + 1, slots)
    h.slot = h.slot + 1 if h.slot + 1 < slots else 0
    h.total += new - gone
    h.squares += new * new - gone * gone
    # Rounding errors must not build up, nor outlive a huge value.
    if slot == 0 or gone * gone > 1e4 * h.squares:
        h.anchor, h.total, h.squares = value, 0, 0
        for i in range(cython.cast(cython.Py_ssize_t, h.count)):
            h.total += ring[i] - value
            h.squares += (ring[i] - value) * (ring[i] - value)
    shift = h.total / h.count
    h.mean = h.anchor + shift
    h.sd = sqrt(max(h.squares - h.total * shift, 0.0) / max(h.count - 1, 1.0) + h.within)


@cython.cfunc
@cython.exceptval(check=False)
def prime(h: cython.pointer[History], mean: float, sd: float, slots: float) -> cython.void:
    """Replace the window by a full one with this mean and deviation."""
    h.count = h.slot = h.within = 0
    h.pending = h.pending_total = h.pending_squares = 0
    for i in range(cython.cast(cython.Py_ssize_t, slots)):
        remember_slot(h, mean + sd if i & 1 else mean - sd, slots)


@cython.cfunc
@cython.exceptval(check=False)
def learn_coarseness(
    f: cython.pointer[Floor], value: float, span: float, memory: float
) -> cython.void:
    if span < 0.7 * f.span:
        f.stale, f.moves, f.jitter = memory, 0, 0
    elif f.stale > 0:
        f.stale -= 1
        f.moves += 1
        # A coarse row is repeated, so only one sample in `span` moves.
        f.jitter += (span * fabs(value - f.grain.last) - f.jitter) / max(f.moves, span)
    f.span = span
    if span > 1:
        f.coarse = min(f.coarse + 1, 7 * memory)
        # An outage reaches 0 once, but a counter whose blips are frequent keeps touching it.
        zero = 0.0 if value != 0 else 1.0 if f.grain.last == 0 else 1 + RETURN_ROWS * span
        f.zeros += (zero - f.zeros) / f.coarse
        f.power += (value * value - f.power) / f.coarse
    elif f.coarse > 0:
        f.coarse -= 1


@cython.cfunc
@cython.exceptval(check=False)
def coarse_noise(f: cython.pointer[Floor], floor: float, jitter_share: float) -> float:
    """While the baseline still holds smoother rows, the noise is read from the newer ones."""
    floor *= COARSE_FLOOR if f.span > 1 else 1.0
    # Averaging spreads a counter's blips into what looks like a low, steady level.
    if f.zeros > IDLE_SHARE and f.coarse > 0:
        floor = max(floor, sqrt(f.power) * (1 if f.span > 1 or f.stale > 0 else 0.1))
    return max(floor, jitter_share * SD_PER_MOVE * f.jitter) if f.stale > 0 else floor
