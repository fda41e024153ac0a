"""The mean and deviation of a sliding window, and the least noise to assume in their place."""

from cython import declare, double, pointer
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.rrdwrap_plugins.shared.sliding import Floor, History, ring_of
from cython.cimports.rrdwrap_plugins.shared.views import whole

SD_PER_MOVE = declare(double, 0.886)  # for Gaussian noise
# A blip fills the whole of a coarse row, so it must be larger to count.
COARSE_FLOOR = declare(double, 2.5)
IDLE_SHARE = declare(double, 0.15)
RETURN_ROWS = declare(double, 3)  # that each return to 0 counts for


def close_block(h: pointer[History], slots: float) -> None:
    shift = h.pending_total / h.pending
    variance = max(h.pending_squares / h.pending - shift * shift, 0.0)
    if h.count > 8 and h.sd > 0:  # this average never drops a spike, so limit what one adds
        variance = min(variance, slots * h.sd * h.sd)
    h.within += (variance - h.within) / min(h.count + 1, slots / 2)
    remember_slot(h, h.mean + shift, slots)
    h.pending = h.pending_total = h.pending_squares = 0


def remember_slot(h: pointer[History], value: float, slots: float) -> None:
    ring = ring_of(h)
    slot = whole(h.slot)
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
        for i in range(whole(h.count)):
            h.total += ring[i] - value
            h.squares += (ring[i] - value) * (ring[i] - value)
    shift = h.total / h.count
    h.mean = h.anchor + shift
    h.sd = sqrt(max(h.squares - h.total * shift, 0.0) / max(h.count - 1, 1.0) + h.within)


def prime(h: pointer[History], mean: float, sd: float, slots: float) -> None:
    """Replace the window by a full one with this mean and deviation."""
    h.count = h.slot = h.within = 0
    h.pending = h.pending_total = h.pending_squares = 0
    for i in range(whole(slots)):
        remember_slot(h, mean + sd if i & 1 else mean - sd, slots)


def learn_coarseness(f: pointer[Floor], value: float, span: float, memory: float) -> None:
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


def coarse_noise(f: pointer[Floor], floor: float, jitter_share: float) -> float:
    """While the baseline still holds smoother rows, the noise is read from the newer ones."""
    floor *= COARSE_FLOOR if f.span > 1 else 1.0
    # Averaging spreads a counter's blips into what looks like a low, steady level.
    if f.zeros > IDLE_SHARE and f.coarse > 0:
        floor = max(floor, sqrt(f.power) * (1 if f.span > 1 or f.stale > 0 else 0.1))
    return max(floor, jitter_share * SD_PER_MOVE * f.jitter) if f.stale > 0 else floor
