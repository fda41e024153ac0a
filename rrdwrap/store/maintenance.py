"""Loads the maintenance periods, without importing their code where there are none."""

from typing import TYPE_CHECKING

from rrdwrap.store.database import Database

if TYPE_CHECKING:
    from rrdwrap.analysis.muting import MaintenanceMask


def load_maintenance(database: Database) -> "MaintenanceMask | None":
    """Past periods count too, because a series may be new, behind or relearning."""
    if not database.query("SELECT 1 FROM silences WHERE maintenance LIMIT 1"):
        return None
    from rrdwrap.analysis.muting import MaintenanceMask
    from rrdwrap.store.descriptions import all_names
    from rrdwrap.store.silences import load_silences

    return MaintenanceMask(load_silences(database, "maintenance"), all_names(database))
