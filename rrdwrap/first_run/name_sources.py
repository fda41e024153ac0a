"""Finds where this host's monitoring systems keep their names, and says what they hold."""

import dataclasses
import json
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from rrdwrap.config import Config, Watch
from rrdwrap.errors import FileError
from rrdwrap.sources.finding import open_source
from rrdwrap.systems.model import Preset
from rrdwrap.systems.name_source import NameSource


class NameSurvey(NamedTuple):
    config: Config
    """With the sources that were found."""
    learned: list[str]
    """Sentences for the user."""
    tables: str
    """The same sources as TOML, for the end of a configuration file."""


def survey_names(files: Sequence[str], config: Config) -> NameSurvey:
    """Try each system's usual sources on these files. Writes nothing."""
    systems: dict[Preset, list[str]] = defaultdict(list)
    for path in files:
        with suppress(FileError), open_source(path, config) as rrd:
            systems[config.preset_of(rrd)].append(rrd.path)
    learned, added = [], []
    for preset, paths in systems.items():
        if not _named(config, preset, paths):
            for source in _usual_sources(preset):
                trial = dataclasses.replace(config, name_source=(*config.name_source, source))
                if _named(trial, preset, paths):
                    config = trial
                    added.append(source)
                    break
                learned += trial.names.take_notes()
        learned += [*_report(config, preset, paths), *config.names.take_notes()]
    return NameSurvey(config, list(dict.fromkeys(learned)), "".join(map(_as_toml, added)))


def _usual_sources(preset: Preset) -> list[NameSource]:
    paths = filter(os.path.exists, preset.name_files)
    return [NameSource(system=preset.name, file=path) for path in paths]


def _named(config: Config, preset: Preset, paths: Sequence[str]) -> list[str]:
    return [path for path in paths if config.names.facts(preset, path).name]


def _report(config: Config, preset: Preset, paths: Sequence[str]) -> list[str]:
    named = _named(config, preset, paths)
    if not named:
        advice = f"{preset.title}'s own names were not found. {preset.name_advice}"
        return [advice] if preset.name_advice else []
    watches = []
    for path in named:
        with suppress(FileError), open_source(path, config) as rrd:
            watches += [watch for watch in config.plan(rrd) if not watch.skip]
    hosts = len({config.names.facts(preset, path).host for path in named})
    sentences = [
        f"{preset.title} named {len(named):,} of {_counted(len(paths), 'file')}, "
        f"on {_counted(hosts, 'host')}.",
        *_what_matters(watches),
    ]
    if others := sorted(set(paths) - set(named)):
        sentences.append(
            f"For {_counted(len(others), 'file')}, such as {os.path.basename(others[0])}, the name "
            f"comes from the path. {preset.why_unnamed}"
        )
    return [" ".join(sentences)]


def _what_matters(watches: Sequence[Watch]) -> Iterator[str]:
    main = [watch for watch in watches if watch.description.role == "main"]
    if not main:
        return
    about = [watch.description for watch in main]
    capacities = sum(bool(one.capacity or one.capacity_from) for one in about)
    limits = sum(bool(one.warning or one.critical) for one in about)
    yield f'You would be told of trouble in {len(main):,} series, such as "{main[0].label}".'
    known = [f"the capacity of {capacities:,}"] * bool(capacities)
    known += [f"the limits of {limits:,}"] * bool(limits)
    if known:
        yield f"rrdwrap knows {' and '.join(known)}."
    if details := len(watches) - len(main):
        yield f"Another {details:,} would give only notices, which are not sent."


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _as_toml(source: NameSource) -> str:
    return f'\n[[name_source]]\nsystem = "{source.system}"\nfile = {json.dumps(source.file)}\n'
