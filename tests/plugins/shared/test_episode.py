"""All eight of the papers' detectors hold, close and adopt events by the same two settings."""

import pytest

from rrdwrap.detector import create_detector, make_samples
from rrdwrap.detector.specimens import changes
from tests.support.rrds import ROWS_PER_DAY as DAY
from tests.support.rrds import noisy

NAMES = ["plateau", "hw", "dta", "ks", "kalman", "afd", "burgess", "wavelet"]
pytestmark = pytest.mark.parametrize("name", NAMES)


def edges(name, values, **settings):
    return changes(create_detector(name, 300, settings).run(make_samples(values, 300))[0])


def test_a_break_shorter_than_hold_does_not_close_the_event(name):
    values = noisy(8 * DAY)
    values[5 * DAY :][:96] *= 0.2
    values[5 * DAY + 168 :][:96] *= 0.2
    (_, flag, _, _), (closed, _, onset, _) = edges(name, values, hold="7h")
    assert (flag, closed - onset) == (-1, 5 * DAY + 264)
    closed, _, onset, _ = edges(name, values, hold="2h")[1]
    assert closed - onset == 5 * DAY + 96


def test_a_level_is_adopted_when_its_event_is_as_old_as_adopt_after(name):
    values = noisy(9 * DAY)
    values[5 * DAY :] *= 0.2
    (opened, _, _, _), (closed, _, _, adopted) = edges(name, values, adopt_after="2d")
    assert (closed - opened, adopted) == (2 * DAY, 1)
