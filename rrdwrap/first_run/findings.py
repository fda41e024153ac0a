"""What `rrdwrap init` says of a host, and of its recent past."""

import time
from collections.abc import Iterator

from rrdwrap.analysis import scan
from rrdwrap.first_run.survey import Survey
from rrdwrap.notify.replay import History, replay, with_a_channel
from rrdwrap.store.database import EMPTY_BYTES
from rrdwrap.times import WEEK, format_time
from rrdwrap.wording.text import quantity
from rrdwrap.workers.pool import Progress

_PAST = 2 * WEEK
_MOST_SUBJECTS = 8


def describe_survey(survey: Survey) -> Iterator[str]:
    config = survey.config
    for system, tally in survey.systems.most_common():
        watched, skipped = survey.watched[system], survey.skipped[system]
        files = _counted(tally, "file")
        yield f"{system}: {files}, {watched:,} series to watch, {skipped:,} to skip"
    if survey.errors:
        yield f"Files or folders that cannot be read: {len(survey.errors):,}"
    if not survey.systems:
        yield "No RRD files were found. Name their folder, as in: rrdwrap init /srv/rrd"
        return
    yield f"Found in: {', '.join(config.sources)}"
    yield from survey.learned
    if survey.user:
        yield f"The user {survey.user} can read the files, and can run the job."
    if config.daemon:
        yield f"The files are read through rrdcached, at {config.daemon}"
    elif survey.socket:
        yield f"rrdcached has a socket at {survey.socket}. If the poller uses it, set `daemon`"
    database_bytes = EMPTY_BYTES + survey.state_bytes
    needed = survey.track_bytes + database_bytes
    yield (
        f"Disk needed: about {quantity(needed, 'B')} "
        f"in {config.state_folder()}, which has {quantity(survey.free_bytes, 'B')} free"
    )
    if needed > survey.free_bytes:
        without = quantity(database_bytes, "B")
        yield f"That does not fit. Set another state_dir, or tracks = false, which needs {without}"


def describe_past(survey: Survey, progress: Progress | None = None) -> Iterator[str]:
    """The incidents that a channel would have heard of in the files' last two weeks."""
    config, until = survey.config, min(survey.last_update, int(time.time()))
    events = scan((), config, progress=progress).events
    recent = History([event for event in events if event.detected_at >= until - _PAST])
    sent = replay(recent, with_a_channel(config), until - _PAST, until)
    openings = {m.thread: (at, m) for at, _, m in sent if m.type == "open"}.values()
    period = f"In the two weeks to {format_time(until, config.zone)}"
    if not openings:
        yield f"{period}, it would have sent nothing."
        return
    critical = sum(message.severity == "critical" for _, message in openings)
    incidents = _counted(len(openings), "incident")
    yield f"{period}, it would have told of {incidents} ({critical:,} critical)."
    if len(openings) > _MOST_SUBJECTS:
        yield f"The latest {_MOST_SUBJECTS}:"
    for at, message in list(openings)[-_MOST_SUBJECTS:]:
        yield f"  {format_time(at, config.zone)}  {message.title}"


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
