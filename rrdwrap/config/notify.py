"""The `[notify]` table and its `[[notify.channel]]` tables."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notify:
    """Where alerts go."""
