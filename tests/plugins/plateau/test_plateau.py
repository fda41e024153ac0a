from collections import deque

import numpy as np
import pytest

from rrdwrap.columns import EXPECTED, LEVEL, SCORE, UPPER
from rrdwrap.detector import create_detector, make_samples, specimens
from rrdwrap.detector.specimens import changes
from rrdwrap.errors import UsageError
from rrdwrap.times import DAY, HOUR
from tests.support.rrds import noisy, with_outage


def events(values, **settings):
    return changes(create_detector("plateau", 300, settings).run(make_samples(values, 300))[0])


def by_the_book(values, production):
    """The published steps, for drops, up to the first event. Yields each history's mean and sd."""
    history, trigger = deque(values[:288], maxlen=288), deque()
    for value in values[288:]:
        mean, sd = np.mean(history), np.std(history, ddof=1)
        yield mean, sd
        if value >= mean - 2 * sd:
            history.append(value)
            if trigger:
                oldest = trigger.popleft()
                history.extend([oldest] * production)
        elif trigger.append(value) or len(trigger) == 36:
            if (mean - np.mean(trigger)) / mean > 0.33:
                return
            history.extend([] if production else trigger)
            trigger.clear()


@pytest.mark.parametrize("variant", ["paper", "slac2008"])
@pytest.mark.parametrize("seed", range(3))
def test_buffers_equal_a_plain_model_of_the_published_steps(variant, seed):
    values = noisy(1500, spread=0.05, seed=seed)
    values[500:560] *= 0.8
    values[1200:] *= 0.4
    detector = create_detector("plateau", 300, {"direction": "drop", "variant": variant})
    scores = detector.run(make_samples(values, 300))[0][288:]
    mean, sd = np.array(list(by_the_book(values, variant == "slac2008"))).T
    assert changes(scores)[0][:2] == (len(mean) - 1, -1)
    np.testing.assert_allclose(scores[: len(mean), EXPECTED], mean)
    np.testing.assert_allclose(scores[: len(mean), UPPER], mean + 2 * sd)


def test_outage_is_one_event_dated_at_both_ends():
    values, outage = with_outage()
    (opened, flag, onset, _), (closed, after, back, adopted) = events(values)
    assert (flag, after, adopted) == (-1, 0, 0)
    assert (opened - onset, closed - back) == (outage.start, outage.stop)
    assert opened - outage.start in (34, 35)


def test_outages_under_three_hours_apart_are_one_event():
    values, outage = with_outage(hours=12)
    values[outage.start + 60 : outage.start + 84] = 100
    assert [flag for _, flag, _, _ in events(values)] == [-1, 0]


@pytest.mark.parametrize(
    ("factor", "settings", "flags"),
    [
        (0.2, {"direction": "rise"}, []),
        (0.2, {"direction": "drop"}, [-1, 0]),
        (3, {"direction": "drop"}, []),
        (3, {}, [1, 0]),
        (0.75, {}, []),
        (0.75, {"threshold": 20}, [-1, 0]),
        (0.2, {"statistical_limit": 100}, []),
        (0.2, {"statistical_limit": 2}, [-1, 0]),
        (0.2, {"trigger": "7h"}, []),
    ],
)
def test_settings_decide_what_is_an_event(factor, settings, flags):
    assert [flag for _, flag, _, _ in events(with_outage(factor=factor)[0], **settings)] == flags


def test_evidence_at_the_opening_has_the_report_columns():
    values, outage = with_outage()
    detector, opened = create_detector("plateau", 300), events(values)[0][0]
    scores, state = detector.run(make_samples(values[: opened + 1], 300))
    found, triggers = detector.evidence(state), values[opened - 35 : opened + 1]
    assert found["trigger_values"] == pytest.approx(triggers)
    assert found["trigmean"] == pytest.approx(triggers.mean()) == scores[-1, LEVEL]
    assert found["trigstdev"] == pytest.approx(triggers.std(ddof=1))
    assert found["lastmean"] == pytest.approx(values[: outage.start].mean(), rel=0.01)
    assert found["laststdev"] == pytest.approx(2, rel=0.3)
    assert scores[-2, SCORE] < 1 <= scores[-1, SCORE]


@pytest.mark.parametrize(
    "settings",
    [
        {"history_length": 600, "trigger_length": "60", "threshold": 40},
        {"history_minutes": "600", "trigger_minutes": 60.0, "threshold": "40%"},
        {"history_buffer_length": "10h", "trigger": "60 minutes", "threshold": 0.4},
    ],
)
def test_slac_spellings_mean_the_same(settings):
    plateau = create_detector("plateau", 300, settings)
    assert (plateau.history, plateau.trigger, plateau.threshold) == (10 * HOUR, HOUR, 0.4)


@pytest.mark.parametrize("key", ["defaults", "preset"])
def test_slacs_production_settings_lie_under_the_users_own(key):
    plateau = create_detector("plateau", 300, {key: "slac2008", "sensitivity": 3})
    assert (plateau.history, plateau.trigger, plateau.direction) == (5 * DAY, 6 * HOUR, "drop")
    assert (plateau.variant, plateau.threshold, plateau.sensitivity) == ("slac2008", 0.33, 3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "slac"}, "slac2008"),
        ({"trigger": 180}, "Write 180m for minutes"),
        ({"history": "1d", "history_length": 60}, "Keep one"),
    ],
)
def test_doubtful_settings_are_refused_with_a_remedy(settings, message):
    with pytest.raises(UsageError, match=message):
        create_detector("plateau", 300, settings)


def test_block_means_keep_the_deviation_of_single_samples():
    scores = create_detector("plateau", 60).run(specimens.steady(60, 2 * DAY, noise=0.1))[0]
    assert scores[-1, UPPER] - scores[-1, EXPECTED] == pytest.approx(20, rel=0.15)


def test_huge_spike_leaves_no_trace_once_out_of_the_history():
    values = noisy(700)
    values[100] = 1e18
    scores = create_detector("plateau", 300).run(make_samples(values, 300))[0]
    assert scores[420, UPPER] == pytest.approx(104, abs=1)
