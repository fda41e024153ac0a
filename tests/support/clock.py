"""The wall clock and the uptime, under a test's control."""

import time

from tests.support.rrds import MONDAY


class Clock:
    def __init__(self, monkeypatch, now=MONDAY + 100 * 86400):
        self.now, self.uptime = now, 1000
        monkeypatch.setattr(time, "time", lambda: self.now)
        monkeypatch.setattr(time, "clock_gettime", lambda which: self.uptime)

    def sleep(self, seconds):
        self.now += int(seconds)
        self.uptime += int(seconds)

    def set_date(self, now):
        self.now = int(now)
