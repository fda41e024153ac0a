import numpy as np
import pytest

from rrdwrap.columns import EXPECTED, FLAG
from rrdwrap.detector import create_detector, make_samples
from rrdwrap.errors import UsageError
from tests.support.rrds import ROWS_PER_DAY as DAY
from tests.support.rrds import noisy


def run(values, **settings):
    detector = create_detector("burgess", 300, settings)
    scores, state = detector.run(make_samples(values, 300))
    return scores, detector.evidence(state)


@pytest.mark.parametrize(
    ("sigmas", "name"),
    [(0.5, "high_normal"), (1.6, "high_dev1"), (-2.7, "low_dev2"), (9, "high_anomaly")],
)
def test_deviation_class_follows_the_distance(sigmas, name):
    values = 100 + (-1.0) ** np.arange(15 * DAY + 2)
    values[-1] = 100 + sigmas
    assert run(values)[1]["class"] == name


def test_high_for_the_hour_but_low_for_the_recent_past_has_no_direction():
    values = noisy(15 * DAY + 24) * np.where(np.arange(15 * DAY + 24) % DAY < 48, 0.1, 1)
    values[-23:] = 45
    scores, evidence = run(values, period="1d")
    assert evidence["periodic_sigmas"] > 3 > 0 > evidence["local_sigmas"]
    assert evidence["class"] == "normal_anomaly"
    assert not scores[-24:, FLAG].any()


@pytest.mark.parametrize(("period", "nights"), [("1d", 2), ("1w", 8)])
def test_a_new_nightly_backup_becomes_normal(period, nights):
    rows = np.arange(42 * DAY)
    backup = (abs(rows % DAY - 36) < 18) & (rows > 14 * DAY)
    flags = run(noisy(42 * DAY) * np.where(backup, 9, 1), period=period)[0][:, FLAG]
    assert flags[14 * DAY : 15 * DAY].any()
    assert not flags[(14 + nights) * DAY :].any()


def test_one_outage_leaves_next_weeks_expectation_alone():
    values = noisy(22 * DAY)
    values[14 * DAY : 14 * DAY + 72] = values[21 * DAY : 21 * DAY + 72] = 0
    scores, _ = run(values)
    assert scores[21 * DAY + 36, [FLAG, EXPECTED]] == pytest.approx([-1, 100], rel=0.05)


def test_quiet_weekends_are_learned():
    weekend = np.arange(42 * DAY) // DAY % 7 > 4
    flags = run(noisy(42 * DAY, spread=0.05) * np.where(weekend, 0.4, 1))[0][:, FLAG]
    assert flags[: 7 * DAY].any()
    assert not flags[21 * DAY :].any()


def test_too_many_slots_are_refused():
    with pytest.raises(UsageError, match=r"burgess\.slot: .* Make the slot longer"):
        create_detector("burgess", 1, {"slot": "1s"})
