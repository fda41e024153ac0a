"""The overlay in Munin's graphs, and a plugin that counts the open incidents."""

import os
import shlex
from collections.abc import Iterator

from rrdwrap.errors import FileError
from rrdwrap.systems.integrating import (
    WEB_USERS,
    Integration,
    Kept,
    Plan,
    Reader,
    Runs,
    Text,
    template,
)
from rrdwrap.systems.munin.graphs import graph_settings
from rrdwrap.systems.munin.names import OUR_FILE
from rrdwrap.systems.munin.settings import TOP, Tree, read_configuration, with_datafile
from rrdwrap.times import HOUR

_LONGEST_INFO = 500


def plan(path: str, runs: Runs) -> Plan:
    configuration = read_configuration(path, OUR_FILE)
    top, includedir = configuration[TOP], _includedir(path, configuration)
    values, plugins = f"{runs.folder}/values", f"{os.path.dirname(path)}/plugins"
    minutes = str(runs.patience // 60)
    script = template(__package__, "plugin.sh", VALUES=shlex.quote(values), MINUTES=minutes)
    has_node = os.path.isdir(plugins)
    drawing = WEB_USERS if top.get("graph_strategy") == "cgi" else ("munin",)
    warnings = []
    if not has_node:
        warnings.append(f"{plugins} is missing. Install munin-node here to count the incidents")
    if top.get("rrdcached_socket"):
        warnings.append(
            "Munin draws through rrdcached. If that runs with -B, it reads only tracks under its "
            "base folder: keep the state folder there, or the overlay stays empty"
        )
    restart = ["Restart munin-node, which reads its list of plugins once."] * has_node
    return Plan(
        texts=[Text(f"{plugins}/rrdwrap", script, executable=True)] * has_node,
        handed_over=[f"{includedir}/{OUR_FILE}"],
        readers=[
            *(Reader(drawing, track) for track in runs.tracks.values()),
            *[Reader(("nobody",), values)] * has_node,
        ],
        warnings=warnings,
        after_writing=restart,
        after_removing=restart,
    )


def kept(path: str, runs: Runs) -> Iterator[Kept]:
    yield Kept(f"{runs.folder}/values", lambda: _values(runs))
    configuration = read_configuration(path, OUR_FILE)
    dbdir = os.path.realpath(configuration[TOP].get("dbdir", "/var/lib/munin"))
    datafile = f"{dbdir}/datafile"

    def graphs() -> str:
        hosts = {host for host, _ in configuration}
        return graph_settings(with_datafile(configuration, datafile), hosts, dbdir, runs)

    # Every poll writes `datafile` anew and in another order, so only its size tells of a change.
    size = os.path.isfile(datafile) and os.path.getsize(datafile)
    stamp = configuration, size, list(runs.tracks)
    yield Kept(f"{_includedir(path, configuration)}/{OUR_FILE}", graphs, stamp, HOUR)


def _includedir(path: str, configuration: Tree) -> str:
    if "includedir" not in configuration[TOP]:
        remedy = "Add a line such as `includedir /etc/munin/munin-conf.d`, and make that folder"
        raise FileError(path, "it has no includedir", remedy)
    return os.path.abspath(configuration[TOP]["includedir"])


def _values(runs: Runs) -> str:
    lines = []
    for severity in ("critical", "warning"):
        texts = [text for each, text in runs.incidents if each == severity]
        lines.append(f"{severity}.value {len(texts)}\n")
        if texts:
            # Munin would expand ${...} in a message, and cut a line at #.
            info = "; ".join(texts).replace("${", "$ {").replace("#", "No. ")[:_LONGEST_INFO]
            lines.append(f"{severity}.extinfo {info}\n")
    return "".join(lines)


INTEGRATIONS = (
    Integration(
        name="munin",
        place="munin.conf",
        places=tuple(f"{top}/munin/munin.conf" for top in ("/etc", "/usr/local/etc", "/etc/opt")),
        plan=plan,
        kept=kept,
    ),
)
