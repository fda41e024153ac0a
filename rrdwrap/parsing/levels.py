"""Amounts such as `10G`, and limits such as `90%` or `10:35`."""

import math
import re
from typing import NamedTuple, Self

from rrdwrap.errors import UsageError

_AMOUNT = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?) ?"
    r"(?:([kKMGTP]i?|m(?=s))?(?:B|b|bits?|bytes?|bps|s)?(?:/s)?|%|°[CF]?|dBm?)"
)
_POWERS = {"m": -1, "k": 1, "K": 1, "M": 2, "G": 3, "T": 4, "P": 5}


class Amount(float):
    """A number that may be written with a prefix, and with its unit for the reader's sake."""

    @classmethod
    def parse(cls, value: object) -> Self:
        """Raises UsageError."""
        match = _AMOUNT.fullmatch(str(value).strip()[:100])
        if not match:
            raise UsageError(f'{value!r} is not an amount. Write it like 80, 0.25 or "10G"')
        prefix = match[2] or ""
        return cls(
            float(match[1]) * (1024 if "i" in prefix else 1000) ** _POWERS.get(prefix[:1], 0)
        )


class Level(NamedTuple):
    """A limit as it was stated. With neither end, there is none."""

    low: float = -math.inf
    high: float = math.inf
    one_number: bool = False
    """It is in `high`, and which side is past it depends on the series."""
    share: bool = False
    """The numbers are per cent of the capacity."""

    @classmethod
    def parse(cls, value: object) -> Self:
        """Raises UsageError."""
        text = str(value).strip()
        if text.lower() in ("none", "false"):
            return cls()
        low, colon, high = (part.strip() for part in text.rpartition(":"))
        try:
            level = cls(
                -math.inf if low in ("", "~") else float(Amount.parse(low)),
                float(Amount.parse(high)) if high or not low else math.inf,
                not colon,
                "%" in text,
            )
        except UsageError:
            hint = 'Write it like 80, "90%", "10:" for a low limit, or "10:35" for both'
            raise UsageError(f"{value!r} is not a limit. {hint}") from None
        if level.low > level.high:
            raise UsageError(f"{value!r} is not a limit. Write the lower number first")
        return level
