"""The job's own clock, which setting the date does not move. Staleness is measured on it."""

import time
from contextlib import suppress
from pathlib import Path

from rrdwrap.store import Database


def advance_clock(database: Database, now: float) -> float:
    """Add the time that has really passed since the last run, and return the total."""
    uptime, boot = time.clock_gettime(time.CLOCK_BOOTTIME), _boot_id()
    passed = now - database.get("clock_now", now)
    if boot and boot == database.get("clock_boot"):
        passed = min(passed, uptime - database.get("clock_uptime"))
    clock: float = database.get("clock", 0) + max(0, passed)
    for key, value in {"clock": clock, "clock_now": now, "clock_uptime": uptime}.items():
        database.set(key, value)
    database.set("clock_boot", boot)
    return clock


def _boot_id() -> str:
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""
