"""The integrations that the systems' folders offer."""

import os

from rrdwrap.errors import UsageError
from rrdwrap.systems import load_part, systems_with
from rrdwrap.systems.integrating import Integration


def integrations() -> dict[str, Integration]:
    parts = (load_part(system, "integration") for system in systems_with("integration"))
    return {each.name: each for part in parts for each in part.INTEGRATIONS}


def find_place(integration: Integration, given: str | None) -> str:
    """Raises UsageError."""
    if given:
        return os.path.abspath(given)
    for place in integration.places:
        if os.path.exists(place):
            return place
    raise UsageError(
        f"{integration.name} is not at {' or '.join(integration.places)}. "
        f"Name {integration.place} with --at"
    )
