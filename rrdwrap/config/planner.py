"""Names and describes each series of a file. Files that are alike share the work."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from rrdwrap.config.drafts import Draft, Layers, as_choices, draft_series
from rrdwrap.config.rules import Rule
from rrdwrap.parsing.patterns import name_matches, path_matcher
from rrdwrap.rrd import Header, Rrd
from rrdwrap.systems import load_preset, recognise
from rrdwrap.systems.facts import SeriesFacts
from rrdwrap.systems.model import Entry, Preset, short_host
from rrdwrap.systems.name_cache import Names
from rrdwrap.watch.choices import Choices
from rrdwrap.watch.idle import idle_columns
from rrdwrap.watch.model import Watch
from rrdwrap.watch.quantities import guess_quantity

ATTACHED = "added by rrdwrap attach"
IDLE = "idle: it will be watched once it carries something"
_PLACEHOLDER = re.compile(r"\{(label|file|ds)\}")
Stated = tuple[SeriesFacts, ...]


class Planner:
    """From weakest to strongest: the system, its preset, `top`, a table, each rule, `options`."""

    def __init__(
        self,
        top: Choices,
        preset: str | None,
        rules: Sequence[Rule],
        options: Choices,
        names: Names,
    ) -> None:
        self._top, self._preset, self._rules, self._options = top, preset, rules, options
        self._names = names
        self._matchers = [path_matcher(rule.match) for rule in rules]
        self._drafts = lru_cache(maxsize=2048)(self._draft_file)

    def preset_of(self, rrd: Rrd) -> Preset:
        return self._choose_preset(rrd, self._matching_rules(rrd.path))

    def facts_checksum(self, rrd: Rrd) -> int:
        facts = self._names.facts(self.preset_of(rrd), rrd.path)
        return facts.checksum ^ self._names.from_tables(rrd.path).checksum

    def plan(self, rrd: Rrd) -> list[Watch]:
        path, rules = rrd.path, self._matching_rules(rrd.path)
        preset = self._choose_preset(rrd, rules)
        facts, table = self._names.facts(preset, path), self._names.from_tables(path)
        path_host, path_item = preset.split(path)
        subject, former = preset.subjects(path_host, path_item)
        host, item = table.host or facts.host or path_host, facts.item or path_item
        given = table.name or facts.name
        own = subject if given or host == path_host else preset.subjects(host, path_item)[0]
        entries = _entries_for(preset, item)
        guess = guess_quantity(given.removeprefix(short_host(host)) or item)
        drafts, limits = self._drafts(
            preset, rrd.header, entries, rules, facts.series, facts.siblings, table.series, guess
        )
        idle = idle_columns(rrd, limits) if limits else ()
        watches = []
        for column, (draft, listed) in enumerate(drafts):
            by_path = subject + draft.suffix
            label = named = listed.label or (given + draft.short if given else own + draft.suffix)
            if draft.label is not None:
                label = _fill(draft.label, named, path, draft.ds)
            aliases = {former + draft.former_suffix, by_path, named} - {label}
            description = draft.description.of_series(
                draft.description.host or listed.host or host, tuple(sorted(aliases))
            )
            skip = IDLE if column in idle else draft.skip
            watches.append(
                Watch(draft.ds, label, draft.treatment, draft.unit, draft.scale, skip, description)
            )
        return watches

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
        system: Stated,
        siblings: tuple[str, ...],
        table: Stated,
        guess: str,
    ) -> tuple[list[tuple[Draft, SeriesFacts]], dict[int, float]]:
        """Each column's draft and its row of a table, and the limits of those that may be idle."""
        several = sum(not source.attached for source in header.sources) > 1
        known_as = {facts.ds: facts.key for facts in system if facts.key}
        columns = {known_as.get(ds, ds): ds for ds in header.names}
        keys, drafts = [*columns, *siblings], []
        for source in header.sources:
            stated, listed = _about(source.name, system), _about(source.name, table)
            key = known_as.get(source.name, source.name)
            is_named = several or source.name in known_as
            entries = [Entry(name="{ds}") if is_named else Entry(name="", short="")]
            entries += [preset.series[number] for number in entry_numbers]
            entries = [entry for entry in entries if entry.fits(key, source.type, keys)]
            entries += [Entry(short=facts.short) for facts in stated if facts.short is not None]
            rules = [self._rules[number] for number in rule_numbers]
            layers = Layers(
                guess_quantity(key) or guess,
                [*map(as_choices, stated)],
                entries,
                self._top,
                [*map(as_choices, listed)],
                [rule for rule in rules if name_matches(source.name, rule.ds)],
                self._options,
            )
            draft = draft_series(source.name, key, columns, layers)
            draft = draft._replace(skip=ATTACHED) if source.attached else draft
            drafts.append((draft, listed[-1] if listed else SeriesFacts()))
        return drafts, {
            column: draft.idle_below
            for column, (draft, _) in enumerate(drafts)
            if draft.idle_below is not None and not draft.skip
        }


def _about(ds: str, stated: Stated) -> list[SeriesFacts]:
    """What is said of the whole file comes first."""
    return [facts for name in ("", ds.lower()) for facts in stated if facts.ds.lower() == name]


@lru_cache(maxsize=4096)
def _entries_for(preset: Preset, item: str) -> tuple[int, ...]:
    fitting = [numbers for search, numbers in _entries_by_item(preset) if search(item)]
    return tuple(sorted([number for numbers in fitting for number in numbers]))


@lru_cache(maxsize=64)
def _entries_by_item(preset: Preset) -> list[tuple[Callable[[str], object], list[int]]]:
    numbers: dict[str, list[int]] = {}
    for number, entry in enumerate(preset.series):
        numbers.setdefault(entry.item, []).append(number)
    return [(re.compile(item).search, group) for item, group in numbers.items()]


def _fill(template: str, label: str, path: str, ds: str) -> str:
    parts = {"label": label, "file": path.rpartition("/")[2].removesuffix(".rrd"), "ds": ds}
    return _PLACEHOLDER.sub(lambda match: parts[match[1]], template)
