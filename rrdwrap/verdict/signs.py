"""What has been seen of a trouble. The severity table is written in these."""

from enum import IntFlag, auto


class Sign(IntFlag):
    NONE = 0
    WHOLE_HOST = auto()
