"""The colours that tell the severities apart, in our graphs and in other people's."""

from rrdwrap.events.event import Severity

# Translucent, so that they hide nothing. They also differ in darkness, for colour-blind readers.
SHADES: dict[Severity, str] = {
    "critical": "#e01e1e48",
    "warning": "#ffb00040",
    "notice": "#66708522",
}
