"""Renders the report's pages. Jinja escapes every value, so users' text stays text."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import jinja2

from rrdwrap.config import Config
from rrdwrap.health.amiss import is_overdue
from rrdwrap.incidents.incident import Incident
from rrdwrap.listing.by_incident import incident_state, leader_of, levels_of, severity_now
from rrdwrap.listing.formats import plural, state_of
from rrdwrap.listing.history import event_facts
from rrdwrap.report.contents import Contents
from rrdwrap.report.pictures import Pictures
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.evidence import explain_event
from rrdwrap.wording.incidents import headline
from rrdwrap.wording.text import period, printable, trouble

GENERATOR = '<meta name="generator" content="rrdwrap">'
# These keep every page quick on a phone, however large the fleet. The filter searches the rest.
ROWS_ON_A_PAGE = 100
OPEN_ON_FIRST_PAGE = 25
MEMBERS_ON_A_PAGE = 60
CHART_DAYS = 30
Item = TypeVar("Item")


class Row(NamedTuple):
    """An incident in a list. filter.js takes the fields in this order."""

    id: str
    severity: str
    title: str
    detail: str
    day: str
    time: str
    state: str
    handling: str
    thumbnail: str


class Pages:
    """The pages of one report. `postponed` has the events whose graphs are yet to be drawn."""

    def __init__(
        self, contents: Contents, pictures: Pictures, postponed: set[str], config: Config
    ) -> None:
        self._contents, self._pictures, self._zone = contents, pictures, config.zone
        self._has_stopped = is_overdue(contents.last_run, config, contents.now)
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
            "time": partial(format_time, zone=self._zone),
            "count": "{:,}".format,
            "plural": plural,
            "trouble": partial(trouble, now=contents.now),
            "levels": levels_of,
            "state": state_of,
            "period": lambda subject: period(subject.start, subject.end, self._zone),
            "handling": contents.handling.describe,
            "graph": pictures.address,
        }
        self._jinja.globals["postponed"] = postponed
        self._rows = {incident.id: self._row(incident) for incident in contents.all}

    def all(self) -> Iterator[tuple[str, str]]:
        """Each page's name and text. A page comes after those that it leads to."""
        for incident in self._contents.all:
            yield from self._incident(incident)
        yield from self._listings()

    def search_entry(self, incident: Incident) -> list[str]:
        """The fields of a Row, and then the words by which the filter finds it."""
        members = self._contents.members[incident.id]
        words = (word for e in members for word in (e.label, e.file, e.host, e.kind, e.pattern))
        return [*map(printable, self._rows[incident.id]), " ".join(dict.fromkeys(words))]

    def _listings(self) -> Iterator[tuple[str, str]]:
        """The front page has the start of the first two lists."""
        contents = self._contents
        open_rows, ended_rows, notice_rows = (
            [self._rows[incident.id] for incident in incidents]
            for incidents in (contents.open, contents.ended, contents.notices)
        )
        for name, title, first, rows in (
            ("open", "Open incidents", 2, open_rows[OPEN_ON_FIRST_PAGE:]),
            ("timeline", "Timeline", 2, ended_rows[ROWS_ON_A_PAGE:]),
            ("notices", "Notices", 1, notice_rows),
        ):
            pages = _paged(rows, ROWS_ON_A_PAGE)
            for number, shown in enumerate(pages, first):
                place = {"number": number, "first": first, "last": first + len(pages) - 1}
                page = self._render("more", name=name, title=title, rows=shown, **place)
                yield f"{name}-{number}.html", page
        live = [incident.id for incident in contents.open if not incident.history]
        front = self._render(
            "index",
            contents=contents,
            has_stopped=self._has_stopped,
            critical=sum(severity_now(contents.members[id]) == "critical" for id in live),
            open_notices=sum(incident.end is None for incident in contents.notices),
            open_rows=open_rows[:OPEN_ON_FIRST_PAGE],
            ended_rows=ended_rows[:ROWS_ON_A_PAGE],
            days=self._days(),
            zone=f"{datetime.fromtimestamp(contents.now).astimezone(self._zone):%Z}",
        )
        yield "index.html", front

    def _incident(self, incident: Incident) -> Iterator[tuple[str, str]]:
        members, leader = self._contents.members[incident.id], incident.series[0]
        pages = _paged(members, MEMBERS_ON_A_PAGE)
        for number, shown in enumerate(pages, 1):
            page = self._render(
                "incident",
                incident=incident,
                row=self._rows[incident.id],
                leader=leader,
                explanation=explain_event(leader, self._zone),
                facts=event_facts(leader, self._zone, self._contents.handling),
                count=len(members),
                members=shown,
                number=number,
                last=len(pages),
            )
            yield f"incidents/{incident.id}{f'-{number}' * (number > 1)}.html", page

    def _render(self, template: str, **values: object) -> str:
        return self._jinja.get_template(f"{template}.html").render(values)

    def _row(self, incident: Incident) -> Row:
        leader, start = incident.series[0], datetime.fromtimestamp(incident.start, self._zone)
        members = self._contents.members[incident.id]
        state = incident_state(incident, members)
        if incident.end is not None:
            state += f" after {format_duration(incident.end - incident.start)}"
        return Row(
            id=incident.id,
            severity=incident.severity,
            title=headline(incident, self._contents.now),
            detail=leader_of(incident),
            day=f"{start:%a %d %b %Y}",
            time=f"{start:%H:%M}",
            state=state,
            handling=self._contents.handling.describe_all(members),
            thumbnail=self._pictures.address(leader, "thumbnail"),
        )

    def _days(self) -> list[tuple[date, int]]:
        """Listed incidents a day, up to the day of the newest."""
        starts = Counter(
            datetime.fromtimestamp(incident.start, self._zone).date()
            for incident in self._contents.open + self._contents.ended
        )
        days = [max(starts) - timedelta(back) for back in range(CHART_DAYS)] if starts else []
        return [(day, starts[day]) for day in reversed(days)]


def _paged(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    return [items[at : at + size] for at in range(0, len(items), size)]
