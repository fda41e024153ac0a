import os
import shlex
import sys
from collections.abc import Iterable

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import progress_bar, warn
from rrdwrap.config import Config, load_config
from rrdwrap.config.load import SYSTEM_CONFIG, user_config
from rrdwrap.errors import UsageError
from rrdwrap.first_run.findings import describe_past, describe_survey
from rrdwrap.first_run.sample_config import Recipients, sample_text, save_sample
from rrdwrap.first_run.steps import remaining_steps
from rrdwrap.first_run.survey import survey_host
from rrdwrap.schedule.command import describe_job
from rrdwrap.wording.text import printable

_MOST_ERRORS_SHOWN = 5


@click.command("init")
@click.argument("paths", nargs=-1, type=options.SOURCE)
@click.option("--mail", metavar="ADDRESS", multiple=True, help="Send alerts to this address.")
@click.option("--smtp", metavar="HOST[:PORT]", help="The mail server.  [default: localhost:25]")
@click.option("--webhook", metavar="URL", help="Post alerts to this address, as JSON.")
@click.option("-y", "--yes", is_flag=True, help="Do the remaining steps too, without asking.")
@click.option("--user", metavar="NAME", help="Who runs the job.  [default: the files' owner]")
@click.option(
    "-o",
    "--output",
    "--config",
    type=click.Path(dir_okay=False, allow_dash=True),
    envvar="RRDWRAP_CONFIG",
    help=f"The file to write, or - to print it.  [default: {SYSTEM_CONFIG}, or in ~/.config]",
)
@click.option(
    "--state-dir",
    type=click.Path(file_okay=False),
    envvar="RRDWRAP_STATE_DIR",
    help="Where events, tracks and the alert log are to be kept.",
)
@click.option("--daemon", metavar="ADDRESS", envvar="RRDCACHED_ADDRESS", help="Use rrdcached.")
@click.option("--force", is_flag=True, help="Replace the file, keeping the old one as FILE.bak.")
def command(
    paths: tuple[str, ...],
    mail: tuple[str, ...],
    smtp: str | None,
    webhook: str | None,
    yes: bool,
    user: str | None,
    output: str | None,
    state_dir: str | None,
    daemon: str | None,
    force: bool,
) -> None:
    """Go from nothing to a scheduled job.

    It finds your RRD files, shows what the last two weeks would have sent, and writes a
    configuration file. Then it lists the remaining steps, and does them if you agree or give
    --yes. Without a PATH, it looks where the monitoring systems usually keep their files.
    """
    usual = user_config() if os.geteuid() else SYSTEM_CONFIG
    output = output or usual
    if yes and output == "-":
        raise UsageError("--yes needs a configuration file. Name one with -o, instead of -")
    recipients = Recipients(mail, smtp, webhook)
    is_kept = yes and os.path.isfile(output) and not (force or paths or recipients)
    config = load_config(output) if is_kept else Config()
    config = config.with_options(state_dir=state_dir, daemon=daemon)
    with progress_bar("Looking") as progress:
        survey = survey_host(paths or config.sources, config, progress)
    _say(describe_survey(survey), err=output == "-")
    for error in survey.errors[:_MOST_ERRORS_SHOWN]:
        warn(error)
    if output == "-":
        click.echo(sample_text(survey, recipients), nl=False)
        return
    if yes and not survey.systems:
        raise UsageError("there is nothing to watch, so nothing was set up")
    is_asked = not yes and bool(survey.systems) and sys.stdin.isatty() and sys.stdout.isatty()
    if survey.systems:
        with progress_bar("Replaying") as progress:
            _say(["", *describe_past(survey, progress)])
    if is_asked and not recipients:
        recipients = _ask_recipients()
    user = user or survey.user
    if not is_kept:
        save_sample(output, survey, recipients, user, force)
        config = load_config(output)
    _say(["", f"{'Kept' if is_kept else 'Wrote'} {output}."])
    if survey.systems:
        option = "" if os.path.abspath(output) == usual else f" --config {shlex.quote(output)}"
        _go_on(config, user, option, yes, is_asked)


def _ask_recipients() -> Recipients:
    while True:
        mail = click.prompt("\nMail alerts to (Enter for nobody yet)", "", show_default=False)
        smtp = click.prompt("Through the mail server", "localhost:25") if mail else None
        try:
            return Recipients(tuple(mail.replace(",", " ").split()), smtp)
        except UsageError as error:
            warn(error)


def _go_on(config: Config, user: str | None, option: str, yes: bool, is_asked: bool) -> None:
    job = describe_job((), config, user=user)
    steps = list(remaining_steps(job, config))
    for note in job.notes:
        warn(note)
    if not yes:
        _say(["These steps remain:", *(f"  {n}. {step.words}" for n, step in enumerate(steps, 1))])
    if not (yes or (is_asked and click.confirm("Do them now?", default=True))):
        as_user = f" --user {shlex.quote(user)}" if user else ""
        _say([f"To have them done, run `rrdwrap init{option}{as_user} --yes`. Or go on by hand:"])
        _say([f"  rrdwrap scan{option}  # what would have alerted; it writes nothing"])
        _say([f"  rrdwrap cron{option}{as_user} --install"])
        _say([f"  rrdwrap notify{option} --test"] * bool(config.notify.channel))
    else:
        for number, step in enumerate(steps, 1):
            _say([f"{number}. {step.words}"])
            _say([f"   {line}" for line in (step.carry_out() or "").splitlines()])
        _say(["", f"The job is scheduled. `rrdwrap status{option}` shows how things stand."])
    if not config.notify.channel:
        _say([f"Nobody will be told of alerts until you set a channel in {config.file}."])


def _say(lines: Iterable[str], err: bool = False) -> None:
    for line in lines:
        click.echo(printable(line), err=err)
