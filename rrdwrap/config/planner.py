"""Lays the user's choices over a file's preset. Files that are alike share the work."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from rrdwrap.config.rules import Rule
from rrdwrap.parsing.patterns import name_matches, path_matcher
from rrdwrap.rrd import Header, Rrd
from rrdwrap.systems import load_part, load_preset, recognise, systems_with
from rrdwrap.systems.model import Entry, Preset, short_host
from rrdwrap.watch.choices import Choices, merge, treatment_for
from rrdwrap.watch.description import Description
from rrdwrap.watch.idle import idle_columns
from rrdwrap.watch.model import Treatment, Watch

ATTACHED = "added by rrdwrap attach"
BY_RULE = "a rule in the configuration skips it"
IDLE = "idle: it will be watched once it carries something"
Labels = tuple[tuple[str, str, str], ...]
_PLACEHOLDER = re.compile(r"\{(label|file|ds)\}")


class _Draft(NamedTuple):
    """A Watch without what differs from file to file."""

    ds: str
    suffix: str
    label: str | None
    treatment: Treatment
    unit: str
    scale: float
    skip: str
    idle_below: float | None


class Planner:
    """From weakest to strongest: preset, `top`, each matching rule, `options`."""

    def __init__(self, top: Choices, preset: str | None, rules: Sequence[Rule], options: Choices):
        self._top, self._preset, self._rules, self._options = top, preset, rules, options
        self._matchers = [path_matcher(rule.match) for rule in rules]
        self._drafts = lru_cache(maxsize=1024)(self._draft_file)

    def preset_of(self, rrd: Rrd) -> Preset:
        return self._choose_preset(rrd, self._matching_rules(rrd.path))

    def plan(self, rrd: Rrd) -> list[Watch]:
        rules = self._matching_rules(rrd.path)
        preset = self._choose_preset(rrd, rules)
        host, item = preset.split(rrd.path)
        labels = load_part(preset.name, "names").read_labels(rrd.path) if _is_named(preset) else ()
        entries = _entries_for(preset, rrd.header, item)
        drafts, limits = self._drafts(preset, rrd.header, entries, rules, labels)
        idle = idle_columns(rrd, limits) if limits else ()
        place = "" if item.startswith(f"{host}_") else short_host(host)
        subject = f"{place} {preset.words(item)}".strip() or item
        description = Description(host=host)
        return [
            Watch(
                ds,
                subject + suffix if label is None else _fill(label, subject + suffix, rrd.path, ds),
                treatment,
                unit,
                scale,
                IDLE if column in idle else skip,
                description,
            )
            for column, (ds, suffix, label, treatment, unit, scale, skip, _) in enumerate(drafts)
        ]

    def _matching_rules(self, path: str) -> tuple[int, ...]:
        return tuple([index for index, matches in enumerate(self._matchers) if matches(path)])

    def _choose_preset(self, rrd: Rrd, rules: tuple[int, ...]) -> Preset:
        name = self._preset
        for index in rules:
            name = self._rules[index].preset or name
        return load_preset(name.lower()) if name else recognise(rrd.header, rrd.path)

    def _draft_file(
        self,
        preset: Preset,
        header: Header,
        entry_numbers: tuple[int, ...],
        rule_numbers: tuple[int, ...],
        labels: Labels,
    ) -> tuple[list[_Draft], dict[int, float]]:
        """Each column's draft, and the limits of those that may be idle."""
        several = sum(not source.attached for source in header.sources) > 1
        described = {ds: (label, unit) for ds, label, unit in labels}
        drafts = []
        for source in header.sources:
            name, unit = described.get(source.name, (source.name, ""))
            entries = [Entry(name=name if several or source.name in described else "", unit=unit)]
            entries += [
                entry
                for entry in (preset.series[number] for number in entry_numbers)
                if re.fullmatch(entry.ds, name) and re.fullmatch(entry.type, source.type)
            ]
            rules = [self._rules[number] for number in rule_numbers]
            rules = [rule for rule in rules if name_matches(source.name, rule.ds)]
            draft = self._draft_series(header, source.name, entries, rules)
            drafts.append(draft._replace(skip=ATTACHED) if source.attached else draft)
        return drafts, {
            column: draft.idle_below
            for column, draft in enumerate(drafts)
            if draft.idle_below is not None and not draft.skip
        }

    def _draft_series(
        self, header: Header, ds: str, entries: list[Entry], rules: list[Rule]
    ) -> _Draft:
        choices = merge([*entries, self._top, *rules, self._options])
        skip, idle_below = _last(entries, "skip") or "", choices.idle_below
        if (skipped_by_rule := _last(rules, "skip")) is not None:
            skip, idle_below = BY_RULE * skipped_by_rule, _last(rules, "idle_below")
        scale = choices.scale or 1.0
        if (parts := _last(entries, "percent_of")) and not choices.scale:
            scale = 100 / (sum(bool(re.fullmatch(parts, name)) for name in header.names) or 100)
        suffix = f" {_last(entries, 'name')}".replace("{ds}", ds).rstrip()
        label, treatment = _last(rules, "label"), treatment_for(choices)
        return _Draft(ds, suffix, label, treatment, choices.unit or "", scale, skip, idle_below)


def _is_named(preset: Preset) -> bool:
    return preset.name in systems_with("names")


def _last(layers: Sequence[Choices], key: str) -> Any:
    values = (getattr(layer, key) for layer in reversed(layers))
    return next((value for value in values if value is not None), None)


@lru_cache(maxsize=4096)
def _entries_for(preset: Preset, header: Header, item: str) -> tuple[int, ...]:
    candidates = _entries_for_header(preset, header)
    return tuple([number for number, pattern in candidates if not pattern or pattern.search(item)])


@lru_cache(maxsize=512)
def _entries_for_header(preset: Preset, header: Header) -> list[tuple[int, re.Pattern[str] | None]]:
    return [
        (number, re.compile(entry.item) if entry.item else None)
        for number, entry in enumerate(preset.series)
        if _is_named(preset) or any(re.fullmatch(entry.ds, name) for name in header.names)
    ]


def _fill(template: str, label: str, path: str, ds: str) -> str:
    parts = {"label": label, "file": path.rpartition("/")[2].removesuffix(".rrd"), "ds": ds}
    return _PLACEHOLDER.sub(lambda match: parts[match[1]], template)
