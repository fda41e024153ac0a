"""What a series is: whose it is, what it measures, its limits, and whether it matters."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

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
    capacity_from: tuple[str, ...] = ()
    """The data sources whose sum, in the same row, is the capacity. See `with_capacity`."""
    warning_share: Limits | None = None
    critical_share: Limits | None = None
    """Limits that were stated as shares of the capacity."""
    aliases: tuple[str, ...] = ()
    """What the series is called where only its file's path is known."""

    def with_capacity(self, capacity: float | None) -> Self:
        """The description at this capacity, with the limits that follow from it."""
        if not (capacity and 0 < capacity < math.inf):
            return self

        def of(share: Limits | None) -> Limits | None:
            return share and Limits(share.low * capacity, share.high * capacity)

        return dataclasses.replace(
            self,
            capacity=capacity,
            warning=of(self.warning_share) or self.warning,
            critical=of(self.critical_share) or self.critical,
        )

    def of_series(self, host: str, aliases: tuple[str, ...]) -> Self:
        """As `dataclasses.replace` would, but fast enough for every series of every run."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), host=host, aliases=aliases)
        return copy
