import numpy as np
import pytest

from rrdwrap.config import Treatment, Watch
from rrdwrap.detector.base import make_samples
from rrdwrap.evaluation import Injector, Labeller, Window, simulated_path
from rrdwrap.evaluation.entropy import conditional_entropy, entropies
from rrdwrap.events.tracker import Rules
from rrdwrap.series import Series
from rrdwrap.times import HOUR
from tests.support.rrds import noisy

STEP = 1800


def as_series(values):
    return Series("v", STEP, make_samples(values, STEP))


def labels(*shifts, level=100.0, labeller=None):
    values = noisy(2000, level)
    for first, stop, factor in shifts:
        values[first:stop] *= factor
    found = (labeller or Labeller()).windows(as_series(values))
    return [(start // STEP, end // STEP + 1, kind) for start, end, kind in found]


@pytest.mark.parametrize("level", [1e-6, 1, 1e9])
def test_lasting_changes_are_labelled_to_the_sample_in_any_unit(level):
    found = labels((100, 110, 0.4), (500, 540, 1.7), (1990, 2000, 0), level=level)
    assert found == [(100, 110, "drop"), (500, 540, "rise"), (1990, 2000, "drop")]


def test_small_changes_brief_ones_and_huge_spikes_are_not_events():
    assert labels((100, 150, 0.6), (300, 305, 0.05), (700, 701, 1e20), (900, 950, np.nan)) == []


def test_events_closer_than_the_minimum_duration_are_one():
    found = labels((100, 110, 0.2), (115, 125, 0.2), (140, 150, 0.2))
    assert found == [(100, 125, "drop"), (140, 150, "drop")]


def test_the_minimum_size_and_duration_can_be_lowered():
    assert labels((100, 103, 0.7), labeller=Labeller(HOUR, 0.2)) == [(100, 103, "drop")]


@pytest.mark.parametrize("values", [[], [1.0], [0.0] * 50, [np.nan] * 50])
def test_an_empty_or_dead_series_has_no_labels_and_no_suggestions(values):
    assert Labeller().windows(as_series(values)) == []
    found = entropies(np.array(values))
    assert (found.size, found.order) == (None, None)


def test_the_labeller_finds_most_of_what_the_simulation_planted():
    series, planted = simulated_path(1)
    found = Labeller().windows(series)
    hits = [any(w.start <= p.end and p.start <= w.end for w in found) for p in planted]
    assert len(planted) > 5 and np.mean(hits) >= 0.8


def test_conditional_entropy_of_a_cycle_falls_to_nothing_at_its_order():
    states = np.tile([0, 0, 1, 1], 1000)
    found = [conditional_entropy(states, order) for order in range(3)]
    assert found == pytest.approx([1, 1, 0], abs=1e-3)


@pytest.mark.parametrize(("factor", "size"), [(0.58, 0.4), (0.28, 0.7)])
def test_the_suggested_size_lies_just_inside_the_lasting_changes(factor, size):
    values = noisy(20_000, spread=0.08)
    assert entropies(values).size is None
    for first in range(0, 20_000, 1000):
        values[first : first + 40] *= factor
    assert size - 0.2 <= entropies(values).size <= size


@pytest.mark.parametrize("level", [100, -100])
def test_injection_changes_exactly_its_windows_in_their_direction(level):
    series, watch = as_series(np.full(2000, level)), Watch("v", "v", Treatment())
    changed, windows = Injector().case("a.rrd", watch, series, 500 * STEP)
    expected = np.zeros(2000)
    for start, end, kind in windows:
        expected[start // STEP : end // STEP + 1] = -1 if kind == "drop" else 1
    assert set(expected[500:]) == {-1, 0, 1} and not expected[:500].any()
    assert (np.sign(changed.values - series.values) == expected).all()


def test_injection_follows_its_options_and_passes_over_zeros():
    watch = Watch("v", "v", Treatment(rules=Rules("drop")))
    series = as_series(np.repeat([0.0, 100.0], 1000))
    changed, windows = Injector(0.25, 2 * HOUR).case("a.rrd", watch, series, 0)
    assert set(changed.values) == {0, 75, 100}
    assert windows == [Window(w.start, w.start + 3 * STEP, "drop") for w in windows]
    assert windows[0].start >= 1000 * STEP


def test_a_shift_that_would_be_lost_in_the_swings_is_planted_only_if_its_size_is_given():
    watch = Watch("v", "v", Treatment())
    wild = as_series(np.repeat(np.resize([1.0, 30.0, 1000.0], 42), 48))
    assert Injector(0.5).case("a.rrd", watch, wild, 500 * STEP).windows
    steady = as_series(noisy(len(wild.values)))
    planted = [len(Injector().case("a.rrd", watch, s, 500 * STEP).windows) for s in (wild, steady)]
    assert planted[0] < 0.7 * planted[1]
