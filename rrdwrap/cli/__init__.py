"""The `rrdwrap` command."""

import gc
import io
import os
import sys


def main() -> None:
    # Starting BLAS threads would cost each run more than they could ever save it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # by default it would search all that is imported, again and again
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not be lost to an ASCII locale
        sys.stdout.reconfigure(errors="backslashreplace")
    from rrdwrap.cli.group import rrdwrap

    rrdwrap()
