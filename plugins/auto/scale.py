"""How changes are measured: a log scale that is safe at zero, and the least change that counts."""

from cython import bint, declare, double, pointer
from cython.cimports.libc.math import asinh, copysign, exp, fabs, log, sinh, sqrt
from cython.cimports.rrdwrap_plugins.auto.scale import Grain, Scale, Size
from cython.cimports.rrdwrap_plugins.auto.window import clip

# Knees, in typical sizes. Ratios mean little for a series that crosses zero, so it stays linear.
KNEE = declare(double, 0.05)
TWO_SIDED_KNEE = declare(double, 5)
# A slot counts as this many times the geometric mean at most, so a glitch cannot set the scale.
GLITCH = declare(double, 20)
# A level nearer to zero than this, in knees, needs the same change as one at this size.
SMALLEST_LEVEL = declare(double, 0.2)
# Moves that it takes to begin to believe in a grain, and how many grains are trivial.
FEW_MOVES = declare(double, 4)
TRIVIAL_GRAINS = declare(double, 2)


def to_log(scale: pointer[Scale], value: float) -> float:
    return scale.gain * asinh(clip(value / scale.knee, -1e80, 1e80)) if scale.knee else 0


def from_log(scale: pointer[Scale], value: float) -> float:
    return scale.knee * sinh(clip(value / scale.gain, -200, 200)) if scale.knee else 0


def first_scale(value: float) -> Scale:
    return Scale(knee=KNEE * fabs(value), gain=1)


def learn_size(size: pointer[Size], value: float, memory: float) -> None:
    size.count = min(size.count + 1, memory)
    if value:
        size.nonzero = min(size.nonzero + 1, memory)
        size.log_size += (log(fabs(value)) - size.log_size) / size.nonzero
    most = GLITCH * exp(size.log_size)
    size.above += (clip(value, 0, most) - size.above) / size.count
    size.below += (clip(-value, 0, most) - size.below) / size.count


def fit_scale(size: pointer[Size], grain: pointer[Grain]) -> Scale:
    """The scale for a series that has not always been zero."""
    total = size.above + size.below
    two_sided = clip(10 * min(size.above, size.below) / total - 0.2, 0, 1)
    knee = KNEE + TWO_SIDED_KNEE * two_sided
    typical = clip(total, exp(size.log_size) / 1000, GLITCH * exp(size.log_size))
    return Scale(knee=max(knee * typical, trivial_move(grain) / 4), gain=sqrt(1 + knee * knee))


def learn_grain(grain: pointer[Grain], value: float, memory: float) -> None:
    move = fabs(value - grain.last)
    moved: bint = move > 1e-9 * fabs(value)
    grain.last = value
    grain.samples = min(grain.samples + 1, memory)
    grain.still += ((not moved) - grain.still) / grain.samples
    if moved and grain.samples > 1:
        grain.moves = min(grain.moves + 1, 100.0)
        grain.log_move += (log(move) - grain.log_move) / grain.moves


def trivial_move(grain: pointer[Grain]) -> float:
    """One more error or process is no news. Next to nothing for a series that always moves."""
    belief = grain.still**2 * max(grain.moves - FEW_MOVES, 0.0) / (grain.moves + FEW_MOVES)
    return TRIVIAL_GRAINS * belief * exp(grain.log_move)


def least_change(
    scale: pointer[Scale], grain: pointer[Grain], centre: float, side: float, change: float
) -> float:
    """The distance from `centre`, up (`side` 1) or down (-1), within which nothing is news."""
    change = max(change, 1e-6)  # so that rounding is never a change
    if not scale.knee:
        return change
    size = fabs(from_log(scale, centre))
    relative = to_log(scale, size + change * max(size, SMALLEST_LEVEL * scale.knee)) - fabs(centre)
    trivial = trivial_move(grain)
    if trivial < size * change / (1 + change):
        return relative
    outward = copysign(trivial, side * centre if centre else 1)
    if outward < 0 and size * TRIVIAL_GRAINS > 0.9 * trivial:
        outward = max(outward, -0.6 * size)  # from 1 to 0 is an outage, however often it blinks
    return max(relative, fabs(to_log(scale, size + outward) - fabs(centre)))
