"""MRTG's configuration. A Target line holds an SNMP community, so only its host is kept."""

import re
from collections.abc import Iterator

from rrdwrap.errors import FileError
from rrdwrap.systems.facts import Facts, Found, SeriesFacts, number
from rrdwrap.systems.included import included_lines, included_stamp
from rrdwrap.systems.name_source import NameSource

_INCLUDE = re.compile(r"^include:[ \t]*(.*\S)", re.IGNORECASE | re.MULTILINE)
_SETTING = re.compile(r"(\w+)\[(\S+)\]\s*:(.*)")
_HOST = re.compile(r"@([\w.-]+)(?::[\w:.]*)?(?:[\s)]|$)")
_MADE_TITLE = re.compile(r"Traffic Analysis for (.*) -- (.*)")
_TRAFFIC = re.compile(r"\b(bytes?|bits?|b|octets|bps|traffic)\b", re.IGNORECASE)
_PERIODS = {"perminute": ("/min", 60), "perhour": ("/h", 3600)}
_DEFAULT, _BEFORE, _AFTER = "_", "^", "$"

Settings = dict[str, str]


def stamp(path: str) -> int:
    return included_stamp(path, _INCLUDE)


def read(source: NameSource) -> Iterator[Found]:
    targets = {name: one for name, one in _targets(source.place).items() if "target" in one}
    if not targets:
        raise FileError(source.place, "it has no Target line", "Name MRTG's configuration file")
    for target, settings in targets.items():
        asked = settings["target"]
        polled = None if "`" in asked else _HOST.search(asked)
        host, name = polled[1] if polled else "", settings.get("title", "")
        if made := _MADE_TITLE.fullmatch(name):
            port = re.search(r'MRTG_INT_DESCR="([^"]+)"', settings.get("setenv", ""))
            host = made[2] or host
            name = f"{host} {port[1] if port else made[1]}"
        path = "/".join(filter(None, (settings.get("directory", "").strip("/"), target)))
        yield path, Facts(host, name, series=(_series(0, settings), _series(1, settings)))


def _series(column: int, settings: Settings) -> SeriesFacts:
    options = set(re.findall(r"\w+", settings.get("options", "").lower()))
    same_twice = column and re.match(r"(\S+)&\1:", settings["target"])
    facts = SeriesFacts(
        f"ds{column}",
        capacity=number(settings.get(f"maxbytes{column + 1}") or settings.get("maxbytes")),
        role="copy" if same_twice or ("noi", "noo")[column] in options else None,
    )
    legend = _plain(settings.get("shortlegend") or settings.get("ylegend", ""))
    is_traffic = "bits" in options or not legend or _TRAFFIC.search(legend)
    if is_traffic and "gauge" not in options:
        return facts
    unit, scale = legend, number(settings.get("factor")) or 1
    for option, (period, seconds) in _PERIODS.items():
        if option in options:
            unit, scale = legend or period, scale * seconds
    if "bits" in options:
        facts, unit, scale = facts._replace(quantity="traffic"), "bit/s", scale * 8
    key = _plain(settings.get(("legendi", "legendo")[column], "")).rstrip(": ")
    return facts._replace(key=key or ("in", "out")[column], unit=unit, scale=scale)


def _plain(html: str) -> str:
    return html.replace("&nbsp;", " ").replace("&deg;", "°").strip()


def _targets(path: str) -> dict[str, Settings]:
    """Defaults, prefixes and suffixes hold for the targets that follow them."""
    common: dict[str, Settings] = {_DEFAULT: {}, _BEFORE: {}, _AFTER: {}}
    targets: dict[str, Settings] = {}
    for key, target, value in _statements(path):
        if target in common:
            common[target][key] = value
            continue
        parts = (common[_BEFORE].get(key), value, common[_AFTER].get(key))
        targets.setdefault(target, dict(common[_DEFAULT]))[key] = " ".join(filter(None, parts))
    return targets


def _statements(path: str) -> list[list[str]]:
    statements: list[list[str]] = []
    is_open = False
    for line in included_lines(path, _INCLUDE):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if line[0].isspace():
            if is_open:
                statements[-1][2] += f" {line.strip()}"
            continue
        setting = _SETTING.fullmatch(line)
        is_open = setting is not None
        if setting:
            statements.append([setting[1].lower(), setting[2].lower(), setting[3].strip()])
    return statements
