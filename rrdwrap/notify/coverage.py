"""How many series each rule, channel and silence fits. One that fits none is usually misspelt."""

import difflib
import glob
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rrdwrap.config import Config
from rrdwrap.events.silence import Silence
from rrdwrap.notify.selection import why_left_out
from rrdwrap.parsing.patterns import name_matches, path_matcher, series_matches
from rrdwrap.store import Database
from rrdwrap.store.descriptions import all_names


class Series(NamedTuple):
    file: str
    ds: str
    label: str
    former: tuple[str, ...]
    skipped: str
    is_main: bool


class Fit(NamedTuple):
    """`problem` says what in it fits nothing, and what was probably meant."""

    what: str
    name: str
    patterns: str
    series: int
    problem: str


def stored_series(database: Database) -> list[Series]:
    names = all_names(database)
    sql = """SELECT file, ds, label, skipped, coalesce(role, 'main')
             FROM series LEFT JOIN descriptions USING (file, ds)"""
    return [
        Series(file, ds, label, names.get((file, ds), ()), skipped, role == "main")
        for file, ds, label, skipped, role in database.query(sql)
    ]


def rule_fits(config: Config, series: Sequence[Series]) -> Iterator[Fit]:
    """Skipped series count, since a rule may be what skips them."""
    for number, rule in enumerate(config.rule, 1):
        in_files = [each for each in series if path_matcher(rule.match)(each.file)]
        count = sum(name_matches(each.ds, rule.ds) for each in in_files)
        problems = [
            f"match {pattern!r} fits no file{_meant_for_rule(pattern, series)}"
            for pattern in rule.match
            if not any(path_matcher((pattern,))(each.file) for each in in_files)
        ]
        problems += [
            f"ds {pattern!r} fits nothing in its files{_nearest(pattern, (s.ds for s in in_files))}"
            for pattern in rule.ds
            if in_files and not any(name_matches(each.ds, (pattern,)) for each in in_files)
        ]
        patterns = ", ".join(rule.match) + f" ds {', '.join(rule.ds)}" * (rule.ds != ("*",))
        yield Fit("rule", str(number), patterns, count, " ".join(problems))


def channel_fits(config: Config, series: Sequence[Series]) -> Iterator[Fit]:
    watched = [each for each in series if not each.skipped]
    for channel in config.notify.channel:
        count = sum(not why_left_out(channel, s.file, s.label, s.former) for s in watched)
        problems = [
            f"{key} {problem}"
            for key, patterns in (("match", channel.match), ("exclude", channel.exclude))
            for pattern in patterns
            if (problem := _unfit(pattern, watched if key == "match" else series))
        ]
        if watched and not count and not problems:
            problems.append("its 'exclude' leaves it no series.")
        patterns = ", ".join(channel.match or "*")
        patterns += f" except {', '.join(channel.exclude)}" * bool(channel.exclude)
        yield Fit("channel", channel.name, patterns, count, " ".join(problems))


def silence_fits(silences: Iterable[Silence], series: Sequence[Series]) -> Iterator[Fit]:
    watched = [each for each in series if not each.skipped]
    for silence in silences:
        count = sum(silence.matches(s.file, s.ds, s.label, s.former) for s in watched)
        problem = "" if count else _unfit(silence.pattern, watched) or "its --ds fits nothing."
        patterns = silence.pattern + f" ds {silence.ds}" * bool(silence.ds)
        yield Fit("silence", str(silence.id), patterns, count, problem)


def unheard(config: Config, series: Sequence[Series]) -> list[Series]:
    """The main series of whose outage nobody would be told at once."""
    prompt = [channel for channel in config.notify.channel if not channel.digest_only]
    return [
        each
        for each in series
        if each.is_main
        and not each.skipped
        and all(why_left_out(channel, each.file, each.label, each.former) for channel in prompt)
    ]


def nearest_name(pattern: str, series: Sequence[Series]) -> str:
    """The end of a sentence: a full stop, and then a guess if there is one."""
    words = (name for each in series for name in (each.label.partition(" ")[0], each.label))
    return _nearest(pattern, [*words, *_parts_of_paths(pattern, series)])


def _unfit(pattern: str, series: Sequence[Series]) -> str:
    if any(series_matches((pattern,), each.file, each.label, each.former) for each in series):
        return ""
    return f"{pattern!r} fits no watched series{nearest_name(pattern, series)}"


def _meant_for_rule(pattern: str, series: Sequence[Series]) -> str:
    for each in series:
        if series_matches((pattern,), each.file, each.label):
            return f". A rule is matched against paths, not names, and one path is {each.file!r}."
    parts = _parts_of_paths(pattern, series)
    if (guess := _nearest(pattern, parts)) != ".":
        return guess
    # Some systems put the host at the start of a long file name.
    return _nearest(pattern, (f"{part[: len(pattern.strip('*'))]}*" for part in parts))


def _parts_of_paths(pattern: str, series: Sequence[Series]) -> set[str]:
    """Runs of as many names as the pattern has."""
    length = pattern.strip("/").count("/") + 1
    paths = (file.removesuffix(".rrd").strip("/").split("/") for file in {s.file for s in series})
    return {"/".join(parts[at : at + length]) for parts in paths for at in range(len(parts))}


def _nearest(pattern: str, names: Iterable[str]) -> str:
    spellings = {name.lower(): name for name in sorted(set(names))}
    bare = pattern[:100].lower().removesuffix(".rrd").strip("*/")
    close = difflib.get_close_matches(bare, spellings, n=1, cutoff=0.5)
    if not close:
        return "."
    root = "/" * (pattern.startswith("/") and not glob.has_magic(pattern))
    return f". Did you mean {root + spellings[close[0]]!r}?"
