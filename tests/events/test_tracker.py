from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rrdwrap.columns import ADOPTED, EXPECTED, FLAG, ONSET, SCORE
from rrdwrap.detector import blank_scores, make_samples
from rrdwrap.events.tracker import Rules, Tracker
from rrdwrap.verdict.grader import Grader
from rrdwrap.watch.description import Description

TEMPLATE = {"file": "a.rrd", "ds": "in", "detector": "dta", "kind": "drop"}


def follow(flags, *, values=None, span=1, adopted=(), onset=0, cuts=(), **rules):
    samples = make_samples(np.full(len(flags), 40.0) if values is None else values, 10, 10, span)
    scores = blank_scores(len(flags))
    scores[:, FLAG], scores[:, EXPECTED], scores[:, ONSET] = flags, 100, onset
    scores[:, SCORE] = np.abs(flags) * (1 + np.arange(len(flags)))
    scores[list(adopted), ADOPTED] = 1
    events, episode = {}, None
    for a, b in pairwise(sorted({0, *cuts, len(flags)})):
        part = samples[a:b], scores[a:b]
        grader = Grader(Description(), 10)
        tracker = Tracker(TEMPLATE, Rules(**rules), 10, *part, _none, grader, episode)
        tracker.follow()
        events |= {event.id: event for event in tracker.events}
        episode = tracker.episode
    return list(events.values())


def _none(row):
    return {}


def test_a_run_of_flags_is_one_event_with_estimated_edges_and_its_peak_score():
    (event,) = follow([0, 0, -1, -1, -1, 0], onset=1)
    assert (event.kind, event.start, event.detected_at, event.end) == ("drop", 20, 30, 50)
    assert (event.baseline, event.value, event.change) == (100, 40, -0.6)
    assert (event.opening_score, event.score, event.outcome) == (3, 5, "recovered")


def test_adoption_closes_an_event_and_a_flag_that_stays_opens_the_next():
    first, second = follow([1, 1, 1, 1], adopted=[2])
    assert (first.end, first.outcome, second.start, second.end) == (30, "adopted", 30, None)


def test_a_filled_sample_opens_nothing():
    assert follow([0, 1, 1, 0], span=[1, 0, 0, 1]) == []
    assert follow([0, 1, 1, 0], span=[1, 0, 1, 1])[0].detected_at == 30


def test_an_event_on_a_coarse_row_is_detected_when_the_row_ends():
    assert follow([0, 1, 1, 1, 1, 1], span=6)[0].detected_at == 60


def test_rules_delay_or_prevent_an_event():
    flags = [0, -1, -1, -1, 0]
    assert follow(flags, direction="rise") == follow(flags, min_duration=31) == []
    assert follow(flags, min_change=0.61) == follow(flags, min_amount=61) == []
    assert len(follow(flags, min_amount=60)) == 1
    (late,) = follow(flags, min_duration=30, min_change=0.6, direction="drop")
    assert (late.start, late.detected_at) == (20, 40)


@given(
    st.lists(st.tuples(st.sampled_from([-1, 0, 1]), st.floats(0, 200)), min_size=12, max_size=12),
    st.sets(st.integers(0, 11)),
    st.sets(st.integers(0, 11), max_size=2),
    st.sampled_from([{}, {"min_duration": 20}, {"min_change": 0.5}]),
)
def test_any_split_gives_the_same_events(rows, cuts, adopted, rules):
    flags, values = zip(*rows, strict=True)
    options = {"values": values, "adopted": adopted, **rules}
    assert follow(flags, cuts=cuts, **options) == follow(flags, **options)
