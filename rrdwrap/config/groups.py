"""The `[[group]]` tables: series that are diagnosed together."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Group:
    name: str
