"""What ks, kalman, afd, burgess and wavelet must all do, beyond the conformance suite."""

import numpy as np
import pytest
import rrdtool
from scipy.signal import lfilter

from rrdwrap.columns import ADOPTED, EXPECTED, FLAG, LEVEL, ONSET
from rrdwrap.detector import create_detector, make_samples
from rrdwrap.detector.specimens import consolidated
from tests.support.rrds import ROWS_PER_DAY as DAY
from tests.support.rrds import make_rrd, noisy, row_time, with_outage

pytestmark = pytest.mark.parametrize("name", ["ks", "kalman", "afd", "burgess", "wavelet"])


def run(name, values, **settings):
    return create_detector(name, 300, settings).run(make_samples(values, 300))[0]


def edges(scores):
    return np.flatnonzero(np.diff(scores[:, FLAG])) + 1


@pytest.mark.parametrize("level", [100, -100, 1e300])
def test_an_outage_is_one_event_dated_at_both_ends(name, level):
    values, outage = with_outage(hours=8)
    scores = run(name, values / 100 * level)
    opened, closed = edges(scores)
    assert scores[opened, FLAG] == -np.sign(level)
    assert opened - scores[opened, ONSET] == outage.start
    assert closed - scores[closed, ONSET] == outage.stop
    assert scores[opened, [EXPECTED, LEVEL]] / level == pytest.approx([1, 0.2], abs=0.03)


def test_an_outage_that_deepens_and_eases_stays_one_event(name):
    values, outage = with_outage(hours=20, factor=0.6)
    values[outage][60:120] = 0
    assert len(edges(run(name, values))) == 2


def test_the_end_of_an_adopted_level_is_a_new_event_at_once(name):
    values = noisy(10 * DAY)
    values[5 * DAY : 8 * DAY + 60] *= 0.3
    scores = run(name, values)
    opened, adopted, reopened = edges(scores)
    assert (adopted - opened, scores[adopted, ADOPTED]) == (3 * DAY, 1)
    assert (scores[reopened, FLAG], reopened - scores[reopened, ONSET]) == (1, 8 * DAY + 60)


def test_brief_or_small_changes_are_silent(name):
    values = noisy(8 * DAY, spread=0.005)
    values[3 * DAY : 3 * DAY + 6] = 0
    values[5 * DAY : 6 * DAY] *= 0.9
    assert not len(edges(run(name, values)))
    assert len(edges(run(name, values, min_change=0.05))) == 2


@pytest.mark.parametrize("rate", [0, 0.003, 0.05, 0.5])
def test_an_error_counter_is_silent_until_errors_persist(name, rate):
    values = np.random.default_rng(1).poisson(rate, 20 * DAY).astype(float)
    values[18 * DAY : 18 * DAY + 72] += 10
    opened, _ = edges(run(name, values))
    assert 18 * DAY < opened < 18 * DAY + 72


def test_a_spike_in_the_first_samples_does_not_blind_it(name):
    values, _ = with_outage(days=2)
    values[:2] = 1e12
    assert len(edges(run(name, values))) == 2


@pytest.mark.parametrize("span", [6, 24])
def test_an_outage_a_day_after_the_coarse_rows_end_is_found(name, span):
    values, outage = with_outage(days=15)
    samples = consolidated(make_samples(values, 300), outage.start - DAY, span)
    opened, _ = edges(create_detector(name, 300).run(samples)[0])
    assert outage.start < opened < outage.stop


def test_a_higher_threshold_lowers_the_score_in_proportion(name):
    values = noisy(3 * DAY)
    loose, strict = (run(name, values, threshold=k)[2 * DAY :, 0] for k in (0.5, 1))
    unvetoed = loose != 0.99
    np.testing.assert_allclose(loose[unvetoed], 2 * strict[unvetoed])
    assert strict.max() > 0


def test_the_statistic_decides_what_the_filters_let_through(name):
    rows = np.arange(40 * DAY)
    wandering = 100 + lfilter([1], [1, -0.9], noisy(len(rows), spread=0.05) - 100)
    cycling = noisy(len(rows), spread=0.05) * (1 + 0.3 * np.sin(2 * np.pi * rows / DAY))
    for day in range(10, 40):
        wandering[day * DAY :][:24] += 40 * (-1) ** day
        cycling[day * DAY + day * 37 % 200 :][:18] *= (0.3, 0.6, 0.68, 1.35, 1.5)[day % 5]
    lowest, default, highest = (
        sum(len(edges(run(name, values, **settings))) for values in (wandering, cycling))
        for settings in ({"threshold": 0.01}, {}, {"threshold": 1 if name == "ks" else 100})
    )
    assert lowest > default > highest == 0


def test_the_state_is_small(name):
    assert create_detector(name, 300).new_state().nbytes < 16 * 1024


def test_run_records_the_event_and_a_track(name, cli, tmp_path, state):
    values, outage = with_outage()
    cli("run", make_rrd(tmp_path / "a.rrd", values), "--detector", name)
    (event,) = cli.json("events", "--detector", name)
    assert (event["kind"], event["outcome"]) == ("drop", "recovered")
    assert abs(event["start"] - row_time(outage.start)) <= 300
    (track,) = state.rglob("*.rrd")
    period = (f"--start={row_time(outage.start)}", f"--end={row_time(outage.stop)}")
    _, sources, rows = rrdtool.fetch(str(track), "MAX", *period)
    assert max(row[sources.index(name)] or 0 for row in rows) >= 1
