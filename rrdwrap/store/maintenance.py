"""Loads the maintenance periods, without importing their code where there are none."""

from rrdwrap.analysis.follower import Maintenance
from rrdwrap.store.database import Database


def load_maintenance(database: Database) -> Maintenance | None:
    """Past periods count too, because a series may be new, behind or relearning."""
    if not database.query("SELECT 1 FROM silences WHERE maintenance LIMIT 1"):
        return None
    from rrdwrap.analysis.maintenance import MaintenanceMask
    from rrdwrap.store.silences import load_silences

    return MaintenanceMask(load_silences(database, "maintenance"))
