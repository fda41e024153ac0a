"""One run on behalf of `rrdwrap daemon`, with the configuration that the daemon last accepted."""

import os
import pickle
import sys


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from rrdwrap.cli.console import exit_on_failures, warn
    from rrdwrap.errors import RrdwrapError
    from rrdwrap.run import run

    paths, config, jobs = pickle.load(sys.stdin.buffer)
    try:
        result = run(paths, config, jobs=jobs)
    except RrdwrapError as error:
        exit_on_failures([error])
    else:
        for note in result.notes:
            warn(note)
        exit_on_failures(result.errors)


if __name__ == "__main__":
    main()
