"""What remains to be done once the configuration is written."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from rrdwrap.config import Config
from rrdwrap.errors import FileError, RrdwrapError
from rrdwrap.schedule.command import Job
from rrdwrap.schedule.host import plan_installation
from rrdwrap.schedule.job_user import prepare, run_as_job
from rrdwrap.store.database import DATABASE_NAME, Database
from rrdwrap.times import format_duration


class Step(NamedTuple):
    words: str
    carry_out: Callable[[], str | None]
    """Returns what there is to say. Raises RrdwrapError."""


def remaining_steps(job: Job, config: Config) -> Iterator[Step]:
    """Raises UsageError if this host's scheduler cannot take the job."""
    installation = plan_installation(job)
    yield Step(f"Make {job.state_dir} for the user {job.user.pw_name}", partial(prepare, job))
    yield Step("Run the job once, so that it learns each series", partial(_first_run, job))
    files = f" ({', '.join(map(str, installation.files))})" * bool(installation.files)
    yield Step(
        f"Have {installation.scheduler} start it every {format_duration(job.interval)}{files}",
        installation.carry_out,
    )
    if config.notify.channel:
        yield Step("Send a test message, as the job would", partial(_test_message, job, config))


def _first_run(job: Job) -> str:
    """Some files may fail, as long as there is state to go on from."""
    done = run_as_job(job, *job.command)
    with Database(job.state_dir) as database:
        if done.returncode not in (0, 1) or not database.exists():
            cause = f"the first run failed ({' '.join(done.stderr.split())})"
            raise FileError(f"{job.state_dir}/{DATABASE_NAME}", cause, "Mend that, and try again")
    return done.stderr


def _test_message(job: Job, config: Config) -> str:
    done = run_as_job(job, *job.program, "notify", "--test", "--config", str(config.file))
    if done.returncode:
        said = done.stderr.replace("rrdwrap: ", "").strip()
        raise RrdwrapError(
            f"{said} The job is scheduled. Correct the channel in {config.file}, "
            "and try it with `rrdwrap notify --test`"
        )
    return done.stdout
