"""Traffic with a planted outage, and what an overlay changes in its picture."""

import io
import time

import numpy as np
import rrdtool
from matplotlib.image import imread

from tests.support.rrds import ROWS_PER_DAY, STEP, extend, make_rrd

OUTAGE = slice(-9 * 12, -5 * 12)
"""Four hours, which ended five hours ago."""


def traffic(level, days=8, outage=True, seed=1):
    """Bytes a second with a daily wave, which peaks during the outage."""
    rows = np.arange(-days * ROWS_PER_DAY, 0)
    wave = 1 + 0.25 * np.cos(2 * np.pi * (rows + 7 * 12) / ROWS_PER_DAY)
    values = level * wave * np.random.default_rng(seed).lognormal(0, 0.02, len(rows))
    values[OUTAGE] *= not outage
    return values


def counter_file(path, rates, archives, kind="COUNTER", step=STEP):
    """A file that is up to date now, with these rates for each data source."""
    totals = np.cumsum(np.column_stack(list(rates.values())) * STEP, axis=0).astype(int)
    end = int(time.time()) // STEP * STEP
    sources = [f"{name}:{kind}:{2 * STEP}:0:U" for name in rates]
    start = end - STEP * len(totals)
    extend(make_rrd(path, start=start, step=step, sources=sources, archives=archives), totals)
    return path


def last_day(path):
    end = rrdtool.last(str(path))
    return end - ROWS_PER_DAY * STEP, end


def pixels(image):
    """Of a PNG's bytes or path, from 0 to 255."""
    return np.rint(255 * imread(io.BytesIO(image) if isinstance(image, bytes) else image)[..., :3])


def having(picture, colour, tolerance=40):
    return np.abs(picture - list(bytes.fromhex(colour))).max(axis=2) <= tolerance


class Overlay:
    """Compares a graph with its overlay to the same graph without."""

    def __init__(self, plain, overlaid):
        self.plain, self.overlaid = pixels(plain), pixels(overlaid)
        rows = min(len(self.plain), len(self.overlaid))
        changed = np.abs(self.plain[:rows] - self.overlaid[:rows]).max(axis=2) > 3
        # The shade reaches from the top of the plot to its foot, and nothing else does.
        self.top, self.foot = _longest_run(changed)
        self.changed = changed[self.top : self.foot]
        self.plain = self.plain[self.top : self.foot]
        self.overlaid = self.overlaid[self.top : self.foot]
        self.shaded = np.flatnonzero(self.changed.mean(axis=0) > 0.95)

    def edge(self, colour, below=False):
        """Each column's outermost row of this colour in the plain graph, or -1."""
        found = having(self.plain, colour)
        rows = len(found) - 1 - found[::-1].argmax(axis=0) if below else found.argmax(axis=0)
        return np.where(found.any(axis=0), rows, -1)

    def assert_shades_the_outage(self, colour, below=False):
        """The outage is the stretch in which the series of this colour is gone or at zero."""
        edge = self.edge(colour, below)
        drawn = np.flatnonzero(edge >= 0)
        columns = np.arange(drawn[0], drawn[-1] + 1)
        zero = having(self.plain, colour).any(axis=1).nonzero()[0][0 if below else -1]
        dead = columns[(edge[columns] < 0) | (np.abs(edge[columns] - zero) <= 2)]
        assert len(dead) > len(columns) / 10
        slack = 2 * len(columns) / ROWS_PER_DAY + 1  # two rows
        assert abs(self.shaded[0] - dead[0]) <= slack
        assert abs(self.shaded[-1] - dead[-1]) <= slack
        assert len(self.shaded) == self.shaded[-1] - self.shaded[0] + 1

    def assert_band_lies_on(self, colour, below=False):
        """Outside the shade the series' edge is in the band, which leaves most of the plot free."""
        edge = self.edge(colour, below)
        columns = np.setdiff1d(np.flatnonzero(edge >= 0), self.shaded)
        assert len(columns) > 200
        outside = np.clip(edge[columns] + (1 if below else -1), 0, len(self.changed) - 1)
        assert self.changed[edge[columns], columns].mean() > 0.9
        assert self.changed[outside, columns].mean() > 0.9
        assert self.changed[:, columns].mean() < 0.7

    def has_band(self):
        free = np.setdiff1d(np.arange(self.changed.shape[1]), self.shaded)
        return self.changed[:, free].mean() > 0.01


def _longest_run(changed):
    """The first row of the longest vertical run, and the row after its last."""
    length, best = np.zeros(changed.shape[1], int), (0, 0)
    for row, line in enumerate(changed, 1):
        length = (length + 1) * line
        best = max(best, (length.max(), row))
    assert best[0] > 50, "nothing is shaded"
    return best[1] - best[0], best[1]
