"""Calls into librrd, for files of our own. It locks what it opens, so never give it a poller's."""

import os
from typing import Any

from rrdwrap.errors import RrdwrapError

_DAEMON_VARIABLE = "RRDCACHED_ADDRESS"


class LibraryError(RrdwrapError):
    """librrd refused, in its own words."""


def call_librrd(command: str, *arguments: str) -> Any:
    """Run `create`, `tune`, `graphv` or the like."""
    import rrdtool  # it loads Cairo and Pango, which most runs do not need

    # librrd would send our files to the poller's rrdcached, which refuses those outside its base.
    address = os.environ.pop(_DAEMON_VARIABLE, None)
    try:
        return getattr(rrdtool, command)(*arguments)
    except (rrdtool.OperationalError, rrdtool.ProgrammingError) as error:
        raise LibraryError(f"rrdtool {command}: {error}") from None
    finally:
        if address is not None:
            os.environ[_DAEMON_VARIABLE] = address
