"""What to watch, and how."""

from rrdwrap.config.load import load_config
from rrdwrap.config.model import Config
from rrdwrap.watch.model import Treatment, Watch

__all__ = ["Config", "Treatment", "Watch", "load_config"]
