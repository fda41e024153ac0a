import io
import json
import math

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import exit_on_failures, warn
from rrdwrap.cli.labeller_options import share
from rrdwrap.cli.trial_options import Request, with_request
from rrdwrap.errors import RrdwrapError, UsageError
from rrdwrap.evaluation import Evaluation, Setting
from rrdwrap.evaluation.report import score_record, write_scores
from rrdwrap.evaluation.tuning import as_toml, best_setting
from rrdwrap.times import DAY, format_time, parse_duration
from rrdwrap.watch.choices import treatment_for

PARTS = ("fitted", "later")


def _per_day(text: str) -> float:
    count, slash, period = text.partition("/")
    try:
        seconds = parse_duration(period if period[:1].isdigit() else f"1{period}") if slash else DAY
        budget = float(count) * DAY / seconds
    except (ValueError, ZeroDivisionError):
        budget = -1
    if not 0 <= budget < math.inf:
        raise UsageError(f"--budget {text!r} is not a rate. Write it like 0.02 (a day) or 1/week")
    return budget


@click.command("tune")
@options.detectors("Tune this detector, or choose among several.  [default: the one that alerts]")
@click.option(
    "--budget",
    metavar="RATE",
    default="1/month",
    show_default=True,
    callback=lambda context, option, text: _per_day(text),
    help="False alerts allowed for each series: a day's, as in 0.02, or like 1/week.",
)
@share("--hold-out", 0.9, "The last part of each series, only reported on.  [default: 33%]", "33%")
@click.option("--format", "style", type=click.Choice(["toml", "json"]), default="toml")
@with_request
def command(
    request: Request, detectors: tuple[str, ...], budget: float, hold_out: float, style: str
) -> None:
    """Find the parameters that catch most within a budget of false alerts.

    It prints TOML to add to the end of your configuration, with the scores as comments.
    """
    names = detectors or list(request.grids) or treatment_for(request.config).alerting
    result = request.run(names, sweep=True, held_out=hold_out)
    best = best_setting({setting: parts[0] for setting, parts in result.scores.items()}, budget)
    fitted, later = result.scores[best]
    if not fitted.events:
        exit_on_failures(result.errors)
        raise RrdwrapError(
            "the earlier period has no events to fit to. Add labels or files, or give --inject"
        )
    toml = as_toml(best, request.config)
    if style == "json":
        report = {"detector": best.detector, "parameters": dict(best.changes), "budget": budget}
        for index, part in enumerate(PARTS):
            since, until = result.periods[index]
            score = score_record(result.scores[best][index])
            before = score_record(result.scores[Setting(best.detector)][index])
            report[part] = {"since": since, "until": until, **score, "as_configured": before}
        click.echo(json.dumps({**report, "toml": toml}, indent=2))
    else:
        lines = _summary(result, best, budget, request).splitlines()
        click.echo("".join(f"\n# {line}".rstrip() for line in lines) + f"\n{toml}", nl=False)
    if fitted.false_per_day > budget:
        warn("no setting kept to the budget, so this is the quietest. --sweep tries other values.")
    elif later.false_per_day > budget:
        warn("in the later period this setting went over the budget.")
    if not later.events:
        warn("the later period has no events, so it tests only the false alerts.")
    exit_on_failures(result.errors)


def _summary(result: Evaluation, best: Setting, budget: float, request: Request) -> str:
    out = io.StringIO()
    out.write(f"Tuned on {result.series:,} series against {request.against}: the best of ")
    out.write(f"{len(result.scores)} settings\nfor at most {budget:.3g} false alerts a day.\n")
    for index, part in enumerate(PARTS):
        since, until = (format_time(time, request.config.zone) for time in result.periods[index])
        out.write(f"The {part} period is {since} to {until}.\n")
    out.write("\n")
    compared = {"configured": Setting(best.detector), "tuned": best}
    rows = [
        ({"period": part, best.detector: name}, result.scores[setting][index])
        for index, part in enumerate(PARTS)
        for name, setting in compared.items()
    ]
    write_scores(out, "table", rows)
    if not best.changes:
        out.write("\nNo other setting did better than the configured one.\n")
    return out.getvalue()
