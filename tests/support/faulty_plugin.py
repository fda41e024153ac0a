"""A detector that fails on negative values, in the way that the environment names."""

import ctypes
import faulthandler
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rrdwrap.columns import VALUE
from rrdwrap.detector import Detector, registry


@dataclass(frozen=True, kw_only=True)
class Faulty(Detector):
    """Flags nothing."""

    def new_state(self):
        return np.zeros(1)

    def advance(self, state, samples, scores):
        fault = os.environ["FAULT"]
        if fault and (samples[:, VALUE] < 0).any():
            with open(os.environ["FAULT_LOG"], "a") as log:
                log.write(".")
            if fault == "raise":
                raise ZeroDivisionError("on purpose")
            if fault == "exit":
                sys.exit(0)
            if fault == "crash":
                ctypes.string_at(0)
            time.sleep(200)


def installed(folder, fault):
    """What a new process must do to have this detector, through a real entry point."""
    info = Path(folder, "site", "faulty-1.dist-info")
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[rrdwrap.detectors]\nfaulty = {__name__}:Faulty\n")

    def prepare():
        faulthandler.disable()
        sys.path.append(str(info.parent))
        registry._entry_points.cache_clear()
        os.environ.update(FAULT=fault, FAULT_LOG=str(Path(folder, "faults")))

    return prepare
