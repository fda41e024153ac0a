"""The routing matrix: what share of each flow crosses each link."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError, UsageError
from rrdwrap.network.links import MOST_LINKS, Link
from rrdwrap.tables import Dialect, Table, read_numbers, read_table
from rrdwrap.tables.spellings import kind_of
from rrdwrap.tables.table import name_key

MOST_FLOWS = 20_000
_MOST_NAMES_SHOWN = 20
_WRITE_A_SHARE = "Write 0, 1 or a fraction such as 0.5"


@dataclass(frozen=True)
class Routing:
    """`shares` has a row for each of `links` and a column for each of `flows`."""

    path: str
    links: list[str]
    flows: list[str]
    shares: Floats
    notes: list[str]


@dataclass(frozen=True)
class Match:
    """`links` have the rows of `shares`. `absent` names the rows for which there is no file."""

    links: list[Link]
    shares: Floats
    absent: list[str]
    notes: list[str]


def read_routing(path: str | os.PathLike[str], dialect: Dialect | None = None) -> Routing:
    """Read a table with a row for each link and a column for each flow. Raises FileError."""
    table = read_table(path, dialect, headed=True)
    columns = [at for at, name in enumerate(table.names) if name or any(table.cells(at))]
    if len(columns) < 2 or not table.rows:
        remedy = "Give it a heading row of flows, and a row for each link that begins with its name"
        raise FileError(table.path, "it is not a routing matrix", remedy)
    if len(table.rows) > 2 * MOST_LINKS or len(columns) > MOST_FLOWS + 1:
        cause = f"it has more than {2 * MOST_LINKS:,} links or {MOST_FLOWS:,} flows"
        raise FileError(table.path, cause, "Diagnose a part of the network")
    names, columns = _split_columns(table, columns)
    links, flows = table.cells(names), [table.names[at] for at in columns]
    _check_names(table, "link", links)
    _check_names(table, "flow", flows)
    shares = np.column_stack([_shares(table, column) for column in columns])
    return Routing(table.path, links, flows, shares, table.notes)


def match_routing(routing: Routing, links: Sequence[Link]) -> Match:
    """Pair rows with links by name. Raises UsageError if a file has no row."""
    exact = {name: row for row, name in enumerate(routing.links)}
    keys = Counter(map(name_key, routing.links))
    loose = {name_key(name): row for name, row in exact.items() if keys[name_key(name)] == 1}
    paired: dict[int, Link] = {}
    notes = []
    for rows, spell in ((exact, str), (loose, name_key)):
        taken = {id(link) for link in paired.values()}
        files = {link.file for link in paired.values()} if rows is loose else set()
        for link in links:
            found = (rows.get(spell(name)) for name in _names_for(link))
            row = next((row for row in found if row is not None), None)
            if row is None or id(link) in taken or link.file in files:
                continue
            if row in paired and paired[row].file == link.file:
                notes = [
                    f"{routing.path} names files that have several data sources, so the first of "
                    f"each is used, such as {paired[row].watch.ds!r}. Choose another with --ds, or "
                    f"name rows like {link.name!r}"
                ]
            paired.setdefault(row, link)
    files = {link.file for link in paired.values()}
    unrouted = [link.name for link in links if link.file not in files]
    absent = [name for row, name in enumerate(routing.links) if row not in paired]
    if unrouted:
        rest = f" Rows without a file: {listed(absent)}." if absent else ""
        turned = " Links belong in rows, not columns." if set(unrouted) & set(routing.flows) else ""
        raise UsageError(
            f"{routing.path} does not match the links. Files without a row: {listed(unrouted)}."
            f"{rest}{turned} Name each row after its file, less .rrd"
        )
    order = sorted(paired)
    return Match([paired[row] for row in order], routing.shares[order], absent, notes)


def listed(names: Iterable[str]) -> str:
    """Names for a message, cut short if there are very many."""
    names = list(names)
    more = len(names) - _MOST_NAMES_SHOWN
    return ", ".join(names[:_MOST_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def _names_for(link: Link) -> Iterator[str]:
    """What a row may call a link, the most exact first."""
    parts = link.file.split(os.sep)
    paths = ["/".join(parts[-depth:]) for depth in range(len(parts), 0, -1)]
    stems = [os.path.splitext(path)[0] for path in paths]
    yield from (f"{name}:{link.watch.ds}" for name in (*stems, *paths))
    yield from (*stems, *paths)


def _split_columns(table: Table, columns: list[int]) -> tuple[int, list[int]]:
    """The column that names the links, and those of the flows. Remarks are neither."""
    if table.names.count("0") > 1:  # a faulty first row has passed for the headings
        cause = f"line {table.lines[0] - 1} is neither headings nor a row of shares"
        raise FileError(table.path, cause, f"Put the flows' names first. {_WRITE_A_SHARE}")
    kinds = {at: set(map(kind_of, set(table.cells(at)))) - {"empty"} for at in columns}
    words = [at for at in columns if kinds[at] == {"text"}]
    headed = table.find("link", "links", "name", "file")
    names = columns[0] if headed is None else headed
    if remarks := [table.title(at) for at in words if at != names]:
        table.notes.append(f"passed over {listed(remarks)}, which holds no numbers")
    flows = [at for at in columns if at != names and at not in words]
    if not flows:
        raise FileError(table.path, "it has no column of numbers", _WRITE_A_SHARE)
    return names, flows


def _check_names(table: Table, what: str, names: Sequence[str]) -> None:
    if "" in names:
        cause = f"{what} number {names.index('') + 1} has no name"
        raise FileError(table.path, cause, f"Name every {what}")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        cause = f"more than one {what} is called {listed(repeated)}"
        raise FileError(table.path, cause, f"Give each {what} a name of its own")


def _shares(table: Table, column: int) -> Floats:
    """An empty cell means that the flow does not cross the link."""
    cells = table.cells(column)
    for cell, whole_row in zip(cells, table.rows, strict=True):
        whole_row[column] = cell.removesuffix("%").rstrip()
    try:
        shares = read_numbers(table, column)
    except FileError as error:  # its remedies name options of `import`
        raise FileError(error.path, error.cause, _WRITE_A_SHARE) from None
    for row, cell in enumerate(cells):
        if cell.endswith("%"):
            shares[row] /= 100
        if cell.strip("-") and not 0 <= shares[row] <= 1:
            cause = f"{cell!r} in {table.title(column)} is not a share of the flow"
            raise table.error(row, cause, _WRITE_A_SHARE)
    return np.nan_to_num(shares)
