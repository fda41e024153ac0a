import pytest

from rrdwrap.events.event import PATTERNS, Event
from rrdwrap.wording.evidence import explain_event

TRAFFIC = {"baseline": 1e6, "value": 25e4, "change": -0.75, "unit": "bit/s", "scale": 8}
DISK = {"kind": "rise", "baseline": 60, "value": 91, "change": 0.52, "unit": "%", "scale": 1}
BY_PATTERN = {
    "outage": ({"value": 0, "change": -1}, "It fell to 0 bit/s"),
    "surge": ({"kind": "rise", "value": 5e7, "change": 49}, "400 Mbit/s, against the expected 8"),
    "flapping": ({}, "in and out of trouble"),
    "shift": ({"unit": "°C", "scale": 2e-5}, "It fell to 5 °C, against the expected 20 °C."),
    "creep": ({"evidence": {"per_day": -1e5}}, "by about 800 kbit/s a day, down to 2 Mbit/s"),
    "ceiling": ({}, "cut off flat at 2 Mbit/s"),
    "filling": (DISK | {"full_at": 86400}, "will be full at about 1970-01-02 00:00"),
    "limit": (DISK | {"evidence": {"limit_passed": 90}}, "over its stated limit of 90 %, to 91 %"),
    "frozen": ({"kind": "gap"}, "It stored 2 Mbit/s again and again"),
    "missing": ({"kind": "gap", "value": None}, "stored no values"),
}


def event(**fields):
    common = {"file": "f", "ds": "d", "detector": "auto", "kind": "drop", "start": 0}
    return Event(**common | {"detected_at": 600} | TRAFFIC | fields)


def test_an_event_is_told_in_its_unit_and_without_the_detectors_terms():
    evidence = {
        "limit": 7e5,
        "limit_set_by": "the least change that counts",
        "evidence_for_a_drop": 1,
    }
    live = {
        "worst": 0,
        "latest": 9e5,
        "severity": "critical",
        "reason": "It is the lowest in a year.",
    }
    assert explain_event(event(evidence=evidence, **live).closed(7200, "recovered")) == [
        "It fell to 2 Mbit/s, which is 75 % below the expected 8 Mbit/s.",
        "That began at about 1970-01-01 00:00, and was found 10m later, at 1970-01-01 00:10.",
        "Anything down to 5.6 Mbit/s would have been ordinary, "
        "since a smaller change is too slight to matter.",
        "At its worst it was 0 bit/s, and it came back to 7.2 Mbit/s.",
        "It was critical. It is the lowest in a year.",
        "It recovered at 1970-01-01 02:00, after 2h.",
    ]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_each_pattern_has_its_own_words_even_without_figures(pattern):
    fields, words = BY_PATTERN[pattern]
    assert words in explain_event(event(pattern=pattern, **fields))[0]
    bare = event(pattern=pattern, baseline=None, value=None, change=None)
    assert not any(flaw in " ".join(explain_event(bare)) for flaw in ("None", "  ", " .", " ,"))


def test_another_detectors_levels_are_in_the_unit_and_its_other_figures_are_not():
    found = event(detector="plateau", evidence={"lastmean": 1e6, "threshold": 2.0})
    assert "The figures behind that: mean before 8 Mbit/s, threshold 2." in explain_event(found)
