"""Scores the configured groups of series."""

from rrdwrap.errors import FileError, UsageError
from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database
from rrdwrap.store.groups import idle_groups
from rrdwrap.times import DAY

# Not at once, because another cron line with another configuration may share the state folder.
FORGET_AFTER = DAY


def score_groups(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`."""
    groups = context.config.group
    gone = set(idle_groups(database, context.clock - FORGET_AFTER)) - {g.name for g in groups}
    if not groups and not gone:
        return
    from rrdwrap.run.groups.advance import advance_group, forget_group  # most runs need none of it

    for name in sorted(gone):
        with database.transaction():
            result.events += forget_group(database, name)
    for index, group in enumerate(groups):
        try:
            if any(other.name == group.name for other in groups[:index]):
                raise UsageError("an earlier group has that name. Rename one of them")
            advance_group(database, group, context, result)
        except FileError as error:
            result.errors.append(error)
        except UsageError as error:
            cause, _, remedy = str(error).rpartition(". ")
            where = context.config.file or "the configuration"
            result.errors.append(FileError(where, f"group {group.name!r}: {cause}", remedy))
