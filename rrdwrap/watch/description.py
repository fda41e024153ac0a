"""What a series is: whose it is, what it measures, its limits, and whether it matters."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rrdwrap.events.event import Role
from rrdwrap.events.tracker import Direction


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """A kind of measurement. The defaults are for one of which nothing is known."""

    name: str = ""
    unit: str = ""
    bad: Direction = "both"
    change: Literal["ratio", "difference"] = "ratio"
    least: float = 0
    """The least change that matters, in `unit`."""
    fills: bool = False
    """Whether it runs out: at its capacity if a rise is bad, and at zero if a drop is."""


class Limits(NamedTuple):
    """Values outside these are past the limit."""

    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Description:
    """Levels are as stored."""

    host: str = ""
    quantity: Quantity = Quantity()
    role: Role = "main"
    least_change: float = 0
    capacity: float | None = None
    warning: Limits | None = None
    critical: Limits | None = None
