import dataclasses

import numpy as np
import pytest

from rrdwrap.config import Treatment
from rrdwrap.events.tracker import Rules
from rrdwrap.watch.description import Description, Limits
from tests.support.patterns import between, hours, jitter
from tests.support.troubles import DISK, T, follower_for, hour_of, judged, ramp, told, until

AT = hours(30)
LIMITED = Description(warning=Limits(high=80), critical=Limits(high=90))


def levels(*stages):
    """75, and then each level from its number of hours after T."""
    values = np.full(len(AT), 75.0)
    for hour, level in stages:
        values[T + hour <= AT] = level
    return values * jitter(AT, 0.004)


def test_warning_then_critical_is_one_event_that_is_never_adopted():
    values = levels((0, 83), (120, 93), (150, 70))
    (early,) = judged(values[until(T + 0.25)], LIMITED)
    assert (early.pattern, early.severity, early.evidence["limit_passed"]) == (
        "limit",
        "warning",
        80,
    )
    (event,) = judged(values, LIMITED)
    assert (event.id, event.severity, event.evidence["limit_passed"]) == (early.id, "critical", 90)
    assert (event.outcome, hour_of(event.end)) == ("recovered", T + 150)


def test_a_low_limit_is_a_drop_whatever_changes_the_rules_ask_for():
    picky = Treatment(detectors=("auto",), rules=Rules("rise", min_change=0.5))
    (event,) = judged(levels((0, 65)), Description(warning=Limits(low=70)), treatment=picky)
    assert (event.kind, event.pattern) == ("drop", "limit")


@pytest.mark.parametrize("profile", ["sustained", "sensitive", "latency"])
def test_every_profile_keeps_to_stated_limits(profile):
    treatment = Treatment(detectors=("auto",), profile=profile)
    events = judged(levels((0, 93), (4, 75)), LIMITED, treatment=treatment)
    assert [e.severity for e in events if e.pattern == "limit"] == ["critical"]


def test_hovering_at_the_limit_is_one_event():
    values = np.where(between(AT, T, 48), 80, 70) * jitter(AT, 0.015)
    (event,) = judged(values, LIMITED)
    assert hour_of(event.end) == pytest.approx(T + 48, abs=1)


def test_always_over_the_limit_is_one_notice_that_hides_nothing():
    at = hours(70)
    values = 83 * jitter(at, 0.01)
    (event,) = judged(values, LIMITED)
    assert (event.pattern, event.severity, event.excused) == ("limit", "notice", True)
    _, worse = judged(np.where(between(at, T, 5), 95, values), LIMITED)
    assert (worse.severity, hour_of(worse.end)) == ("critical", T + 5)


def test_a_limit_that_the_nightly_peak_has_begun_to_pass_is_soon_a_notice():
    values = np.where((AT > T) & between(AT % 24, 2, 0.5), 83, 75) * jitter(AT, 0.004)
    severities = [event.severity for event in judged(values, LIMITED)]
    assert severities == ["warning"] * 3 + ["notice"] * 4
    stays = np.where(AT > 29 * 24 + 2, 83, values)
    assert judged(stays, LIMITED)[-1].severity == "warning"


def test_a_disk_that_fills_past_its_limits_is_one_event():
    disk = dataclasses.replace(DISK, warning=Limits(high=92), critical=Limits(high=98))
    (event,) = told(ramp(AT, T, 48, 60, 100), disk)
    assert (event.pattern, event.severity) == ("filling", "critical")


def test_an_outage_ends_when_the_series_is_no_longer_watched_for_drops():
    values = levels((0, 0))
    follower, samples = follower_for(values)
    follower.feed(samples[until(T + 1)])
    rises = Treatment(detectors=("auto",), rules=Rules("rise"))
    follower.model = follower_for(values, treatment=rises)[0].model
    follower.feed(samples[until(T + 1).stop :])
    assert [event.outcome for event in follower.events.values()] == ["adopted"]


def test_a_dismissed_trouble_opens_again_only_if_it_gets_more_severe():
    follower, samples = follower_for(levels((0, 83), (120, 93)), LIMITED)
    middle, late = until(T + 72).stop, until(T + 119).stop
    follower.feed(samples[:middle])
    follower.episodes["auto"] = follower.episodes["auto"].dismissed()
    follower.events.clear()
    follower.feed(samples[middle:late])
    assert follower.events == {}
    follower.feed(samples[late:])
    assert [event.severity for event in follower.events.values()] == ["critical"]
