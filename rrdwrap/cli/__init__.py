"""The `rrdwrap` command."""

import os


def main() -> None:
    # Starting BLAS threads would cost each run more than they could ever save it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from rrdwrap.cli.group import rrdwrap

    rrdwrap()
