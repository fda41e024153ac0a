"""The checks that every detector must pass, ours and third parties' alike.

Each of CHECKS takes a factory, `step -> Detector`, and raises AssertionError on a breach:

    for check in CHECKS:
        check(lambda step: MyDetector(step=step))
"""

from collections.abc import Callable

import numpy as np

from rrdwrap.columns import (
    ADOPTED,
    CLOCK,
    EXPECTED,
    FLAG,
    LOWER,
    ONSET,
    SCORE,
    SPAN,
    UPPER,
    VALUE,
    Floats,
)
from rrdwrap.detector import specimens
from rrdwrap.detector.base import Detector
from rrdwrap.detector.specimens import WARM_UP, changes, require, run_guarded, same
from rrdwrap.times import DAY, HOUR

__all__ = ["CHECKS", "Factory"]

Factory = Callable[[int], Detector]
STEP = 300
LARGEST_STATE = 8 * 2**20


def check_awkward_input_is_safe(factory: Factory) -> None:
    """Unknowns, zeros, negatives, small integers and short series give well-formed scores."""
    for step in (1, 7, 60, STEP, 1800, 7 * HOUR, DAY):
        detector = factory(step)
        for name, samples in specimens.awkward(step).items():
            run_guarded(detector, samples, f"{name} at a step of {step} s")


def check_state_is_bounded(factory: Factory) -> None:
    """The state is one array of limited size, and nothing is written outside it."""
    for step in (1, STEP, DAY):
        state = factory(step).new_state()
        require(state.ndim == 1 and state.dtype == np.float64, "the state is not 1-D float64")
        require(state.nbytes <= LARGEST_STATE, f"the state is over 8 MiB at a step of {step} s")
    run_guarded(factory(STEP), specimens.eventful(STEP))


def check_causal(factory: Factory) -> None:
    """No output depends on a later sample."""
    detector, samples = factory(STEP), specimens.eventful(STEP)
    whole = detector.run(samples)[0]
    for cut in (5, len(samples) // 3, len(samples) * 5 // 7):
        other = samples.copy()
        other[cut:, VALUE] *= 7
        require(same(detector.run(other)[0][:cut], whole[:cut]), "later samples changed a score")


def check_scores_before_learning(factory: Factory) -> None:
    """A sample does not move the band that it is judged against."""
    detector, samples = factory(STEP), specimens.steady(STEP, WARM_UP + HOUR)
    state = detector.run(samples[:-12])[1]
    for row in samples[-12:]:
        other = row.copy()
        other[VALUE] *= 1.01
        moved = detector.run(other[None], state)[0]
        scores, state = detector.run(row[None], state)
        band = [EXPECTED, LOWER, UPPER]
        require(same(scores[0, band], moved[0, band]), "a sample moved its own expected value")


def check_any_split_equals_one_run(factory: Factory) -> None:
    """All that is learned is in the state, and the boundaries between runs do not matter."""
    for step in (60, STEP, 1800):
        samples = specimens.eventful(step)
        whole, final = factory(step).run(samples)
        random = np.random.default_rng(step)
        edges = np.flatnonzero(np.diff(whole[:, FLAG]))[:20]
        cuts = np.sort([0, 1, 2, *random.integers(len(samples), size=60), *edges, *edges + 1])
        detectors, state, parts = (factory(step), factory(step)), None, []
        for index, part in enumerate(np.split(samples, cuts)):
            scores, state = detectors[index % 2].run(part, state)
            parts.append(scores)
        require(same(np.concatenate(parts), whole), f"split runs score differently at {step} s")
        require(state is not None and same(state, final), "split runs end in a different state")


def check_repeatable(factory: Factory) -> None:
    """Nothing is random, and one series leaves no trace on the next."""
    detector, samples = factory(STEP), specimens.eventful(STEP)
    first = detector.run(samples)[0]
    detector.run(specimens.steady(STEP, 2 * DAY))
    require(same(detector.run(samples)[0], first), "the same input gave different scores")


def check_unit_free(factory: Factory) -> None:
    """Multiplying the input by 1e-6 or 1e9 gives the same events."""
    detector = factory(STEP)
    for samples in (specimens.eventful(STEP), specimens.mostly_zero(STEP)):
        events = changes(detector.run(samples)[0])
        for factor in (1e-6, 1e9):
            scaled = samples.copy()
            scaled[:, VALUE] *= factor
            require(changes(detector.run(scaled)[0]) == events, f"x {factor:g} changed the events")


def check_constants_are_quiet(factory: Factory) -> None:
    """A constant raises nothing, even with rounding errors in it."""
    detector, samples = factory(STEP), specimens.steady(STEP, WARM_UP)
    rounding = 1 + 1e-13 * (np.arange(len(samples)) > 0.9 * len(samples))
    for level in (0, 0.1, -3, 7e12):
        samples[:, VALUE] = level * rounding
        require(not detector.run(samples)[0][:, FLAG].any(), f"the constant {level} was flagged")


def check_shift_is_flagged_and_dated(factory: Factory) -> None:
    """A large shift opens an event of the right sign, whose ONSET points back at the shift."""
    detector, start = factory(STEP), WARM_UP // STEP
    for factor, sign in ((0.1, -1), (4, 1)):
        scores = run_guarded(detector, specimens.shifted(STEP, factor, DAY))
        opened = _opening(scores, start)
        require(scores[opened, FLAG] == sign, f"a shift by x {factor} has the wrong sign")
        error = abs(opened - scores[opened, ONSET] - start) * STEP
        require(error <= HOUR, f"ONSET misses the start of a shift by {error:.0f} s")


def check_lasting_level_is_adopted(factory: Factory) -> None:
    """A level that lasts becomes normal, and its event closes as ADOPTED."""
    detector, start = factory(STEP), WARM_UP // STEP
    for factor in (0, 0.2, 4):
        scores = run_guarded(detector, specimens.shifted(STEP, factor, 14 * DAY))
        _opening(scores, start)
        require(not scores[-3 * DAY // STEP :, FLAG].any(), f"x {factor} is flagged for ever")
        require(scores[start:, ADOPTED].any(), f"x {factor} lasted, but was never ADOPTED")


def check_windows_are_durations(factory: Factory) -> None:
    """The same settings take about as long to open and to close an event at any step."""
    timings = []
    for step in (120, 1200):
        scores, start = (
            factory(step).run(specimens.shifted(step, 0.1, 10 * DAY))[0],
            WARM_UP // step,
        )
        opened = _opening(scores, start)
        closed = opened + np.argmax(np.append(scores[opened:, FLAG], 0) == 0)
        timings.append(np.array([opened - start, closed - start]) * step)
    alike = np.maximum(*timings) <= 3 * np.minimum(*timings) + 3 * HOUR
    require(alike.all(), f"seconds to open and close: {timings[0]} at 2m, {timings[1]} at 20m")


def check_flag_holds_across_unknowns(factory: Factory) -> None:
    """An unknown sample has no score, and neither opens nor closes an event."""
    detector, samples = factory(STEP), specimens.shifted(STEP, 0.1, DAY)
    gap = _opening(detector.run(samples)[0], WARM_UP // STEP) + 1
    samples[gap : gap + 24, VALUE] = samples[-3 * DAY // STEP :][:48, VALUE] = np.nan
    scores = detector.run(samples)[0]
    unknown = np.flatnonzero(np.isnan(samples[:, VALUE]))
    require(same(scores[unknown, FLAG], scores[unknown - 1, FLAG]), "an unknown changed FLAG")
    require(np.isnan(scores[unknown, SCORE]).all(), "an unknown sample has a SCORE")


def check_filled_samples_open_nothing(factory: Factory) -> None:
    """A sample with SPAN 0 was copied from another week, so it is no reason for an alert."""
    samples, start = specimens.shifted(STEP, 0.1, DAY), WARM_UP // STEP
    samples[start:, SPAN] = 0
    flags = factory(STEP).run(samples)[0][start - 1 :, FLAG]
    require(not np.any((np.diff(flags) != 0) & (flags[1:] != 0)), "a filled sample opened an event")


def check_coarse_rows_do_not_hide_noise(factory: Factory) -> None:
    """Noise that consolidation had averaged away is no news when the fine rows begin."""
    detector = factory(STEP)
    samples, start = specimens.steady(STEP, WARM_UP + 2 * DAY, noise=0.25), WARM_UP // STEP
    usual = detector.run(samples)[0][start:]
    for span in (6, 25 / 3, 24):
        scores = run_guarded(detector, specimens.consolidated(samples, start, span))[start:]
        extra = np.mean(scores[:, FLAG] != 0) - np.mean(usual[:, FLAG] != 0)
        require(extra <= 0.01, f"after rows of SPAN {span:.3g}, ordinary noise was flagged")


def check_seasons_follow_the_clock(factory: Factory) -> None:
    """A detector that expects a daily habit still does when the UTC offset changes."""
    detector, expects, start = factory(STEP), [], WARM_UP // STEP
    for offset in (0, -6 * HOUR):
        samples = specimens.steady(STEP, WARM_UP + DAY)
        samples[start:, CLOCK] += offset
        busy = abs(samples[:, CLOCK] % DAY - 10 * HOUR) < 2 * HOUR
        samples[busy, VALUE] *= 3
        high = detector.run(samples)[0][start:, EXPECTED] > 200
        expects.append(np.mean(high == busy[start:]))
    require(expects[0] < 0.95 or expects[1] > 0.9, "the hour of the day was not taken from CLOCK")


def _opening(scores: Floats, start: int) -> int:
    """The first row from `start` on at which an event opens."""
    rows = [row for row, flag, _, _ in changes(scores) if flag and row >= start]
    require(rows, "a large and lasting shift was not flagged")
    return rows[0]


CHECKS: tuple[Callable[[Factory], None], ...] = tuple(
    check for name, check in list(globals().items()) if name.startswith("check_")
)
