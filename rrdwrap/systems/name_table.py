"""The user's own table of names and capacities."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from rrdwrap.errors import FileError, UsageError
from rrdwrap.parsing.levels import Amount
from rrdwrap.parsing.patterns import path_matcher
from rrdwrap.parsing.schema import build, suggest
from rrdwrap.systems.catalogue import Catalogue
from rrdwrap.systems.facts import Facts, Found, SeriesFacts, open_source_file
from rrdwrap.systems.name_source import NameSource
from rrdwrap.tables import Table, read_numbers
from rrdwrap.tables.decoding import read_lines
from rrdwrap.tables.spellings import NUMBER, UNKNOWN, plain
from rrdwrap.tables.split import find_separator, is_comment, split_rows
from rrdwrap.tables.table import name_key, shown
from rrdwrap.watch.choices import SeriesChoices

_HEADINGS = {
    "file": ("file", "path", "rrd", "rrd file", "file name"),
    "ds": ("ds", "data source"),
    "name": ("name", "label", "title", "description"),
    "host": ("host", "host name", "device"),
    "capacity": ("capacity", "speed"),
    **{key: (key,) for key in ("quantity", "role", "unit", "warning", "critical")},
}
_KEYS = {name_key(name): key for key, names in _HEADINGS.items() for name in names}
# What Cyrillic or Chinese looks like when it is read as Windows-1252.
_ANOTHER_SCRIPT = re.compile(r"[^\0-\x7f]{4}")
_UNIT_IN_HEADING = re.compile(r"\s*[(\[](.*)[)\]]$")


def read(source: NameSource) -> Iterator[Found]:
    table = _read_table(source.place)
    columns: dict[str, int] = {}
    for at, heading in enumerate(table.names):
        columns.setdefault(_key(heading), at)
    capacities = _capacities(table, columns["capacity"]) if "capacity" in columns else {}
    files: dict[str, Facts] = defaultdict(Facts)
    for at, cells in enumerate(table.rows):
        row = {key: cells[column] for key, column in columns.items() if cells[column]}
        if "file" not in row:
            continue
        try:
            series = _series(row, capacities.get(at), table.separator)
        except UsageError as error:
            yield table.error(at, str(error).rstrip(".?"), "Correct the cell")
            continue
        key = row["file"].replace("\\", "/").removeprefix("./").lstrip("/").removesuffix(".rrd")
        facts = files[key]._replace(series=(*files[key].series, series))
        files[key] = facts if series.ds else facts._replace(host=series.host or "", name=_name(row))
    yield from files.items()


def misfit(source: NameSource, table: Catalogue, series: Sequence[tuple[str, str]]) -> str:
    """Sentences on the first row that fits none of these files and data sources, if any."""
    is_included = path_matcher(source.match)
    series = [(file, ds) for file, ds in series if is_included(file)]
    fitted: dict[str, set[str]] = defaultdict(set)
    for file, ds in series:
        fitted[table.key_of(file)].add(ds)
    unfit = [
        (key, row.ds)
        for key, facts in table.files.items()
        for row in facts.series
        if key not in fitted or row.ds.lower() not in {"", *map(str.lower, fitted[key])}
    ]
    if not unfit:
        return ""
    key, ds = unfit[0]
    if key in fitted:
        first = f"{shown(key)} has no data source {shown(ds)}. {suggest(ds, sorted(fitted[key]))}"
    else:
        first = f"{shown(key)} fits no RRD file{_nearest(key, {file for file, _ in series})}"
    others = f" In all, {len(unfit):,} of its rows fit nothing." * (len(unfit) > 1)
    return f"{source.place}: {first}{'.' * (not first.endswith('?'))}{others}"


def _nearest(key: str, files: Iterable[str]) -> str:
    depth = key.count("/") + 1
    ends = {"/".join(file.removesuffix(".rrd").split("/")[-depth:]) for file in files}
    spellings = {end.lower(): end for end in sorted(ends)}
    close = difflib.get_close_matches(key[-200:].lower(), spellings, n=1)
    return f". Did you mean {spellings[close[0]]!r}?" if close else ""


def _key(heading: str) -> str:
    return _KEYS.get(name_key(_UNIT_IN_HEADING.sub("", heading)), "")


def _name(row: dict[str, str]) -> str:
    name, host = row.get("name", ""), row.get("host", "")
    return name if host in name or not name else f"{host} {name}"


def _series(row: dict[str, str], capacity: float | None, separator: str) -> SeriesFacts:
    given: dict[str, str] = {key: row[key].lower() for key in ("quantity", "role") if key in row}
    for key in {"warning", "critical"} & row.keys():
        given[key] = plain(row[key]) if separator == "," else plain(row[key]).replace(",", ".")
    build(SeriesChoices, given | {"capacity": capacity})
    return SeriesFacts(
        row.get("ds", ""),
        label=(_name(row) or None) if "ds" in row else None,
        host=row.get("host"),
        unit=row.get("unit"),
        capacity=capacity,
        shown=True,
        quantity=given.get("quantity"),
        role=given.get("role"),
        warning=given.get("warning"),
        critical=given.get("critical"),
    )


def _capacities(table: Table, column: int) -> dict[int, float]:
    """By row. The digits are read as a column, which shows whether a comma is a decimal mark."""
    heading = _UNIT_IN_HEADING.search(table.names[column])
    digits, factors = Table(table.path, separator=table.separator, names=["capacity"]), {}
    for at, cell in enumerate(table.cells(column)):
        if plain(cell).lower() in UNKNOWN:
            continue
        parts = NUMBER.fullmatch(plain(cell)[:100])
        factor = parts and _size_of(parts["unit"] or (heading[1] if heading else ""))
        if not (parts and factor):
            cause = f"{shown(cell)} is not a capacity"
            raise table.error(at, cause, "Write it like 1000, 10G or 100 Mbit/s")
        factors[at] = factor
        digits.rows.append([parts["digits"]])
        digits.lines.append(table.lines[at])
    try:
        numbers = read_numbers(digits, 0)
    except FileError as error:
        raise FileError(error.path, error.cause, "Write it like 1000 or 1.5G") from None
    return {at: float(n * factor) for (at, factor), n in zip(factors.items(), numbers, strict=True)}


def _size_of(unit: str) -> float | None:
    try:
        return Amount.parse(f"1{unit}")
    except UsageError:
        return None


def _read_table(path: str) -> Table:
    """Its cells are mostly text, so the headings are found by their words."""
    open_source_file(path).close()
    not_unicode: list[str] = []
    lines = read_lines(path, None, not_unicode)
    if not_unicode and any(map(_ANOTHER_SCRIPT.search, lines)):
        raise FileError(path, "it is neither UTF-8 nor Windows-1252", "Save it as UTF-8")
    for at, line in enumerate(lines[:200]):
        separator = find_separator([line])
        rows = split_rows(path, [line.lstrip("# ")], separator)
        keys = {_key(cell) for _, cells in rows for cell in cells}
        if "file" in keys and keys - {"file", ""}:
            table = Table(path, separator=separator, names=rows[0][1])
            body = ["" if n <= at or is_comment(text) else text for n, text in enumerate(lines)]
            _fill(table, body)
            return table
    cause = "it has no row of headings with `file` and another that is known"
    raise FileError(path, cause, "Begin it with a line such as file,name,capacity")


def _fill(table: Table, lines: list[str]) -> None:
    width = len(table.names)
    for line, cells in split_rows(table.path, lines, table.separator):
        if len(cells) > width:
            cause = f"line {line}: it has {len(cells)} cells where the table has {width}"
            raise FileError(table.path, cause, "Put quotes around a cell that holds the separator")
        if cells != table.names:
            table.rows.append(cells + [""] * (width - len(cells)))
            table.lines.append(line)
