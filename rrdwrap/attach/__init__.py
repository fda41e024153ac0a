"""Alert and score data sources inside a poller's own file."""

from rrdwrap.attach.attaching import Outcome, attach, detach

__all__ = ["Outcome", "attach", "detach"]
