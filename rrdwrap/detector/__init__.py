"""The detector contract, and the registry of installed detectors."""

from rrdwrap.detector.base import Detector, Evidence, blank_scores, make_samples
from rrdwrap.detector.registry import PROFILES, Profile, create_detector, detector_names
from rrdwrap.parsing.schema import setting

__all__ = [
    "PROFILES",
    "Detector",
    "Evidence",
    "Profile",
    "blank_scores",
    "create_detector",
    "detector_names",
    "make_samples",
    "setting",
]
