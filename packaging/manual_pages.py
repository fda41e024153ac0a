"""Writes a manual page for each command: `python packaging/manual_pages.py FOLDER`."""

import gzip
import sys
from pathlib import Path

import click
from click_man.core import generate_man_page

from rrdwrap import __version__
from rrdwrap.cli.group import rrdwrap


def write_pages(context: click.Context, folder: Path) -> None:
    command = context.command
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            part = command.get_command(context, name)
            assert part
            command.commands[name] = part  # click-man looks only here
            write_pages(click.Context(part, context, name), folder)
    command.short_help = command.get_short_help_str(limit=200)  # click-man would cut it at 45
    page = generate_man_page(context, __version__).replace("\b\n", "")
    name = context.command_path.replace(" ", "-")
    (folder / f"{name}.1.gz").write_bytes(gzip.compress(page.encode(), mtime=0))


if __name__ == "__main__":
    write_pages(click.Context(rrdwrap, info_name="rrdwrap"), Path(sys.argv[1]))
