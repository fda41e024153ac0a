"""Keeps cron's mail short when the same thing happens to a whole fleet."""

from collections import defaultdict
from collections.abc import Sequence

from rrdwrap.errors import FileError

MOST_ALIKE = 20
SHOWN_OF_MANY = 5


def brief_errors(errors: Sequence[FileError]) -> list[FileError]:
    """Errors are alike if they have the same remedy."""
    alike = defaultdict(list)
    for error in errors:
        alike[error.remedy].append(error)
    kept = []
    for remedy, group in alike.items():
        if len(group) > MOST_ALIKE:
            first, *others = group[SHOWN_OF_MANY:]
            cause = f"{first.cause}. There are {len(others):,} more such failures"
            summary = FileError(first.path, f"{cause}, which `rrdwrap status` lists", remedy)
            group = [*group[:SHOWN_OF_MANY], summary]
        kept += group
    return kept


def brief_notes(notes: Sequence[str]) -> list[str]:
    if len(notes) <= MOST_ALIKE:
        return list(notes)
    return [*notes[:SHOWN_OF_MANY], f"There are {len(notes) - SHOWN_OF_MANY:,} more such notes."]
