"""The `[[group]]` tables: series that are diagnosed together."""

import re
from dataclasses import dataclass

from rrdwrap.parsing.schema import SettingError, setting
from rrdwrap.times import DAY, HOUR, MINUTE, Duration


@dataclass(frozen=True, kw_only=True)
class Group:
    """docs/reference/diagnose.md describes the fields."""

    name: str
    match: tuple[str, ...] = setting(("*",), "Patterns for the links' files, among the sources")
    ds: tuple[str, ...] = setting((), "Patterns for the data sources, if not all that are watched")
    routing: str | None = setting(None, "A routing CSV, so that events name their flow")
    train: Duration = setting(7 * DAY, "How much of the past is fitted", HOUR, 60 * DAY)
    refit: Duration = setting(6 * HOUR, "How often the model is fitted again", HOUR, 7 * DAY)
    margin: float = setting(4.0, "The threshold, as a multiple of the Q-statistic", 1, 1e6)
    min_duration: Duration = setting(15 * MINUTE, "How long an anomaly must last", 0, DAY)

    def __post_init__(self) -> None:
        # It becomes the name of the track.
        if not re.fullmatch(r"\w[\w .-]{0,59}", self.name):
            problem = f"{self.name!r} is not allowed. Use up to 60 letters, digits, _, - and spaces"
            raise SettingError(("name",), problem)
