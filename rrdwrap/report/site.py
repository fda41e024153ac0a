"""Writes the report's files."""

import json
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rrdwrap.config import Config
from rrdwrap.errors import FileError, UsageError
from rrdwrap.files.safe import located, open_existing, publish_file
from rrdwrap.report.contents import Contents, load_contents
from rrdwrap.report.pages import GENERATOR, Pages
from rrdwrap.report.pictures import FOLDER, Pictures
from rrdwrap.store import Database, EventFilter
from rrdwrap.workers.pool import Progress

ASSETS = ("report.css", "filter.js")
_OUR_PAGES = re.compile(
    r"(open|timeline|notices)-\d+\.html|incidents/[0-9a-f]{8,}(-\d+)?\.(html|png)"
)
_OUR_GRAPHS = re.compile(r"([0-9a-f]{8,})-(narrow|wide|thumbnail)\.png")


class Written(NamedTuple):
    """`postponed` counts the pictures that the next call will draw."""

    incidents: int
    pictures: int
    postponed: int


def write_report(
    folder: str,
    config: Config,
    wanted: EventFilter,
    limit: int,
    most_pictures: int,
    progress: Progress | None = None,
) -> Written:
    """Write or refresh the site. Files are replaced whole, so a reader never sees half of one."""
    top = Path(folder)
    with Database(config.state_folder()) as database:
        contents = load_contents(database, wanted, limit, time.time(), config.zone)
    _prepare(top)
    pictures = Pictures(top, config)
    members = (contents.members[incident.id] for incident in contents.all)
    drawn = pictures.refresh(members, most_pictures, progress)
    pages = Pages(contents, pictures, drawn.postponed, config)
    search = list(map(pages.search_entry, contents.all))
    # A script rather than JSON, which a browser would not load from a file: address.
    _save(top / "incidents.js", f"showIncidents({json.dumps(search)});\n".encode())
    for name in ASSETS:
        _save(top / name, Path(__file__).with_name(name).read_bytes())
    written = set()
    for name, page in pages.all():
        _save(top / name, page.encode())
        written.add(name)
    _tidy(top, contents, written)
    return Written(len(contents.all), drawn.events, len(drawn.postponed))


def _prepare(top: Path) -> None:
    index = top / "index.html"
    if (page := _read(index)) is not None and GENERATOR.encode() not in page:
        raise UsageError(f"{index} is not a report of ours. Name a folder of its own with -o")
    for folder in ("incidents", FOLDER):
        with located(f"{top}/{folder}/.", make_folders=True):
            pass


def _read(path: Path) -> bytes | None:
    try:
        with open(open_existing(str(path), os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            return file.read()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise FileError.from_os_error(path, error) from None


def _save(path: Path, data: bytes) -> None:
    if _read(path) != data:
        publish_file(str(path), data)


def _remove(path: Path) -> None:
    with located(str(path), follow=False) as place, suppress(FileNotFoundError):
        os.unlink(place.name, dir_fd=place.folder)


def _tidy(top: Path, contents: Contents, pages: set[str]) -> None:
    """Remove our own files that nothing links to any more."""
    for path in (*top.iterdir(), *(top / "incidents").iterdir()):
        name = path.relative_to(top).as_posix()
        if _OUR_PAGES.fullmatch(name) and name not in pages:
            _remove(path)
    events = {event.id for members in contents.members.values() for event in members}
    for path in (top / FOLDER).iterdir():
        if (match := _OUR_GRAPHS.fullmatch(path.name)) and match[1] not in events:
            _remove(path)
