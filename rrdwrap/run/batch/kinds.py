"""Series that are scored alike. One of each kind is planned, and stands for the others."""

import hashlib
from datetime import tzinfo
from functools import lru_cache

from rrdwrap.analysis.follower import Feed
from rrdwrap.analysis.model import Model
from rrdwrap.config import Config
from rrdwrap.rrd import Rrd
from rrdwrap.run.batch.loops.bench import Bench
from rrdwrap.store.states import state_heading
from rrdwrap.tracks.track import TrackExtender
from rrdwrap.watch.description import Description
from rrdwrap.watch.model import Treatment

UNLIKE_ANY = 0


class Kind:
    """What the stages in routine.py need in place of a series' own plan."""

    def __init__(self, feed: Feed) -> None:
        self.model, self.step, self.description = feed.model, feed.step, feed.watch.description
        self.detectors = feed.watch.treatment.detectors
        self.heading = heading_of(feed.model)
        self.bench, self.tracks = _tools(feed.model, feed.zone)


@lru_cache(maxsize=32)
def _tools(model: Model, zone: tzinfo | None) -> tuple[Bench, TrackExtender]:
    return Bench(model, zone), TrackExtender(model)


def kind_number(feed: Feed) -> int:
    """The same for all series whose quiet rows get the same scores from the same state."""
    watch = feed.watch
    if watch.treatment.gaps == "fill" or watch.description.capacity_from:
        return UNLIKE_ANY  # these read more than their own new rows
    return _digest(watch.treatment, watch.description.of_series("", ()), feed.model.checksum)


@lru_cache(maxsize=1024)
def _digest(treatment: Treatment, description: Description, model: int) -> int:
    traits = repr((treatment, description, model)).encode()
    return int.from_bytes(hashlib.blake2b(traits, digest_size=7).digest())


def learn_kinds(rrd: Rrd, config: Config, kinds: dict[int, Kind]) -> None:
    """Add the kinds of a file's series."""
    for watch in config.plan(rrd):
        if not watch.skip:
            feed = Feed(rrd, watch, config.zone)
            if (number := kind_number(feed)) not in kinds:
                kinds[number] = Kind(feed)


@lru_cache(maxsize=256)
def heading_of(model: Model) -> bytes:
    versions = (detector.state_version for detector in model.detectors)
    return state_heading(dict(zip(model.treatment.detectors, versions, strict=True)))
