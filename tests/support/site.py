"""A small monitored site: some files, a configuration with channels, and the cron job."""

import json
import time

from tests.support.rrds import ROWS_PER_DAY, STEP, extend, make_rrd, noisy

OUTAGE_ROWS, RECOVERY_ROWS = 48, 72


class Site:
    """Its files end at `now`, 20 hours ago at first: a first run takes no older file as news."""

    def __init__(self, folder, cli):
        self.folder, self.cli = folder, cli
        self.rrds, self.config = folder / "rrd", folder / "rrdwrap.toml"
        self.now = int(time.time()) // STEP * STEP - 20 * 3600
        self.files, self._seed = {}, 0
        self.configure()

    def add(self, *names, values=None):
        values = noisy(4 * ROWS_PER_DAY, 820) if values is None else values
        for name in names or ["uplink"]:
            start = self.now - len(values) * STEP
            self.files[name] = make_rrd(self.rrds / f"{name}.rrd", values, start=start)

    def configure(self, *channels, top="", **notify):
        """Each channel is a dict of its settings."""
        tables = [("[notify]", notify), *(("[[notify.channel]]", channel) for channel in channels)]
        lines = ['detectors = ["auto"]', top]
        for heading, table in tables:
            lines += [heading, *(f"{key} = {_toml(value)}" for key, value in table.items())]
        self.config.write_text("\n".join(lines))

    def advance(self, rows, down=(), factor=0.38):
        """Time passes for every file, and those named are low."""
        self._seed += 1
        for name, path in self.files.items():
            extend(path, noisy(rows, 820, seed=self._seed) * (factor if name in down else 1))
        self.now += rows * STEP

    def outage(self, *names):
        self.advance(OUTAGE_ROWS, names or self.files)

    def recovery(self):
        self.advance(RECOVERY_ROWS)

    def __call__(self, *arguments, code=0):
        return self.cli(*arguments, "--config", self.config, code=code)

    def run(self, code=0):
        return self("run", self.rrds, "--jobs", 1, code=code)

    def events(self, *filters):
        return self.cli.json("events", *filters)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, default=str, ensure_ascii=False)
