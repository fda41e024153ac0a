"""Munin's settings as one tree: the operator's munin.conf, and what plugins put in `datafile`."""

import os
import re
from collections.abc import Iterator

from rrdwrap.errors import FileError
from rrdwrap.systems.integrating import read_text

Place = tuple[tuple[str, ...], tuple[str, ...]]
"""Groups and host, and then service and field."""
Tree = dict[Place, dict[str, str]]
TOP: Place = ((), ())


def read_configuration(path: str, ignored: str) -> Tree:
    """munin.conf and the files of its `includedir`, less the one named `ignored`."""
    tree: Tree = {TOP: {}}
    _add(tree, _configuration_lines(read_text(path)))
    if folder := tree[TOP].get("includedir"):
        try:
            names = sorted(os.listdir(folder))
        except OSError as error:
            raise FileError.from_os_error(folder, error) from None
        for name in names:
            if name != ignored and not name.startswith(".") and not name.endswith("~"):
                _add(tree, _configuration_lines(read_text(f"{folder}/{name}")))
    return tree


def with_datafile(configuration: Tree, path: str) -> Tree:
    """What the plugins say, with the operator's settings over it."""
    tree: Tree = {}
    _add(tree, (line.partition(" ")[::2] for line in read_text(path).split("\n")))
    for place, settings in configuration.items():
        tree.setdefault(place, {}).update(settings)
    return tree


def inherited(tree: Tree, place: Place, key: str, default: str = "") -> str:
    """A setting holds for everything below the place that has it."""
    host, service = place
    upwards = [(host, service[:end]) for end in range(len(service), 0, -1)]
    upwards += [(host[:end], ()) for end in range(len(host), -1, -1)]
    return next((tree[each][key] for each in upwards if key in tree.get(each, ())), default)


def _add(tree: Tree, lines: Iterator[tuple[str, str]]) -> None:
    for name, value in lines:
        host, colon, rest = name.partition(":")
        *groups, last = host.split(";")
        *service, key = (rest if colon else last).split(".")
        place = (*groups, last) if colon else tuple(groups), tuple(service)
        tree.setdefault(place, {})[key] = value


def _configuration_lines(text: str) -> Iterator[tuple[str, str]]:
    """Each setting under its whole name, as `datafile` would write it."""
    text = re.sub(r"(?m)^#.*\n|(?<!\\)#.*", "", text).replace("\\#", "#")
    prefix = ""
    for line in map(str.strip, text.replace("\\\n", "").split("\n")):
        if section := re.fullmatch(r"\[([^]]+)\]", line):
            prefix = _prefix(section[1])
            yield f"{prefix}section", ""
        elif len(words := line.split(None, 1)) == 2:
            yield prefix + words[0], words[1]


def _prefix(section: str) -> str:
    if ";" not in section:  # its domain is its group
        section = f"{section.partition(':')[0].split('.', 1)[-1]};{section}"
    if section.endswith(";"):
        return section
    return section + ("." if ":" in section else ":")
