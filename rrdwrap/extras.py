"""Libraries that only some commands need."""

import importlib
import shlex
import sys
from typing import Any

from rrdwrap.errors import UsageError

# By extra: its library's name for pip, and for apt.
_PACKAGES = {
    "chat": ("apprise", "apprise"),
    "cluster": ("distributed", "python3-distributed"),
    "plot": ("matplotlib", "python3-matplotlib"),
    "mysql": ("PyMySQL", "python3-pymysql"),
    "scipy": ("scipy", "python3-scipy"),
}
_DEBIAN_FOLDER = "/usr/lib/python3/dist-packages/"


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional library, or raise a UsageError that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise UsageError(
            f"{purpose} needs {library} ({error}). Install it with: {_installer(extra)}"
        ) from None


def _installer(extra: str) -> str:
    """It names the library itself: rrdwrap is in no index, so that name could be a stranger's."""
    for_pip, for_apt = _PACKAGES[extra]
    if __file__.startswith(_DEBIAN_FOLDER):
        return f"sudo apt install {for_apt}"
    return f"{shlex.quote(sys.executable)} -m pip install {for_pip}"
