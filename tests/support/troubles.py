"""Series held in memory, with a description, and the events that the verdict finds in them."""

from itertools import pairwise

import numpy as np

from rrdwrap.analysis.follower import Follower
from rrdwrap.analysis.model import model_for
from rrdwrap.config import Treatment, Watch
from rrdwrap.detector import make_samples
from rrdwrap.events.event import in_order
from rrdwrap.times import HOUR
from rrdwrap.verdict.archives import HeldArchives
from rrdwrap.watch.description import Description, Quantity
from tests.support.rrds import MONDAY, STEP

STANDARD = Treatment(detectors=("auto",))
UNKNOWN = Description()
SPACE = Quantity(name="space-used", unit="%", bad="rise", fills=True)
DISK = Description(quantity=SPACE, capacity=100, least_change=5)
# In hours after the first Monday's midnight: ten o'clock on the fourth Tuesday.
T = 22 * 24 + 10


def follower_for(values, description=UNKNOWN, step=STEP, treatment=STANDARD):
    """A follower that has seen nothing, and the samples to feed it."""
    samples = make_samples(values, step, MONDAY + step)
    model = model_for(treatment, step, quantity=description.quantity)
    watch = Watch("value", "value", treatment, description=description)
    archives = HeldArchives(samples.copy(), step)
    return Follower("a.rrd", watch, model, model.new_state(), archives=archives), samples


def judged(values, description=UNKNOWN, step=STEP, treatment=STANDARD, cuts=()):
    follower, samples = follower_for(values, description, step, treatment)
    for first, stop in pairwise(sorted({0, *cuts, len(samples)})):
        follower.feed(samples[first:stop])
    return sorted(follower.events.values(), key=in_order)


def told(*arguments, **options):
    return [event for event in judged(*arguments, **options) if event.severity != "notice"]


def until(hour, step=STEP):
    """The rows whose intervals begin before that hour."""
    return slice(round(hour * HOUR / step))


def hour_of(time, step=STEP):
    """When the interval of the row with this stamp began, in hours."""
    return (time - step - MONDAY) / HOUR


def ramp(at, start, length, first, last):
    return np.interp(at, [start, start + length], [first, last])
