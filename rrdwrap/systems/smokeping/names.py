"""The Targets section of SmokePing's configuration."""

import re
from collections import Counter
from collections.abc import Iterator
from html import unescape
from typing import NamedTuple

from rrdwrap.errors import FileError
from rrdwrap.systems.facts import Facts, Found
from rrdwrap.systems.included import included_lines, included_stamp
from rrdwrap.systems.name_source import NameSource

_INCLUDE = re.compile(r"""^[ \t]*@include[ \t]+["']?([^"'#\r\n]*[^"'#\s])""", re.MULTILINE)
_TAG = re.compile(r"</?[a-zA-Z][^<>]*>")


class _Section(NamedTuple):
    name: str
    settings: dict[str, str]

    def text(self, key: str) -> str:
        """Menus and titles are HTML."""
        return unescape(_TAG.sub("", self.settings.get(key, ""))).strip()


def stamp(path: str) -> int:
    return included_stamp(path, _INCLUDE)


def read(source: NameSource) -> Iterator[Found]:
    targets = [chain for chain in _sections(source.place) if "host" in chain[-1].settings]
    if not targets:
        cause = "it has no target under *** Targets ***"
        raise FileError(source.place, cause, "Name SmokePing's main configuration file")
    names = [_name(chain) for chain in targets]
    uses = Counter(names)
    for chain, name in zip(targets, names, strict=True):
        path = "/".join(section.name for section in chain[1:])
        name = f"{name} ({path})" if uses[name] > 1 else name
        address = chain[-1].settings["host"]
        host = path if address.startswith("DYNAMIC") else address
        yield path, Facts(host, name)
        inherited = (one.settings["slaves"] for one in chain[::-1] if "slaves" in one.settings)
        for prober in next(inherited, "").split():
            yield f"{path}~{prober}", Facts(host, f"{name} from {prober}")


def _name(chain: list[_Section]) -> str:
    """The way through the menu, and the target's title."""
    *parents, menu = (section.text("menu") or section.name for section in chain[1:] or chain)
    title = chain[-1].text("title")
    if menu.lower() in title.lower() or (title and not chain[-1].text("menu")):
        return " ".join([*parents, title])
    return " ".join([*parents, f"{menu} ({title})" if title else menu])


def _sections(path: str) -> list[list[_Section]]:
    """Each section, after those that hold it."""
    chains: list[list[_Section]] = []
    chain: list[_Section] = []
    for line in statements(path):
        if heading := re.fullmatch(r"\*\*\*(.*)\*\*\*", line):
            chain = [_Section("", {})] if heading[1].strip() == "Targets" else []
        elif chain and line.startswith("+"):
            name = line.lstrip("+")
            chain = [*chain[: len(line) - len(name)], _Section(name.strip(), {})]
            chains.append(chain)
        elif chain and "=" in line:
            key, _, value = line.partition("=")
            chain[-1].settings[key.strip()] = value.strip()
    return chains


def statements(path: str) -> Iterator[str]:
    begun, defined = "", dict[str, str]()
    for text in included_lines(path, _INCLUDE):
        line = begun + (text if begun else text.partition("#")[0]).strip()
        if line.endswith("\\"):
            begun = f"{line[:-1]} "
            continue
        begun = ""
        if definition := re.fullmatch(r"@define\s+(\S+)\s+(.*)", line):
            defined[definition[1]] = definition[2]
            continue
        for word, meaning in defined.items():
            line = line.replace(word, meaning)
        yield line
