"""What the detectors made of one sample, found by playing the series' history again."""

import os
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rrdwrap.analysis.follower import Feed, Findings
from rrdwrap.columns import EXPECTED, LOWER, SCORE, SPAN, UPPER, VALUE, Floats
from rrdwrap.detector import Evidence
from rrdwrap.errors import FileError
from rrdwrap.events import Event
from rrdwrap.events.tracker import Episode
from rrdwrap.rrd import open_rrd
from rrdwrap.series.samples import read_samples
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.times import WEEK
from rrdwrap.tracks.design import score_source


@dataclass
class Moment:
    """`scores` and `evidence` are by detector. `events` are those of the whole history."""

    time: int
    stored: Floats
    """The sample as read, before maintenance and counter resets were masked."""
    recent: Findings
    """The last block, which ends at this time."""
    known_before: int
    scores: dict[str, Floats]
    evidence: dict[str, Evidence]
    episodes: dict[str, Episode]
    events: list[Event]
    muted: bool


def replay(feed: Feed, time: int) -> Moment:
    """`time` must be a sample that the file holds."""
    follower, step, model = feed.follower(), feed.step, feed.model
    first = first_sample(feed.rrd, step)
    if time < first:  # older than a first run reads, so only coarse rows are left
        first = max(step, time - 4 * WEEK // step * step)
    split = max(first, time - 511 * step)
    known = 0
    for start, end in ((first, split - step), (split, time)):
        for recent in feed.play(follower, start, end):
            known += int(np.isfinite(recent.samples[:, VALUE]).sum())
    names, stored = model.treatment.detectors, feed.read(time, time)
    muted = feed.muted(stored)
    evidence = {
        name: model.detectors[lane].evidence(follower.state[model.parts[lane]])
        for lane, name in enumerate(names)
    }
    episodes = dict(follower.episodes)
    for _ in feed.play(follower, time + step, last_sample(feed.rrd, step)):
        pass
    return Moment(
        time,
        stored[0],
        recent,
        known,
        {name: recent.lanes[lane, -1].copy() for lane, name in enumerate(names)},
        evidence,
        episodes,
        list(follower.events.values()),
        muted is not None and bool(muted[0]),
    )


def prefer_track(moment: Moment, feed: Feed, path: str) -> None:
    """The runs saw rows that may since have been averaged, so the figures that they kept win."""
    if not os.path.exists(path):
        return
    alerting = feed.watch.treatment.alerting
    wanted = [(name, score_source(name), SCORE) for name in moment.scores]
    wanted += [(alerting[0], "score", SCORE)] * (len(alerting) == 1)
    wanted += [
        (alerting[0], ds, column)
        for ds, column in (("expected", EXPECTED), ("lower", LOWER), ("upper", UPPER))
    ]
    with suppress(FileError), open_rrd(path) as track:
        for name, ds, column in wanted:
            if track.header.step == feed.step and ds in track.header.names:
                (row,) = read_samples(track, track.column(ds), feed.step, moment.time, moment.time)
                if row[SPAN] == 1 and np.isfinite(row[VALUE]):
                    moment.scores[name][column] = row[VALUE]
