"""How the description and the past set the severity."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.config import Treatment
from rrdwrap.events import Event
from rrdwrap.verdict import Sign, graded
from rrdwrap.verdict.severity import RULES
from rrdwrap.watch.description import Description, Limits, Quantity
from tests.support.patterns import between, hours, jitter, office
from tests.support.troubles import DISK, T, judged, ramp

AT = hours(24)
STEADY = 100 * jitter(AT)


def shifted(factor, values=STEADY):
    return np.where(between(AT, T, 6), factor * values, values)


@pytest.mark.parametrize(
    ("values", "description", "severity", "reason"),
    [
        (shifted(0.5), Description(), "warning", "is large"),
        (shifted(1.55), Description(), "notice", "moderate"),
        (shifted(2), Description(least_change=500), "notice", "too small"),
        (shifted(0), Description(role="detail"), "notice", "detail"),
        (shifted(2), Description(role="detail", warning=Limits(high=150)), "warning", "limit"),
        (shifted(2, STEADY / 3), DISK, "notice", "room"),
        (
            shifted(1.22, 78 * jitter(AT, 0.002)),
            Description(quantity=Quantity(unit="%"), capacity=100),
            "warning",
            "is large",
        ),
    ],
)
def test_the_description_sets_the_severity(values, description, severity, reason):
    (event,) = judged(values, description)
    assert event.severity == severity
    assert reason in event.reason


def test_events_carry_the_host_quantity_and_role():
    (event,) = judged(
        shifted(0), Description(host="sw1", quantity=Quantity(name="x"), role="detail")
    )
    assert (event.host, event.quantity, event.role) == ("sw1", "x", "detail")


def test_an_irregular_series_must_do_more_to_be_heard():
    bursty = STEADY * np.where((np.arange(len(AT)) // 12) % 53 == 0, 9, 1) * jitter(AT, 0.3, 2)
    moods = np.repeat(np.random.default_rng(1).lognormal(0, 0.2, len(AT) // 12), 12)
    (event,) = judged(shifted(0.2, abs(bursty) * moods))
    assert (event.severity, event.excused) == ("notice", True)
    assert "irregular" in event.reason
    assert [event.severity for event in judged(shifted(60, abs(bursty) * moods))] == ["warning"]


@pytest.mark.parametrize(
    ("treatment", "factor", "severity"),
    [
        (Treatment(detectors=("auto",), profile="sustained"), 1.55, "warning"),
        (Treatment(detectors=("auto",), profile="sustained"), 0, "critical"),
        (Treatment(detectors=("auto",), parameters={"auto": {"change": 0.15}}), 1.3, "warning"),
        (Treatment(detectors=("plateau",)), 0.5, "warning"),
    ],
)
def test_another_profile_or_detector_is_taken_at_its_word(treatment, factor, severity):
    (event,) = judged(shifted(factor), treatment=treatment)
    assert (event.pattern, event.severity) == ("shift", severity)


def test_silence_is_graded_by_the_same_table_and_never_lower_than_before():
    stale = Event(file="a.rrd", ds="", detector="auto", kind="stale", start=0, detected_at=1)
    assert graded(stale).severity == "warning"
    assert graded(stale.changed(role="detail")).severity == "notice"
    host = graded(stale, Sign.WHOLE_HOST)
    assert host.severity == graded(host, least=host.severity).severity == "critical"


def test_the_manual_prints_the_table():
    page = (Path(__file__).parents[2] / "docs/reference/severity.md").read_text()
    cells = [line.split("|") for line in page.splitlines() if line.startswith("| `")]
    rows = [(row[1].strip(" `"), row[2].strip()) for row in cells]
    printed = [row for row in rows if row[0] in ("notice", "warning", "critical")][3:]
    assert printed == [(rule.severity, rule.reason) for rule in RULES]


def eventful(seed):
    at, random = hours(30), np.random.default_rng(seed)
    values = office(at, weekend=0.5) * jitter(at, seed=seed) * ramp(at, 500, 200, 1, 2)
    for factor in random.choice([0, 0.3, 0.6, 2, 8, np.nan], 10):
        values[between(at, random.uniform(200, 700), random.lognormal(1, 1))] *= factor
    return values


DESCRIPTIONS = st.sampled_from(
    [
        Description(),
        Description(warning=Limits(5, 150), critical=Limits(high=300), least_change=30),
        Description(quantity=DISK.quantity, capacity=230),
        Description(quantity=Quantity(name="loss"), capacity=900, least_change=150),
        Description(quantity=Quantity(change="difference"), least_change=20),
    ]
)


@settings(max_examples=15)
@given(st.integers(0, 1000), DESCRIPTIONS)
def test_any_split_gives_the_same_events_and_later_rows_only_add_to_them(seed, description):
    values = eventful(seed)
    whole = judged(values, description)
    cuts = np.random.default_rng(seed).integers(len(values), size=300).tolist()
    assert judged(values, description, cuts=cuts) == whole
    early = judged(values[: cuts[0]], description)
    assert [event.id for event in early] == [event.id for event in whole[: len(early)]]
    assert all(event in whole for event in early if event.end)
    spans = sorted((e.start, e.end or np.inf) for e in whole if e.pattern != "missing")
    assert all(end <= start for (_, end), (start, _) in pairwise(spans))


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_the_unit_does_not_matter(factor):
    def outline(values):
        return [(e.start, e.end, e.pattern, e.severity) for e in judged(values)]

    assert outline(eventful(1) * factor) == outline(eventful(1)) != []
