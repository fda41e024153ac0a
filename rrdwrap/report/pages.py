"""Renders the report's pages. Jinja escapes every value, so users' text stays text."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple

import jinja2

from rrdwrap.events import Event
from rrdwrap.incidents.incident import Incident
from rrdwrap.listing.history import event_facts
from rrdwrap.report.contents import Contents
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.evidence import explain_event
from rrdwrap.wording.text import level, printable

GENERATOR = '<meta name="generator" content="rrdwrap">'
# These keep every page quick on a phone, however large the fleet. The filter searches the rest.
ROWS_ON_A_PAGE = 100
OPEN_ON_FIRST_PAGE = 25
MOST_MEMBERS_LISTED = 200
CHART_DAYS = 30


class Row(NamedTuple):
    """An incident in a list."""

    id: str
    kind: str
    title: str
    detail: str
    day: str
    time: str
    state: str


class Pages:
    """The pages of one report."""

    def __init__(self, contents: Contents, zone: tzinfo | None) -> None:
        self._contents, self._zone = contents, zone
        self._jinja = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            auto_reload=False,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=lambda value: printable(value) if type(value) is str else value,
        )
        self._jinja.filters |= {
            "time": lambda moment: format_time(moment, zone),
            "duration": format_duration,
            "count": "{:,}".format,
        }
        self._jinja.globals["level"] = level

    def listings(self) -> Iterator[tuple[str, str]]:
        """The names and text of the front page, and of the pages that continue its two lists."""
        contents = self._contents
        open_pages = _paged(contents.open, OPEN_ON_FIRST_PAGE)
        ended_pages = _paged(contents.ended, ROWS_ON_A_PAGE)
        for name, title, pages in (
            ("open", "Open incidents", open_pages),
            ("timeline", "Timeline", ended_pages),
        ):
            for number, incidents in enumerate(pages[1:], 2):
                rows = list(map(self._row, incidents))
                place = {"name": name, "number": number, "pages": len(pages)}
                page = self._render("more", title=title, rows=rows, **place)
                yield f"{name}-{number}.html", page
        front = self._render(
            "index",
            contents=contents,
            open_rows=list(map(self._row, open_pages[0])),
            ended_rows=list(map(self._row, ended_pages[0])),
            days=self._days(),
            zone=f"{datetime.fromtimestamp(contents.now).astimezone(self._zone):%Z}",
        )
        yield "index.html", front

    def incident(
        self, incident: Incident, members: Sequence[Event], has_picture: bool, postponed: bool
    ) -> str:
        leader = incident.leaders[0]
        leading = {event.id for event in incident.leaders}
        listed = [*incident.leaders, *(event for event in members if event.id not in leading)]
        return self._render(
            "incident",
            incident=incident,
            row=self._row(incident),
            leader=leader,
            explanation=explain_event(leader, self._zone),
            facts=event_facts(leader, self._zone),
            members=listed[:MOST_MEMBERS_LISTED],
            unlisted=max(0, len(listed) - MOST_MEMBERS_LISTED),
            has_picture=has_picture,
            postponed=postponed,
        )

    def search_entry(self, incident: Incident, members: Sequence[Event]) -> list[str]:
        """The fields of a Row, and then the words by which the filter finds it."""
        words = dict.fromkeys(name for event in members for name in (event.label, event.file))
        return [*map(printable, self._row(incident)), " ".join(words)]

    def _render(self, template: str, **values: object) -> str:
        return self._jinja.get_template(f"{template}.html").render(values)

    def _row(self, incident: Incident) -> Row:
        leader, start = incident.leaders[0], datetime.fromtimestamp(incident.start, self._zone)
        details = [leader.label] if incident.size > 1 else []
        if leader.value is not None and leader.baseline is not None:
            change = "" if leader.change is None else f"{leader.change:+.0%}, "
            observed, expected = level(leader, leader.value), level(leader, leader.baseline)
            details.append(f"{change}{observed} against an expected {expected}")
        if incident.end is not None:
            state = f"lasted {format_duration(incident.end - incident.start)}"
        else:
            standing = self._contents.standings.of(leader)
            state = f"open, {standing}" if standing in ("acknowledged", "silenced") else "open"
        day, time = f"{start:%a %d %b %Y}", f"{start:%H:%M}"
        return Row(incident.id, incident.kind, incident.title, ": ".join(details), day, time, state)

    def _days(self) -> list[tuple[date, int]]:
        """Incidents a day, up to the day of the newest."""
        starts = Counter(
            datetime.fromtimestamp(incident.start, self._zone).date()
            for incident in self._contents.all
        )
        days = [max(starts) - timedelta(back) for back in range(CHART_DAYS)] if starts else []
        return [(day, starts[day]) for day in reversed(days)]


def _paged(incidents: list[Incident], first: int) -> list[list[Incident]]:
    later = range(first, len(incidents), ROWS_ON_A_PAGE)
    return [incidents[:first], *(incidents[at : at + ROWS_ON_A_PAGE] for at in later)]
