"""A Cacti plugin that lays the tracks over every graph."""

import os
from collections.abc import Mapping

from rrdwrap import __version__
from rrdwrap.errors import FileError
from rrdwrap.systems.integrating import WEB_USERS, Integration, Plan, Reader, Runs, Text, template


def plan(site: str, runs: Runs) -> Plan:
    if not os.path.isfile(f"{site}/graph_image.php"):
        raise FileError(site, "there is no graph_image.php in it", "Name Cacti's folder with --at")
    folder = f"{site}/plugins/rrdwrap"
    settings = {
        "TRACKS": _string(f"{runs.state_dir}/tracks"),
        "ALIASES": _array(_aliases(runs.files)),
        "COLOURS": _array(runs.colours),
        "VERSION": __version__,
    }
    return Plan(
        folders=[folder],
        texts=[
            Text(f"{folder}/{name}", template(__package__, name, **settings))
            for name in ("settings.php", "items.php", "overlay.php", "setup.php", "INFO")
        ],
        readers=[Reader(WEB_USERS, track) for track in runs.tracks.values()],
        after_writing=[
            "In Cacti, open Console > Configuration > Plugins, install rrdwrap and enable it."
        ],
        after_removing=["Cacti draws as before. It lists the plugin until you uninstall it there."],
    )


def _aliases(files: Mapping[str, str]) -> dict[str, str]:
    """Where the job reaches a folder through a link: the real folder, and the job's name for it."""
    aliases = {}
    for real, recorded in files.items():
        if real != recorded:
            while os.path.basename(real) == os.path.basename(recorded) != "":
                real, recorded = os.path.dirname(real), os.path.dirname(recorded)
            aliases[real.rstrip("/") + "/"] = recorded.rstrip("/") + "/"
    return aliases


def _string(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def _array(pairs: Mapping[str, str]) -> str:
    return f"array({', '.join(f'{_string(k)} => {_string(v)}' for k, v in pairs.items())})"


INTEGRATIONS = (
    Integration(
        name="cacti",
        place="the folder that holds Cacti's graph_image.php",
        places=("/usr/share/cacti/site", "/usr/share/cacti", "/var/www/html/cacti", "/opt/cacti"),
        plan=plan,
    ),
)
