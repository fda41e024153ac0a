"""Libraries that only some commands need."""

import importlib
from typing import Any

from rrdwrap.errors import UsageError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import a module of an optional extra, or raise a UsageError that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UsageError(
            f"{purpose} needs {module.partition('.')[0]} ({error}). "
            f"Install it with: pip install 'rrdwrap[{extra}]'"
        ) from None
