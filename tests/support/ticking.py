"""Hosts whose files are polled by a test's own clock, with a run after each poll."""

import numpy as np
import rrdtool

from tests.support.rrds import ROWS_PER_DAY, STEP, extend, make_rrd, noisy


class Hosts:
    """A file is named `host/port`. `silent`, `dead` and `blank` name a file, or a whole host."""

    def __init__(self, cli, clock, folder):
        self.cli, self.clock, self.rrds = cli, clock, folder / "rrd"
        self.config, self.files, self._seed = folder / "rrdwrap.toml", {}, 0
        self.configure("")

    def configure(self, text):
        self.config.write_text(f'detectors = ["auto"]\n{text}')

    def add(self, *names, days=4):
        start = self.clock.now - days * ROWS_PER_DAY * STEP
        for name in names:
            values = self._values(days * ROWS_PER_DAY)
            self.files[name] = make_rrd(self.rrds / f"{name}.rrd", values, start=start)
        self.run()
        return self

    def poll(self, times=1, rows=1, silent="none", dead="none", blank="none"):
        for _ in range(times):
            for name, path in self.files.items():
                if not name.startswith(silent):
                    missed = (self.clock.now - rrdtool.last(str(path))) // STEP
                    values = self._values(rows) * (not name.startswith(dead))
                    values *= np.nan if name.startswith(blank) else 1
                    extend(path, np.concatenate([np.full(missed, np.nan), values]))
            self.clock.sleep(rows * STEP)
            output = self.run()
        return output

    def run(self, code=0):
        return self.cli("run", self.rrds, "--config", self.config, "--jobs", 1, code=code).output

    def events(self, *filters):
        return self.cli.json("events", *filters)

    def _values(self, rows):
        self._seed += 1
        return noisy(rows, 820, seed=self._seed)
