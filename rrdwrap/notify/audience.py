"""Who would hear of a series, and what would keep a channel from working."""

import importlib
import shutil
from collections.abc import Iterator, Sequence

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.errors import FileError, RrdwrapError
from rrdwrap.events.event import SEVERITIES, rank
from rrdwrap.events.silence import Silence
from rrdwrap.notify import channels
from rrdwrap.notify.coverage import Series
from rrdwrap.notify.selection import why_left_out
from rrdwrap.sources.finding import find_sources, is_track, open_source
from rrdwrap.times import format_duration
from rrdwrap.workers.pool import Progress


def read_series(
    paths: Sequence[str], config: Config, stored: Sequence[Series], progress: Progress | None
) -> tuple[list[Series], list[FileError]]:
    """As the next run will see them. Their former names are those of the `stored` ones."""
    found = find_sources(paths, config)
    former = {(each.file, each.ds): each.former for each in stored}
    series, errors = [], list(found.errors)
    for done, path in enumerate(found.files, 1):
        try:
            with open_source(path, config) as rrd:
                watches = [] if is_track(rrd.header) else config.plan(rrd)
        except FileError as error:
            errors.append(error)
            continue
        for watch in watches:
            names = (*watch.description.aliases, *former.get((path, watch.ds), ()))
            is_main = watch.description.role == "main"
            series.append(Series(path, watch.ds, watch.label, names, watch.skip, is_main))
        if progress:
            progress(done, len(found.files))
    return series, errors


def hearers(
    series: Series, config: Config, silences: Sequence[Silence], now: float
) -> Iterator[tuple[str, str]]:
    """Each channel's name, and what it would hear of the series."""
    if series.skipped:
        yield "", f"nothing: it is not watched ({series.skipped})"
        return
    if not config.notify.channel:
        yield "", "nothing: there is no channel"
    held = "".join(
        f"; silence {each.id} {'holds' if each.holds_at(now, config.zone) else 'will hold'} it back"
        for each in silences
        if each.matches(series.file, series.ds, series.label, series.former)
    )
    for channel in config.notify.channel:
        if reason := why_left_out(channel, series.file, series.label, series.former):
            yield channel.name, f"nothing: {reason}"
        else:
            yield channel.name, _what_it_hears(channel, series) + held


def channel_problems(config: Config) -> Iterator[str]:
    """What can be seen without sending. `rrdwrap notify --test` finds the rest."""
    for channel in config.notify.channel:
        try:
            importlib.import_module(f"{channels.__name__}.{channel.type}")
            channels.read_secret(None, channel.url_file or channel.password_file)
        except RrdwrapError as error:
            yield f"channel {channel.name}: {error}."
        if channel.command and not shutil.which(channel.command[0]):
            yield f"channel {channel.name}: its program cannot be run. Give its whole path."


def _what_it_hears(channel: Channel, series: Series) -> str:
    possible = SEVERITIES if series.is_main else SEVERITIES[:1]
    heard = [each for each in reversed(possible) if rank(each) >= rank(channel.severity)]
    parts = []
    if heard and not channel.digest_only:
        kinds = f" ({', '.join(channel.kinds)} only)" * bool(channel.kinds)
        parts.append(f"{' and '.join(heard)} at once{kinds}")
        if channel.remind and series.is_main:
            parts.append(f"reminders every {format_duration(channel.remind)}")
    if times := channel.digest_time:
        parts.append(f"a {'daily' if times.weekday is None else 'weekly'} digest")
    return ", ".join(parts) or "nothing: it is a detail, whose events are only notices"
