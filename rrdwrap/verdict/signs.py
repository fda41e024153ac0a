"""What has been seen of a trouble. The severity table is written in these."""

from enum import IntFlag, auto

from rrdwrap.events.event import Pattern

# A link that carries under this share of the least change carries nothing: 1 kbit/s by default.
CHATTER_SHARE = 0.001


class Sign(IntFlag):
    NONE = 0

    # The tests that see it.
    OUTAGE = auto()
    SURGE = auto()
    FLAPPING = auto()
    SHIFT = auto()
    CREEP = auto()
    CEILING = auto()
    FILLING = auto()
    LIMIT = auto()
    FROZEN = auto()
    MISSING = auto()
    LOSS = auto()
    OFTEN_PAST_LIMIT = auto()
    ALWAYS_PAST_LIMIT = auto()

    # What they add.
    LARGE = auto()
    DRIFTED_FAR = auto()
    DEAD = auto()
    OFTEN_IDLE = auto()
    MOST_LOST = auto()
    CRITICAL_LIMIT = auto()
    FULL_WITHIN_A_DAY = auto()
    WHOLE_HOST = auto()

    # From the description, and the worst level.
    DETAIL = auto()
    SMALL = auto()
    ROOM_LEFT = auto()
    NOTHING_LEFT = auto()
    CHOSEN_DETECTOR = auto()
    """It comes from another profile or detector, which the operator chose for what it finds."""

    # From the file's archives.
    HOLIDAY = auto()
    FIRST_WEEKEND = auto()
    MONTHLY = auto()
    SEEN_OFTEN = auto()
    SEEN_LATELY = auto()
    SLOW_AND_IN_RANGE = auto()
    BURSTS = auto()
    IRREGULAR = auto()
    RECORD = auto()


# The first group above.
TESTS = Sign(Sign.LARGE - 1)
# A trouble is named after the first of these that it has shown.
PATTERN_OF: dict[Sign, Pattern] = {
    Sign.MISSING: "missing",
    Sign.FROZEN: "frozen",
    Sign.FLAPPING: "flapping",
    Sign.OUTAGE: "outage",
    Sign.FILLING: "filling",
    Sign.LIMIT: "limit",
    Sign.SURGE: "surge",
    Sign.CEILING: "ceiling",
    Sign.CREEP: "creep",
    Sign.SHIFT: "shift",
    Sign.OFTEN_PAST_LIMIT: "limit",
    Sign.ALWAYS_PAST_LIMIT: "limit",
}


def pattern_of(signs: Sign) -> Pattern:
    return next((pattern for sign, pattern in PATTERN_OF.items() if sign & signs), "shift")
