"""What `evaluate` and `tune` share: their options, and running the trial that these describe."""

import functools
import time
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import click

from rrdwrap.analysis.follower import Maintenance
from rrdwrap.cli import options
from rrdwrap.cli.cluster_options import scheduler
from rrdwrap.cli.console import exit_on_failures, progress_bar, warn
from rrdwrap.cli.labeller_options import labeller_from, labeller_options, share
from rrdwrap.cli.subjects import resolve_paths
from rrdwrap.cli.table_options import show_notes, with_dialect
from rrdwrap.config import Config
from rrdwrap.errors import FileError, RrdwrapError, UsageError
from rrdwrap.evaluation import Evaluation, Injector, Setting, Trial, evaluate
from rrdwrap.evaluation.label_files import cycle_warning
from rrdwrap.evaluation.labels import Labels
from rrdwrap.evaluation.scoring import Truth
from rrdwrap.evaluation.sweeps import settings_to_try
from rrdwrap.evaluation.troubles import TROUBLES
from rrdwrap.events.event import SEVERITIES, Severity
from rrdwrap.sources.cluster import Workers
from rrdwrap.sources.finding import find_sources
from rrdwrap.store import Database
from rrdwrap.store.maintenance import load_maintenance
from rrdwrap.store.marks import load_marks
from rrdwrap.tables import Dialect, read_table


def _grids(texts: Sequence[str]) -> dict[str, dict[str, list[str]]]:
    grids: dict[str, dict[str, list[str]]] = {}
    for text in texts:
        key, _, values = text.partition("=")
        detector, _, name = key.strip().partition(".")
        if not (name and values):
            raise UsageError(f"--sweep {text!r} is incomplete. Write it like dta.shift=0.3,0.5")
        grids.setdefault(detector, {})[name] = [value.strip() for value in values.split(",")]
    return grids


_OPTIONS = (
    click.argument("paths", nargs=-1, type=options.SOURCE),
    options.with_config("profile", "parameters", "state_dir", "daemon"),
    click.option("--labels", metavar="CSV", help="Score against the events in this file."),
    click.option("--marks", is_flag=True, help="Score against the events marked as real."),
    click.option("--labeller", is_flag=True, help="Score against what `rrdwrap label` finds."),
    labeller_options,
    click.option("--inject", is_flag=True, help="Score against injected events.  [the default]"),
    click.option(
        "--inject-pattern",
        type=click.Choice(["shift", *TROUBLES], case_sensitive=False),
        help="Inject this kind of trouble.  [default: shift]",
    ),
    share("--inject-size", 0.99, "A shift's size.  [default: 40% to 80%]"),
    options.duration("--inject-duration", "Their length.  [default: 4h to 12h for shifts]"),
    click.option("--seed", type=click.IntRange(0), default=1, metavar="N", help="Their places."),
    click.option(
        "--sweep",
        "grids",
        metavar="DETECTOR.NAME=A,B,C",
        multiple=True,
        callback=lambda context, option, texts: _grids(texts),
        help="Try these values instead of the usual ones.",
    ),
    click.option(
        "--severity",
        type=click.Choice(SEVERITIES, case_sensitive=False),
        help="Count only events that are at least this severe.  [default: all]",
    ),
    options.period,
    options.duration("--warm-up", "The start of each series that is not scored.  [default: 1w]"),
    options.duration("--tolerance", "How far off an event an alert may be.  [default: 3 samples]"),
    options.jobs,
    scheduler,
    with_dialect,
)


@dataclass
class Request:
    """The shared options' values."""

    paths: tuple[str, ...]
    config: Config
    labels: str | None
    marks: bool
    labeller: bool
    min_duration: int | None
    min_change: float | None
    inject: bool
    inject_pattern: str | None
    severity: Severity | None
    inject_size: float | None
    inject_duration: int | None
    seed: int
    grids: dict[str, dict[str, list[str]]]
    since: int | None
    until: int | None
    warm_up: int | None
    tolerance: int | None
    jobs: int | None
    scheduler: str | None
    dialect: Dialect

    def __post_init__(self) -> None:
        self.labeller |= bool(self.min_duration or self.min_change)
        self.inject |= bool(self.inject_pattern or self.inject_size or self.inject_duration)
        if self.inject_size and self.inject_pattern in TROUBLES:
            raise UsageError(f"--inject-size is for shifts. Leave it out for {self.inject_pattern}")
        if sum((bool(self.labels or self.marks), self.labeller, self.inject)) > 1:
            raise UsageError("choose one of --labels (or --marks), --labeller and --inject")

    @property
    def against(self) -> str:
        """What the true events are, in words."""
        if self.labels or self.marks:
            return "labelled events" if self.labels else "marked events"
        return "the labeller's events" if self.labeller else "injected events"

    def run(self, detectors: Sequence[str], sweep: bool, held_out: float = 0) -> Evaluation:
        """Exits, or raises, if there was nothing to score."""
        detectors = list(dict.fromkeys([*detectors, *self.grids]))
        # With its detectors named, the configuration also checks them.
        config = self.config.with_options(detectors=detectors)
        settings = [Setting(name) for name in detectors]
        if sweep:
            settings = [s for n in detectors for s in settings_to_try(n, config, self.grids.get(n))]
        paths, chosen = resolve_paths(self.paths, config)
        found = find_sources(paths, config)
        if not found.files:
            exit_on_failures(found.errors)
        truth = self._truth(found.files)
        limits = (self.since, self.until, self.warm_up, self.tolerance, held_out)
        trial = Trial(
            settings, truth, *limits, self._maintenance(), chosen, self.severity or "notice"
        )
        with progress_bar("Scoring") as progress:
            workers = Workers(self.jobs, self.scheduler, progress)
            result = evaluate(found.files, trial, config, workers)
        result.errors[:0] = found.errors
        if not result.series:
            exit_on_failures(result.errors)
            raise RrdwrapError("no series has values to score. Check the paths and the period")
        parts = result.scores[settings[0]]
        if (coarse := result.coarse_seconds / max(1, sum(part.seconds for part in parts))) > 0.25:
            warn(
                f"{coarse:.0%} of the period is stored only as coarse rows, on which detectors "
                "catch less, and later, than on new data. --since keeps to the recent rows."
            )
        if warning := cycle_warning(result.labels):
            warn(warning)
        scored = sum(part.events for part in parts)
        if isinstance(truth, Labels) and scored < len(truth):
            warn(
                f"{len(truth) - scored} of {len(truth)} labels were not scored. They overlap "
                "others, lie in the warm-up, in maintenance or outside the period, or name no "
                "watched data source."
            )
        return result

    def _maintenance(self) -> Maintenance | None:
        try:
            with Database(self.config.state_folder()) as database:
                return load_maintenance(database) if database.exists() else None
        except FileError as error:
            warn(f"maintenance periods were not applied. {error}")
            return None

    def _truth(self, files: Sequence[str]) -> Truth:
        if self.labeller:
            return labeller_from(self.min_duration, self.min_change)
        if not (self.labels or self.marks):
            return Injector(
                self.inject_size, self.inject_duration, self.seed, self.inject_pattern or "shift"
            )
        labels = Labels()
        if self.labels:
            table = read_table(self.labels, self.dialect)
            labels.add_table(table, files)
            show_notes(table)
        if self.marks:
            with Database(self.config.state_folder()) as database:
                labels.add_marks(load_marks(database), files, int(time.time()))
            if not (labels.by_file or self.labels):
                raise RrdwrapError("no event of these files is marked. See `rrdwrap mark --help`")
        return labels


def with_request(function: options.Command) -> options.Command:
    """Add the shared options. The command gets them as one `request` argument."""

    @functools.wraps(function)
    def call(**arguments: Any) -> Any:
        request = Request(**{field.name: arguments.pop(field.name) for field in fields(Request)})
        return function(request, **arguments)

    decorated: options.Command = call
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
