"""The option that sends `scan`, `evaluate` and `tune` to a cluster."""

import click

scheduler = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the Dask cluster at this address. Its workers must see the same paths.",
)
