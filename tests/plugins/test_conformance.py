import runpy
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from rrdwrap.columns import ADOPTED, CLOCK, EXPECTED, FLAG, ONSET, SCORE, SPAN, TIME, VALUE
from rrdwrap.detector import conformance, create_detector, detector_names
from rrdwrap.detector.conformance import CHECKS
from rrdwrap.detector.registry import detector_class
from rrdwrap.errors import UsageError
from rrdwrap.times import DAY, HOUR

EXAMPLE = Path(__file__).parents[2] / "examples/third_party_detector"
Ratio = runpy.run_path(str(EXAMPLE / "rrdwrap_ratio.py"))["Ratio"]
every_check = pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)


def profiles_of(name):
    try:
        return sorted({"sustained", *detector_class(name).profiles})
    except UsageError:  # it then fails its own tests, and not the collection of all
        return ["sustained"]


@every_check
@pytest.mark.parametrize(
    ("name", "profile"), [(name, p) for name in detector_names() for p in profiles_of(name)]
)
def test_registered_detector_conforms(name, profile, check):
    check(partial(create_detector, name, profile=profile))


@every_check
def test_example_detector_conforms(check):
    check(lambda step: Ratio(step=step))


def spoiled(before=None, after=None):
    """The example detector, with a fault in what it is given or in what it returns."""

    @dataclass(frozen=True, kw_only=True)
    class Faulty(Ratio):
        def advance(self, state, samples, scores):
            samples = samples.copy()
            if before:
                before(samples)
            super().advance(state, samples, scores)
            if after and len(samples):
                after(samples, scores)

    return lambda step: Faulty(step=step)


def writes(column, value):
    def fault(samples, scores):
        scores[:, column] = value(samples, scores)

    return spoiled(after=fault)


def flags_jumps(samples, scores):
    """Believes the noise that the first rows show."""
    moves = np.abs(np.diff(samples[:, VALUE], prepend=samples[0, VALUE]))
    return moves > 10 * moves[:2000].mean()


def expects_by_utc_hour(samples, scores):
    return np.where(abs(samples[:, TIME] % DAY - 10 * HOUR) < 2 * HOUR, 300, 100)


@dataclass(frozen=True, kw_only=True)
class Hoarder(Ratio):
    def new_state(self):
        return np.zeros(self.rows(30 * DAY))


@dataclass(frozen=True, kw_only=True)
class Trespasser(Ratio):
    def advance(self, state, samples, scores):
        np.lib.stride_tricks.as_strided(state, shape=(len(state) + 1,))[-1] = 0


random = np.random.default_rng(1)
FAULTS = [
    ("awkward_input_is_safe", "negative SCORE", writes(SCORE, lambda x, _: x[:, VALUE])),
    ("awkward_input_is_safe", "IndexError", spoiled(before=lambda x: x[0, CLOCK])),
    ("state_is_bounded", "8 MiB", lambda step: Hoarder(step=step)),
    ("state_is_bounded", "outside the arrays", lambda step: Trespasser(step=step)),
    ("causal", "later samples", writes(SCORE, lambda x, _: np.nanmax(x[:, VALUE]))),
    ("scores_before_learning", "its own", writes(EXPECTED, lambda x, _: x[:, VALUE])),
    ("any_split_equals_one_run", "split runs", writes(SCORE, lambda x, _: np.arange(len(x)))),
    ("repeatable", "different scores", writes(SCORE, lambda x, _: random.random(len(x)))),
    ("unit_free", "changed the events", writes(FLAG, lambda x, _: x[:, VALUE] > 200)),
    ("constants_are_quiet", "was flagged", writes(FLAG, lambda x, _: x[:, VALUE] > x[0, VALUE])),
    ("shift_is_flagged_and_dated", "not flagged", writes(FLAG, lambda *_: 0)),
    ("shift_is_flagged_and_dated", "wrong sign", writes(FLAG, lambda _, s: -s[:, FLAG])),
    ("shift_is_flagged_and_dated", "ONSET", writes(ONSET, lambda _, s: 9 * s[:, ONSET])),
    ("lasting_level_is_adopted", "for ever", lambda step: Ratio(step=step, adopt_after=99 * DAY)),
    ("lasting_level_is_adopted", "never ADOPTED", writes(ADOPTED, lambda *_: 0)),
    ("windows_are_durations", "seconds to", lambda step: Ratio(step=step, confirm=36 * step)),
    (
        "flag_holds_across_unknowns",
        "changed FLAG",
        writes(FLAG, lambda x, s: s[:, FLAG] * np.isfinite(x[:, VALUE])),
    ),
    ("filled_samples_open_nothing", "filled", spoiled(before=lambda x: x[:, SPAN].fill(1))),
    ("coarse_rows_do_not_hide_noise", "ordinary noise", writes(FLAG, flags_jumps)),
    ("seasons_follow_the_clock", "CLOCK", writes(EXPECTED, expects_by_utc_hour)),
]


@pytest.mark.parametrize(("name", "message", "factory"), FAULTS, ids=[f[0] for f in FAULTS])
def test_faulty_detector_fails_its_check(name, message, factory):
    with pytest.raises(AssertionError, match=message):
        getattr(conformance, f"check_{name}")(factory)


def test_every_check_has_a_fault_that_it_catches():
    assert {f"check_{name}" for name, _, _ in FAULTS} == {check.__name__ for check in CHECKS}
