"""What to watch, and how."""

from rrdwrap.config.model import Config, load_config
from rrdwrap.config.watch import Treatment, Watch

__all__ = ["Config", "Treatment", "Watch", "load_config"]
