"""The `[[rule]]` tables: choices for some files or data sources."""

from dataclasses import dataclass

from rrdwrap.parsing.schema import SettingError, setting
from rrdwrap.systems import check_preset_name
from rrdwrap.watch.choices import SeriesChoices


@dataclass(frozen=True, kw_only=True)
class Rule(SeriesChoices):
    match: tuple[str, ...] = setting(("*",), "Patterns for the files")
    ds: tuple[str, ...] = setting(("*",), "Patterns for the data sources")
    preset: str | None = setting(None, "Treat the files as this system's")
    skip: bool | None = setting(None, "True leaves them out; false watches what a preset skips")
    label: str | None = setting(None, "The name shown. It may hold {label}, {file} and {ds}")
    host: str | None = setting(None, "The host that the series belong to")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_preset_name(self.preset)
        if self.preset and self.ds != ("*",):
            raise SettingError(("preset",), "it applies to whole files. Give it a rule without ds")
