"""Work that is done only now and then. Each file has its own turn, so every run does as much."""

import zlib
from functools import lru_cache

from rrdwrap.times import DAY, HOUR

# State is saved this often. In between, the values since, the tail, are kept and replayed.
SAVE_EVERY = 2 * HOUR
FEWEST_ROWS_BETWEEN_SAVES, MOST_ROWS_BETWEEN_SAVES = 24, 60
# Even a quiet file is planned afresh this often, to see whether a series has become idle.
PLAN_EVERY = DAY
# The coarse rows of all tracks end together, at midnight in every archive. In a fleet this large,
# storing them at once would have the run wait for the disk.
LARGE_FLEET, LAGS = 5000, 24


def is_time_to_save(file: str, step: int, cursor: int, last: int) -> bool:
    return _has_come(file, _rows_between_saves(step), cursor // step, last // step)


def is_time_to_plan(file: str, before: int, now: int) -> bool:
    return _has_come(file, PLAN_EVERY, before, now)


def track_lag(file: str, fleet_size: int) -> int:
    """How many steps late the coarse rows of a file's tracks are stored."""
    return zlib.crc32(file.encode()) % LAGS if fleet_size >= LARGE_FLEET else 0


def _has_come(file: str, every: int, before: int, now: int) -> bool:
    turn = zlib.crc32(file.encode())
    return (before + turn) // every != (now + turn) // every


@lru_cache(maxsize=64)
def _rows_between_saves(step: int) -> int:
    return min(max(SAVE_EVERY // step, FEWEST_ROWS_BETWEEN_SAVES), MOST_ROWS_BETWEEN_SAVES)
