"""A picture for each of SmokePing's targets, and a script that puts it on the target's page."""

import html
import os
from collections.abc import Iterator

from rrdwrap.errors import FileError
from rrdwrap.systems.integrating import (
    WEB_USERS,
    Integration,
    Kept,
    Link,
    Plan,
    Reader,
    Runs,
    Text,
    read_text,
    template,
)
from rrdwrap.systems.smokeping.names import statements

_WIDTH = 600


def plan(path: str, runs: Runs) -> Plan:
    settings, pictures = _settings(path), f"{runs.folder}/pictures"
    # A template of our own would keep SmokePing from starting once it was gone. This line does not.
    line = f'<script src="{html.escape(settings["imgurl"])}/rrdwrap/alerts.js" defer></script>'
    page = settings["template"]
    is_added = "/rrdwrap/alerts.js" in read_text(page)
    return Plan(
        texts=[Text(f"{pictures}/alerts.js", template(__package__, "alerts.js"))],
        links=[Link(f"{settings['imgcache']}/rrdwrap", pictures)],
        readers=[Reader(WEB_USERS, f"{pictures}/alerts.js")],
        after_writing=[f"Add this line to {page}, just before </body>:\n    {line}"]
        * (not is_added),
        after_removing=[f"The line with alerts.js in {page} does no harm, and can go."] * is_added,
    )


def kept(path: str, runs: Runs) -> Iterator[Kept]:
    top = os.path.realpath(_settings(path)["datadir"]) + "/"
    for real, file in runs.files.items():
        if real.startswith(top):
            name = real.removeprefix(top).removesuffix(".rrd")
            yield runs.picture(f"{runs.folder}/pictures/{name}.png", file, _WIDTH)


def _settings(path: str) -> dict[str, str]:
    pairs = (line.partition("=") for line in reversed(list(statements(path))))
    settings = {key.strip(): value.strip() for key, _, value in pairs}
    for key in ("imgcache", "imgurl", "datadir", "template"):
        if key not in settings:
            raise FileError(path, f"it sets no {key}", "Name SmokePing's main configuration file")
    return settings


INTEGRATIONS = (
    Integration(
        name="smokeping",
        place="SmokePing's main configuration file",
        places=("/etc/smokeping/config", "/opt/smokeping/etc/config"),
        plan=plan,
        kept=kept,
    ),
)
