"""Takes several files through each stage of their work before any goes on to the next.

One file's work is more code than a processor's caches hold, so file after file would fetch all of
it anew each time. The files' work is independent, and the order changes no result.
"""

from collections.abc import Generator, Iterable
from typing import TypeAlias, TypeVar

T = TypeVar("T")
Stages: TypeAlias = Generator[None, None, T]
"""Work that yields at the end of each stage."""
_DONE = object()


def in_lockstep(works: Iterable[Generator[object, None, None]]) -> None:
    going = list(works)
    try:
        while going:
            going = [work for work in going if next(work, _DONE) is not _DONE]
    finally:
        for work in going:
            work.close()
