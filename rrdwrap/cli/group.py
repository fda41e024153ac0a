"""Finds the commands, and turns our errors into messages and exit codes."""

import importlib
import keyword
from typing import Any

import click

from rrdwrap import __version__
from rrdwrap.cli import commands
from rrdwrap.errors import RrdwrapError, UsageError

# In the order of --help. A test holds that each command is here.
TASKS = {
    "Every day": ("status", "events", "graph", "explain", "report"),
    "Handle an alert": ("ack", "silence", "mark"),
    "Set up": ("init", "scan", "check-config", "replay", "notify", "integrate", "attach", "detach"),
    "Run the job": ("run", "cron", "daemon", "check", "metrics"),
    "Study a series": ("fetch", "forecast", "bands", "diagnose", "import"),
    "Compare detectors": ("label", "evaluate", "tune"),
}


class Commands(click.Group):
    """Imports a command only when it is called, because cron pays for every import."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name for names in TASKS.values() for name in names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        # `import` is a keyword, so its file is import_.py.
        module = cmd_name.replace("-", "_") + "_" * keyword.iskeyword(cmd_name)
        command: click.Command = importlib.import_module(f"{commands.__name__}.{module}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for task, names in TASKS.items():
            found = {name: self.get_command(ctx, name) for name in names}
            rows = [(f"{name:12}", it.get_short_help_str(200)) for name, it in found.items() if it]
            with formatter.section(task):
                formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except RrdwrapError as error:
            from rrdwrap.cli.console import warn

            warn(error)
            ctx.exit(2 if isinstance(error, UsageError) else 1)


@click.group("rrdwrap", cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rrdwrap")
def rrdwrap() -> None:
    """Watch RRDtool files for changes that a person would want to know about.

    Start with `rrdwrap init`, which finds your files and guides you to a scheduled job. To look
    first, try `rrdwrap scan FOLDER`, which writes nothing.
    """
