"""Works out what one series is and how to treat it, apart from its name and host."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rrdwrap.config.rules import Rule
from rrdwrap.parsing.levels import Level
from rrdwrap.parsing.schema import build
from rrdwrap.systems.facts import SeriesFacts
from rrdwrap.systems.model import Entry
from rrdwrap.watch.choices import Choices, SeriesChoices, merge, treatment_for
from rrdwrap.watch.description import Description, Limits, Quantity
from rrdwrap.watch.model import Treatment
from rrdwrap.watch.quantities import guess_for_unit, quantity_in

BY_RULE = "a rule in the configuration skips it"
COPY = "a copy of another series"
# They share a port's file with its traffic, and the port's speed is not their capacity.
_WITHOUT_CAPACITY = ("errors", "packets")


class Draft(NamedTuple):
    """A Watch without what differs from file to file."""

    ds: str
    suffix: str
    """It follows the name that the path gives, as `short` follows a name from a source."""
    short: str
    former_suffix: str
    label: str | None
    """A rule's template."""
    treatment: Treatment
    unit: str
    scale: float
    skip: str
    idle_below: float | None
    description: Description


@dataclass(frozen=True, kw_only=True)
class _Stored(SeriesChoices):
    """Choices whose levels are as stored, and so hold whatever the scale."""


def as_choices(facts: SeriesFacts) -> SeriesChoices:
    keys = ("quantity", "role", "unit", "scale", "capacity", "warning", "critical")
    given = {key: getattr(facts, key) for key in keys}
    return build(SeriesChoices if facts.shown else _Stored, given)


class Layers(NamedTuple):
    """From weakest to strongest."""

    guess: str
    """The quantity that the series' names speak of."""
    system: list[SeriesChoices]
    entries: list[Entry]
    top: Choices
    table: list[SeriesChoices]
    rules: list[Rule]
    options: Choices

    def in_order(self) -> list[Choices]:
        return [*self.system, *self.entries, self.top, *self.table, *self.rules, self.options]


def draft_series(ds: str, key: str, columns: Mapping[str, str], layers: Layers) -> Draft:
    """`key` is what the series' own system calls the data source, as are `columns`' keys."""
    entries, rules = layers.entries, layers.rules
    choices = merge(map(_with_direction, layers.in_order()))
    scale = choices.scale or 1.0
    if (parts := _last(entries, "percent_of")) and not choices.scale:
        scale = 100 / (sum(bool(re.fullmatch(parts, name)) for name in columns) or 100)
    # A guess says nothing of the unit, and must not hide a change in either direction.
    unit = choices.unit if choices.quantity else choices.unit or ""
    quantity = quantity_in(choices.quantity or _guess(layers), unit)

    role = choices.role or "main"
    skip, idle_below = _last(entries, "skip") or "", choices.idle_below
    if _last([*layers.table, *rules], "role"):
        skip = ""
    skip = skip or COPY * (role == "copy")
    if (skipped_by_rule := _last(rules, "skip")) is not None:
        skip, idle_below = BY_RULE * skipped_by_rule, _last(rules, "idle_below")
    if role == "copy" and not skip:
        role = "main"

    siblings = _last(entries, "capacity_from") or ()
    if choices.capacity is not None or not columns.keys() >= set(siblings):
        siblings = ()
    description = Description(
        host=_last(rules, "host") or "",
        quantity=quantity,
        role=role,
        least_change=_first_given(choices.least_change, quantity.least) / scale,
        capacity_from=tuple(columns[name] for name in siblings),
        **_limits("warning", layers, quantity, scale),
        **_limits("critical", layers, quantity, scale),
    ).with_capacity(_capacity(layers, quantity, scale))

    name = _last(entries, "name")
    suffix, short, former = (
        f" {_first_given(_last(entries, form), name)}".replace("{ds}", key).rstrip()
        for form in ("name", "short", "was")
    )
    label, treatment = _last(rules, "label"), treatment_for(choices)
    return Draft(
        ds,
        suffix,
        short,
        former,
        label,
        treatment,
        quantity.unit,
        scale,
        skip,
        idle_below,
        description,
    )


def _guess(layers: Layers) -> str:
    """A unit that the system states says more than a word in a name does."""
    return guess_for_unit(layers.guess, _last(layers.system, "unit") or "")


def _with_direction(layer: Choices) -> Choices:
    """A quantity brings its bad direction with it."""
    if isinstance(layer, SeriesChoices) and layer.quantity and not layer.direction:
        return merge([layer, Choices(direction=quantity_in(layer.quantity).bad)])
    return layer


def _stated(key: str, layers: Layers, scale: float) -> tuple[Any, float]:
    """The strongest layer's level, and what makes it a stored one."""
    for layer in reversed(layers.in_order()):
        if (value := getattr(layer, key, None)) is not None:
            return value, 1.0 if isinstance(layer, _Stored) else 1 / scale
    return None, 1.0


def _capacity(layers: Layers, quantity: Quantity, scale: float) -> float | None:
    capacity, factor = _stated("capacity", layers, scale)
    if quantity.name in _WITHOUT_CAPACITY:
        return None
    if capacity is None:
        return 100 / scale if quantity.unit == "%" else None
    return float(capacity * factor)


def _limits(key: str, layers: Layers, quantity: Quantity, scale: float) -> dict[str, Any]:
    level: Level | None
    level, factor = _stated(key, layers, scale)
    if level is None or level == Level():
        return {}
    low, high = level.low, level.high
    if level.one_number and _low_is_bad(layers, quantity, scale):
        low, high = high, math.inf
    if level.share and quantity.unit != "%":
        return {f"{key}_share": Limits(low / 100, high / 100)}
    return {key: Limits(low * factor, high * factor)}


def _low_is_bad(layers: Layers, quantity: Quantity, scale: float) -> bool:
    """Two limits show the side themselves: the critical one lies beyond the other."""
    (warning, one), (critical, other) = (_stated(k, layers, scale) for k in ("warning", "critical"))
    both = warning and critical and warning.one_number and critical.one_number
    if both and warning.share == critical.share and one == other and warning != critical:
        return bool(critical.high < warning.high)
    direction = _last(layers.rules, "direction")
    return (direction if direction in ("rise", "drop") else quantity.bad) == "drop"


def _last(layers: Sequence[Choices], key: str) -> Any:
    return _first_given(*(getattr(layer, key) for layer in reversed(layers)))


def _first_given(*values: Any) -> Any:
    return next((value for value in values if value is not None), None)
