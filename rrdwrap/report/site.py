"""Writes the report's files."""

import json
import os
import re
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rrdwrap.config import Config
from rrdwrap.errors import FileError, RrdwrapError, UsageError
from rrdwrap.files.safe import located, open_existing, publish_file
from rrdwrap.graphs.event import draw_event, event_period
from rrdwrap.incidents.incident import Incident
from rrdwrap.report.contents import Contents, load_contents
from rrdwrap.report.pages import GENERATOR, Pages
from rrdwrap.store import Database, EventFilter
from rrdwrap.store.incidents import incident_events
from rrdwrap.workers.pool import Progress, in_workers

ASSETS = ("report.css", "filter.js")
_OUR_PAGES = re.compile(r"(open|timeline)-\d+\.html")
_OUR_INCIDENT_FILES = re.compile(r"[0-9a-f]{8,}\.(html|png)")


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
        database.close()
        _prepare(top)
        due = [incident for incident in contents.all if _needs_picture(top, incident)]
        drawn = _draw(top, due[:most_pictures], config, progress)
        postponed = {incident.id for incident in due[most_pictures:]}
        pages, search = Pages(contents, config.zone), []
        for incident in contents.all:
            members = incident_events(database, incident.id)
            has_picture = _picture(top, incident).exists()
            page = pages.incident(incident, members, has_picture, incident.id in postponed)
            _save(top / "incidents" / f"{incident.id}.html", page.encode())
            search.append(pages.search_entry(incident, members))
    # A script rather than JSON, which a browser would not load from a file: address.
    _save(top / "incidents.js", f"showIncidents({json.dumps(search)});\n".encode())
    for name in ASSETS:
        _save(top / name, Path(__file__).with_name(name).read_bytes())
    listings = dict(pages.listings())
    for name, page in listings.items():
        _save(top / name, page.encode())
    _tidy(top, contents, listings)
    return Written(len(contents.all), drawn, len(postponed))


def _prepare(top: Path) -> None:
    with located(f"{top}/incidents/.", make_folders=True):
        index = top / "index.html"
        if (page := _read(index)) is not None and GENERATOR.encode() not in page:
            raise UsageError(f"{index} is not a report of ours. Name a folder of its own with -o")


def _picture(top: Path, incident: Incident) -> Path:
    return top / "incidents" / f"{incident.id}.png"


def _needs_picture(top: Path, incident: Incident) -> bool:
    """A picture drawn after its period ended is kept: the rows behind it only get coarser."""
    _, until = event_period(incident.leaders[0])
    try:
        return until is None or _picture(top, incident).stat().st_mtime < until
    except FileNotFoundError:
        return True


def _draw(top: Path, incidents: list[Incident], config: Config, progress: Progress | None) -> int:
    by_id = {incident.id: incident for incident in incidents}
    work = partial(_draw_some, top=top, incidents=by_id, config=config)
    results = in_workers(work, list(by_id), progress=progress)
    return sum(count for count in results if isinstance(count, int))


def _draw_some(
    ids: Sequence[str], top: Path, incidents: dict[str, Incident], config: Config
) -> int:
    drawn = 0
    for incident in map(incidents.__getitem__, ids):
        try:
            image = draw_event(incident.leaders[0], config)
        except RrdwrapError:  # the source is gone, or has forgotten that time; the page says so
            continue
        _save(_picture(top, incident), image)
        drawn += 1
    return drawn


def _read(path: Path) -> bytes | None:
    try:
        with open(open_existing(str(path), os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            return file.read()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise FileError.from_os_error(path, error) from None


def _save(path: Path, data: bytes) -> None:
    if path.suffix == ".png" or _read(path) != data:
        publish_file(str(path), data)


def _remove(path: Path) -> None:
    with located(str(path), follow=False) as place, suppress(FileNotFoundError):
        os.unlink(place.name, dir_fd=place.folder)


def _tidy(top: Path, contents: Contents, listings: Iterable[str]) -> None:
    """Remove our own files that nothing links to any more."""
    current = {incident.id for incident in contents.all}
    for path in (top / "incidents").iterdir():
        if _OUR_INCIDENT_FILES.fullmatch(path.name) and path.stem not in current:
            _remove(path)
    for path in top.iterdir():
        if _OUR_PAGES.fullmatch(path.name) and path.name not in listings:
            _remove(path)
