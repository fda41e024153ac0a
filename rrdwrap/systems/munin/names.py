"""Munin's `datafile`, which has what each node said of its graphs, amended by munin.conf."""

import os
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import chain

from rrdwrap.errors import FileError
from rrdwrap.systems.facts import (
    Facts,
    Found,
    SeriesFacts,
    limit,
    lines_of,
    number,
    open_source_file,
)
from rrdwrap.systems.model import reworded, short_host
from rrdwrap.systems.munin.settings import TOP, read_configuration
from rrdwrap.systems.name_source import NameSource

_USUAL_CONF, _USUAL_FOLDER = "/etc/munin/munin.conf", "/var/lib/munin"
# What `integrate` writes: it is long, and holds no name.
OUR_FILE = "zz-rrdwrap.conf"
_DEEPEST_GROUP = 5
_LINE = re.compile(
    r"([^\s:]+):(\S+)\.(graph_(?:title|vlabel|args)|label|type|cdef|negative|max|warning|critical)"
    r" (.*)"
)
_FACTOR = re.compile(r"\w+,([\d.]+),([*/])")
_UPPER_LIMIT = re.compile(r"(?:--upper-limit|-u)[ =](\d+)")
_UNITS = {
    r"%|percent.*": "%",
    r"(degrees |°)?(celsius|c)": "°C",
    r"(degrees |°)?(fahrenheit|f)": "°F",
    r"seconds|.*(\(|in )seconds\)?": "s",
    r"bytes": "B",
    r"bits\b.*graph_period.*": "bit/s",
    r"bytes\b.*graph_period.*": "B/s",
    r".*graph_period.*|.* / sec(ond)?": "/s",
    r"dbm": "dBm",
    r"volts?": "V",
    r"rpm": "rpm",
}
# The stock plugins' titles and labels are written for a graph with a legend.
_PLAINER = (
    (r"^Disk usage in percent", "disk usage"),
    (r"^Inode usage in percent", "inode usage"),
    (r" errors (?=drops|collisions)", " "),
    (r"^Swap in/out", "swap"),
    (r"^Interrupts and context switches ", ""),
    (r"^Individual interrupts (?=.*interrupt)", ""),
    (r"^Individual interrupts (\d+-(edge|fasteoi|level) +)?", "interrupts "),
    (r"^Munin processing time munin ", "processing time of munin-"),
    (r"^Firewall Throughput (\w+)", lambda match: f"firewall packets {match[1].lower()}"),
    (r"^Processes priority ", "processes "),
    (r"^VMstat", "vmstat"),
    (r"^Netstat", "TCP connections"),
    (r"^Number of threads", "threads"),
    (r"^File table usage ", ""),
    (r"^Inode table usage ", ""),
    (r"^Average latency for (\S+)", r"disk latency \1"),
    (r" Device IO time$", " service time"),
    (r"^Disk (throughput|utilization) for ", r"disk \1 "),
    (r"^(disk throughput \S+) Bytes", r"\1"),
    (r"^IOs for (\S+) Req Size \(KB\)", r"disk request size \1"),
    (r"^IOs for (\S+) IO/sec", r"disk operations \1"),
    (r"^(disk latency \S+) IO Wait time$", r"\1"),
    (
        r"^(disk latency \S+) (Read|Write) IO Wait time$",
        lambda match: f"{match[1]} {match[2].lower()}",
    ),
    (r"^Number of Processes", "processes"),
    (r"^(IPv\d ping times to (\S+)) \2$", r"\1"),
    (r"^(?!Munin)[A-Z](?=[a-z]+\b)", lambda match: match[0].lower()),
)
# In a container, these are on the disk that also holds its root.
_BOUND_BY_DOCKER = ("/rootfs", "/etc/hosts", "/etc/hostname", "/etc/resolv.conf")

Attributes = dict[str, str]


def locate(folder: str) -> Iterator[str]:
    for _ in range(_DEEPEST_GROUP):
        folder = os.path.dirname(folder)
        yield os.path.join(folder, "datafile")


def stamp(path: str) -> int:
    """Every poll writes the same lines again, in another order."""
    datafile, overrides = _with_overrides(path)
    with open_source_file(datafile) as file:
        return sum(map(zlib.crc32, file)) + zlib.crc32(ascii(overrides).encode())


def _with_overrides(path: str) -> tuple[str, list[str]]:
    """From a datafile or munin.conf: the datafile, and the operator's lines that amend it."""
    is_conf = path.endswith(".conf")
    try:
        tree = read_configuration(path if is_conf else _USUAL_CONF, OUR_FILE)
    except FileError:
        if is_conf:
            raise
        return path, []
    datafile = os.path.join(tree[TOP].get("dbdir", _USUAL_FOLDER), "datafile")
    if not is_conf and os.path.realpath(datafile) != os.path.realpath(path):
        return path, []
    return datafile, [
        f"{';'.join(node)}:{'.'.join(service)}.{key} {value}"
        for (node, service), settings in tree.items()
        for key, value in settings.items()
    ]


def read(source: NameSource) -> Iterator[Found]:
    datafile, overrides = _with_overrides(source.place)
    nodes: dict[str, dict[str, Attributes]] = defaultdict(lambda: defaultdict(dict))
    for line in chain(lines_of(datafile), overrides):
        if match := _LINE.fullmatch(line):
            nodes[match[1]][match[2]][match[3]] = match[4].strip()
    if not any("label" in one for things in nodes.values() for one in things.values()):
        raise FileError(datafile, "it describes no graph", "Check that munin-update runs")
    for node, host, is_alone in _hosts(nodes):
        things = nodes[node]
        if is_alone and node.endswith(";localhost"):  # for files that the node has ceased to list
            yield f"{node.split(';')[-2]}/*", Facts(host)
        graphs: dict[str, dict[str, Attributes]] = defaultdict(dict)
        for name, attributes in things.items():
            if "label" in attributes:
                graph, _, field = name.rpartition(".")
                graphs[graph][field] = attributes
        for graph, fields in graphs.items():
            about, plugin = things.get(graph, {}), graph.replace(".", "-")
            labels = _labels(about.get("graph_title") or graph, about, fields)
            is_only_root = _name_container_root(graph, labels)
            for field, name in _names(graph, about, labels, host).items():
                kind = (fields[field].get("type") or "g")[0].lower()
                path = f"{node.replace(';', '/')}-{plugin}-{field}-{kind}"
                item = f"{plugin}-{'root' if field == 'overlay' and is_only_root else field}"
                yield path, Facts(host, name, item, (_measure(graph, about, fields[field]),))


def _hosts(nodes: Collection[str]) -> Iterator[tuple[str, str, bool]]:
    """Each node, what it is called, and whether it is alone in its group."""
    parts = {node: node.rpartition(";") for node in nodes}
    members = Counter(group for group, _, _ in parts.values())
    namesakes = Counter(host for _, _, host in parts.values())
    for node, (group, _, host) in parts.items():
        says_nothing = host == "localhost" and group not in ("", "localhost", "localdomain")
        if says_nothing and members[group] == 1:
            host = group
        elif says_nothing or namesakes[host] > 1:
            host = node
        yield node, host.replace(";", "/"), members[group] == 1


def _names(graph: str, about: Attributes, labels: dict[str, str], host: str) -> dict[str, str]:
    title = (about.get("graph_title") or graph).removeprefix(f"{host} ")
    if graph.startswith("mysql_") and not re.search("(?i)mysql|mariadb|innodb", title):
        title = f"MySQL {title}"  # its titles count on the heading of their page
    names = {field: reworded(f"{title} {label}", _PLAINER) for field, label in labels.items()}
    uses = Counter(names.values())
    return {
        field: f"{short_host(host)} {name}" + f" ({field})" * (uses[name] > 1)
        for field, name in names.items()
    }


def _labels(title: str, about: Attributes, fields: dict[str, Attributes]) -> dict[str, str]:
    """A field drawn below zero has a dummy label, and shares that of the one above."""
    labels = {field: attributes["label"] for field, attributes in fields.items()}
    pairs = {up: a["negative"] for up, a in fields.items() if a.get("negative") in fields}
    sides = ("read", "write") if "read" in about.get("graph_vlabel", "").lower() else ("in", "out")
    for up, down in pairs.items():
        says_nothing = (len(fields) == 2 and sides[0] == "in") or labels[
            up
        ].lower() in title.lower().split()
        both = "" if says_nothing else labels[up]
        labels[down], labels[up] = (f"{both} {side}".strip() for side in sides)
    if len(fields) == 1:
        return {
            f: "" if label.lower().rstrip("s") in title.lower() else label
            for f, label in labels.items()
        }
    return labels


def _name_container_root(graph: str, labels: dict[str, str]) -> bool:
    """A node in a container lists its root as `overlay`. Returns whether it lists it only so."""
    if not (graph.startswith("df") and labels.get("overlay") == "/"):
        return False
    bound = [field for field, label in labels.items() if label in _BOUND_BY_DOCKER]
    if bound:
        labels[bound[0]], labels["overlay"] = "/", "/ (overlay)"
    return not bound


def _measure(graph: str, about: Attributes, field: Attributes) -> SeriesFacts:
    vlabel = about.get("graph_vlabel", "").lower()
    unit = next((unit for words, unit in _UNITS.items() if re.fullmatch(words, vlabel)), None)
    scale = capacity = None
    if (factor := _FACTOR.fullmatch(field.get("cdef", ""))) and (by := number(factor[1])):
        scale = by if factor[2] == "*" else 1 / by
    elif "cdef" in field:
        unit = None
    if graph in ("cpu", "memory") and (top := _UPPER_LIMIT.search(about.get("graph_args", ""))):
        capacity = None if field["label"] in ("swap", "committed") else number(top[1])
    elif scale == 8 and graph.startswith(("if_", "snmp_")) and (speed := number(field.get("max"))):
        capacity = speed / 8  # the plugins state bit/s, although the counter is in bytes
    return SeriesFacts(
        unit=unit,
        scale=scale,
        capacity=capacity,
        warning=_limit(field.get("warning", about.get("warning"))),
        critical=_limit(field.get("critical", about.get("critical"))),
    )


def _limit(text: str | None) -> str | None:
    """To Munin, one number is always the most."""
    return limit(text if not text or ":" in text else f":{text}")
