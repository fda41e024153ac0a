"""Gathers related events into incidents."""

from rrdwrap.incidents.grouping import assign_incidents, context_needed
from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database
from rrdwrap.store.incidents import (
    assigned_members,
    ended_incidents,
    save_incidents,
    unassigned_members,
)
from rrdwrap.store.marks import review_lessons


def form_incidents(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`."""
    with database.transaction():
        review_lessons(database)
    update_incidents(database)


def update_incidents(database: Database) -> None:
    """Give every alerting event an incident, and close the incidents whose members all have."""
    new, ended = unassigned_members(database), ended_incidents(database)
    if new or ended:
        assigned = {}
        if new:
            assigned = assign_incidents(new, assigned_members(database, *context_needed(new)))
        with database.transaction():
            save_incidents(database, assigned, ended)
