"""The simulated series of the conformance suite, and what holds for the scores of any series."""

import numpy as np

from rrdwrap.columns import (
    ADOPTED,
    CLOCK,
    FLAG,
    LOWER,
    ONSET,
    SCORE,
    SPAN,
    UPPER,
    VALUE,
    Floats,
)
from rrdwrap.detector.base import Detector, blank_scores, make_samples
from rrdwrap.times import DAY, HOUR

MONDAY = 1_700_438_400
WARM_UP = 22 * DAY
"""Long enough to see each hour of the week three times."""
_GUARD, _GUARD_CELLS = -12345.678, 64


def steady(step: int, seconds: int, noise: float = 0.02) -> Floats:
    """Gaussian noise about 100."""
    values = 100 * (1 + noise * np.random.default_rng(1).standard_normal(seconds // step))
    return make_samples(values, step, MONDAY + step)


def shifted(step: int, factor: float, seconds: int) -> Floats:
    """The warm-up, then a level `factor` times as high."""
    samples = steady(step, WARM_UP + seconds)
    samples[WARM_UP // step :, VALUE] *= factor
    return samples


def consolidated(samples: Floats, rows: int, span: float) -> Floats:
    """The same series with its first rows read from a coarser archive."""
    samples, groups = samples.copy(), (np.arange(rows) / span).astype(int)
    samples[:rows, VALUE] = (np.bincount(groups, samples[:rows, VALUE]) / np.bincount(groups))[
        groups
    ]
    samples[:rows, SPAN] = span
    return samples


def eventful(step: int) -> Floats:
    """Coarse rows, a daily cycle, outages, a lasting rise, spikes, gaps and a change of clock."""
    samples, random = steady(step, 24 * DAY, noise=0.04), np.random.default_rng(2)
    days = np.arange(len(samples)) * step / DAY
    samples[days > 12, CLOCK] += HOUR
    samples[:, VALUE] *= 1 + 0.1 * np.sin(2 * np.pi * samples[:, CLOCK] / DAY)
    for first, last, factor in ((5, 5.4, 0.2), (15.2, 15.6, 0.1), (17, 17.1, 5), (19, 24, 3)):
        samples[(days >= first) & (days < last), VALUE] *= factor
    samples[random.random(len(samples)) < 0.003, VALUE] *= 3
    samples = consolidated(samples, 7 * DAY // step, 25 / 3)
    samples[(random.random(len(samples)) < 0.02) | (abs(days - 10) < 0.2), VALUE] = np.nan
    samples[abs(days - 13) < 0.1, SPAN] = 0
    return samples


def mostly_zero(step: int) -> Floats:
    """An error counter: rare blips, and one bad day."""
    samples = steady(step, WARM_UP + 2 * DAY, noise=0.2)
    busy = np.random.default_rng(3).random(len(samples)) < 0.005
    busy[WARM_UP // step :][: DAY // step] = True
    samples[:, VALUE] *= busy
    return samples


def awkward(step: int) -> dict[str, Floats]:
    """Series that break careless arithmetic, by name."""
    rows, random = min(max(200, 9 * DAY // step), 3000), np.random.default_rng(4)
    noise, late = random.standard_normal(rows), np.arange(rows) > 0.8 * rows
    series = {
        "no samples": noise[:0],
        "one sample": noise[:1],
        "three samples": noise[:3],
        "only unknowns": noise * np.nan,
        "mostly unknowns": np.where(random.random(rows) < 0.9, np.nan, 5 + noise),
        "zeros, then ones": late * 1.0,
        "ones, then zeros": 1.0 - late,
        "negative values": noise - 50 - 100 * late,
        "values about zero": noise,
        "small integers": random.poisson(0.3 + 4 * late),
        "values of every size": np.sign(noise) * 10 ** random.uniform(-20, 20, rows),
    }
    tables = {name: make_samples(values, step, MONDAY) for name, values in series.items()}
    spans = random.choice([0, 1, 1.5, 24, 2016], rows)
    return {**tables, "mixed spans in 1970": make_samples(9 + noise, step, -DAY, spans)}


def require(condition: object, breach: str) -> None:
    """Like `assert`, but not removed by `python -O`."""
    if not condition:
        raise AssertionError(breach)


def same(first: Floats, second: Floats) -> bool:
    return np.array_equal(first, second, equal_nan=True)


def changes(scores: Floats) -> list[tuple[int, float, float, float]]:
    """Row, FLAG, ONSET and ADOPTED wherever an event opens or closes."""
    rows = np.flatnonzero((np.diff(scores[:, FLAG], prepend=0) != 0) | (scores[:, ADOPTED] != 0))
    return [(int(row), scores[row, FLAG], scores[row, ONSET], scores[row, ADOPTED]) for row in rows]


def run_guarded(detector: Detector, samples: Floats, name: str = "a simulated series") -> Floats:
    """Score from a new state, checking the columns and that no write strays outside the arrays."""
    arrays = [detector.new_state(), samples, blank_scores(len(samples))]
    padded = [np.pad(array.ravel(), _GUARD_CELLS, constant_values=_GUARD) for array in arrays]
    state, given, scores = (
        cells[_GUARD_CELLS:-_GUARD_CELLS].reshape(array.shape)
        for cells, array in zip(padded, arrays, strict=True)
    )
    try:
        detector.advance(state, given, scores)
        evidence = detector.evidence(state)
    except Exception as error:
        raise AssertionError(f"{name}: {error!r}") from error
    guards = np.array([(cells[:_GUARD_CELLS], cells[-_GUARD_CELLS:]) for cells in padded])
    flags, onsets, adopted = scores[:, FLAG], scores[:, ONSET], scores[:, ADOPTED]
    breaches = {
        "a write outside the arrays": (guards != _GUARD).any(),
        "the samples were changed": not same(given, samples),
        "an infinite output": np.isinf(scores).any(),
        "a negative SCORE": (scores[:, SCORE] < 0).any(),
        "a FLAG other than -1, 0 or 1": not np.isin(flags, (-1, 0, 1)).all(),
        "LOWER above UPPER": (scores[:, LOWER] > scores[:, UPPER]).any(),
        "an ONSET outside the series": not np.all((onsets >= 0) & (onsets <= range(len(onsets)))),
        "an ADOPTED other than 0 or 1": not np.isin(adopted, (0, 1)).all(),
        "ADOPTED without an open event": adopted[np.append(0, flags)[:-1] == 0].any(),
        "evidence that is not numbers, text and lists": not all(
            isinstance(value, int | float | str | list) for value in evidence.values()
        ),
    }
    for breach, found in breaches.items():
        require(not found, f"{name}: {breach}")
    return scores
