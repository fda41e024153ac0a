"""Labels, scores and tuning: which detector and settings suit some series."""

from rrdwrap.evaluation.injection import Injector
from rrdwrap.evaluation.labeller import Labeller
from rrdwrap.evaluation.scoring import Score, Window
from rrdwrap.evaluation.simulated import simulated_path
from rrdwrap.evaluation.sweeps import Setting
from rrdwrap.evaluation.trials import Evaluation, Trial, evaluate

__all__ = [
    "Evaluation",
    "Injector",
    "Labeller",
    "Score",
    "Setting",
    "Trial",
    "Window",
    "evaluate",
    "simulated_path",
]
