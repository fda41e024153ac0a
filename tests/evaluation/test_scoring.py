import pytest

from rrdwrap.evaluation import Score, Setting, Window
from rrdwrap.evaluation.scoring import merged, score
from rrdwrap.evaluation.tuning import best_setting, frontier
from rrdwrap.events import Event
from rrdwrap.times import DAY

WINDOW = Window(1000, 2000, "drop")


def alert(at, kind="drop", end=None):
    return Event(file="f", ds="v", detector="d", kind=kind, start=0, detected_at=at, end=end)


@pytest.mark.parametrize(
    ("alerts", "delays", "false", "repeats"),
    [
        ([], [], 0, 0),
        ([alert(1200)], [(200, 2)], 0, 0),
        ([alert(1200), alert(1900)], [(200, 2)], 0, 1),
        ([alert(2300)], [(1300, 13)], 0, 0),
        ([alert(2301)], [], 1, 0),
        ([alert(800)], [(0, 0)], 0, 0),
        ([alert(800, end=900)], [], 1, 0),
        ([alert(100)], [], 1, 0),
        ([alert(1200, "rise")], [], 1, 0),
        ([alert(1200, "gap"), alert(9000)], [], 0, 0),
    ],
)
def test_alerts_are_catches_repeats_or_false(alerts, delays, false, repeats):
    assert score(alerts, [WINDOW], (0, 5000), 100, 300) == Score(1, false, repeats, 0, delays)


def test_one_alert_catches_only_one_of_two_close_events():
    found = score([alert(2100)], [WINDOW, Window(2100, 3000)], (0, 5000), 100, 300)
    assert (found.events, found.caught) == (2, 1)


def test_an_event_across_the_split_counts_once_and_its_alert_is_not_false():
    early, late = (score([alert(1500)], [WINDOW], p, 100, 0) for p in ((0, 1100), (1100, 5000)))
    assert (early.events, early.caught, late) == (1, 1, Score())


def test_overlapping_labels_are_one_event():
    assert merged([Window(5, 9), Window(0, 6, "drop"), WINDOW]) == [Window(0, 9), WINDOW]


def test_the_best_setting_catches_most_within_the_budget():
    points = {"quiet": (1, 1), "fair": (3, 5), "worse": (2, 6), "loud": (4, 50)}
    scores = {
        Setting(name): Score(4, false, 0, 100 * DAY, [(0, 0)] * caught)
        for name, (caught, false) in points.items()
    }
    chosen = [best_setting(scores, budget).detector for budget in (0, 0.01, 0.1, 1)]
    assert chosen == ["quiet", "quiet", "fair", "loud"]
    assert [setting.detector for setting in frontier(scores)] == ["quiet", "fair", "loud"]
