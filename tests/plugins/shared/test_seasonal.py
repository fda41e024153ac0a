from functools import partial

import numpy as np
import pytest

from rrdwrap.columns import EXPECTED, FLAG, LEVEL, LOWER, UPPER
from rrdwrap.detector import create_detector, make_samples
from rrdwrap.detector.conformance import CHECKS
from rrdwrap.detector.specimens import changes
from rrdwrap.times import DAY

ROWS, MONDAY = 288, 4 * DAY
both = pytest.mark.parametrize("name", ["dta", "plateau"])


def office(days=35, seed=0):
    """Busy by day, and at half of that on weekends. It starts on a Monday."""
    day = np.arange(days * ROWS) / ROWS
    busy = np.sin(np.pi * day) ** 2 * np.where(day % 7 >= 5, 0.5, 1)
    return (20 + 100 * busy) * np.random.default_rng(seed).lognormal(0, 0.08, len(day))


def hours(day, first, stop):
    return slice(day * ROWS + first * 12, day * ROWS + stop * 12)


def run(name, values, seasonal=True):
    detector = create_detector(name, 300, {"seasonal": seasonal})
    scores, state = detector.run(make_samples(values, 300, MONDAY))
    return scores, detector.evidence(state)


def openings(scores, after=14):
    return [(row, flag) for row, flag, _, _ in changes(scores) if flag and row >= after * ROWS]


def test_dta_removes_the_pattern_unless_told_not_to_and_plateau_when_told():
    assert create_detector("dta", 300).seasonal
    assert not create_detector("plateau", 300).seasonal


@both
@pytest.mark.parametrize(
    ("day", "factor"), [(23, 0.4), (23, 2.2), (26, 0.4), (26, 2.2), (28, 0.3), (28, 2.2)]
)
def test_shift_within_the_daily_range_is_the_only_event(name, day, factor):
    values, shift = office(), hours(day, 8, 15)
    values[shift] *= factor
    ((row, flag),) = openings(run(name, values)[0])
    assert shift.start < row < shift.start + 40 and flag == np.sign(factor - 1)


def test_printed_dta_misses_that_shift():
    values = office()
    values[hours(23, 8, 15)] *= 0.4
    assert not openings(run("dta", values, seasonal=False)[0])


@both
def test_band_follows_the_day_and_the_weekend(name):
    scores = run(name, office())[0]
    for day, hour, usual in (30, 0, 20), (30, 12, 120), (33, 12, 70):
        lower, expected, upper = scores[hours(day, hour, 24).start, [LOWER, EXPECTED, UPPER]]
        assert expected == pytest.approx(usual, rel=0.1)
        assert 0.5 * usual < lower < expected < upper < 1.6 * usual


@both
def test_series_without_a_pattern_is_judged_as_printed(name):
    values = np.random.default_rng(1).normal(100, 5, 20 * ROWS)
    values[hours(15, 0, 8)] *= 0.3
    np.testing.assert_array_equal(run(name, values)[0], run(name, values, seasonal=False)[0])


@both
def test_dead_link_is_at_zero_and_its_evidence_is_in_its_own_terms(name):
    values = office()
    values[hours(23, 6, 24)] = 0
    scores, found = run(name, values[: hours(23, 0, 12).stop])
    assert set(scores[scores[:, FLAG] < 0, LEVEL][-24:]) == {0}
    assert found["baseline_mean" if name == "dta" else "lastmean"] == pytest.approx(120, rel=0.1)


@both
@pytest.mark.parametrize("factor", [0.3, 3])
def test_new_level_is_adopted_once_with_its_pattern(name, factor):
    values = office(49)
    values[22 * ROWS + 100 :] *= factor
    scores = run(name, values)[0]
    assert len(openings(scores)) == 1
    assert any(adopted for row, _, _, adopted in changes(scores) if row > 22 * ROWS)
    assert scores[hours(33, 12, 24).start, EXPECTED] == pytest.approx(70 * factor, rel=0.2)


def test_two_days_of_outage_leave_no_echo():
    values = office(49)
    values[hours(26, 6, 62)] = 0
    assert [flag for _, flag in openings(run("dta", values)[0])] == [-1]


def test_weekly_job_is_learned():
    values = office(42)
    for day in range(2, 42, 7):
        values[hours(day, 1, 7)] *= 5
    assert not openings(run("dta", values)[0], after=21)


@pytest.mark.parametrize("offset", [-60, -500])
def test_pattern_below_zero_is_measured_in_differences(offset):
    values = office() + offset
    values[hours(23, 8, 15)] -= 300
    assert [flag for _, flag in openings(run("dta", values)[0])] == [-1]


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_seasonal_plateau_conforms(check):
    check(partial(create_detector, "plateau", settings={"seasonal": True}))


@both
def test_split_runs_and_other_units_give_the_same_events_on_a_pattern(name):
    values = office()
    values[20 * ROWS : 25 * ROWS] *= 0.3
    values[::50] = np.nan
    detector = create_detector(name, 300, {"seasonal": True})
    whole, state, parts = run(name, values)[0], None, []
    for part in np.array_split(make_samples(values, 300, MONDAY), 97):
        scores, state = detector.run(part, state)
        parts.append(scores)
    np.testing.assert_array_equal(np.concatenate(parts), whole)
    assert openings(run(name, values * 1e9)[0]) == openings(whole) != []
