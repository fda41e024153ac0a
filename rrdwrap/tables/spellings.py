"""The ways in which one cell may spell a date, a time or a number."""

import re
import unicodedata
from typing import Literal

Kind = Literal["empty", "stamp", "clock", "number", "text"]

LONGEST_CELL = 80
MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar janv janvier ene enero",
            "feb february februar févr février febrero",
            "mar march mär mrz märz mars marzo",
            "apr april avr avril abr abril",
            "may mai mayo",
            "jun june juni juin junio",
            "jul july juli juil juillet julio",
            "aug august août ago agosto",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember déc décembre dic diciembre",
        ),
        1,
    )
    for name in names.split()
}
# Hours east of UTC. Names with two meanings, such as IST, CST and BST, are left out.
ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "pkt": 5,
    "jst": 9,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "est": -5,
    "edt": -4,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
UNKNOWN = frozenset(
    {"", "u", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "nil", "unkn", "unknown"}
    | {"-", "--", ".", "?", "\u2013", "\u2014", "\\n", "#div/0!", "#value!", "#num!", "#ref!"}
    | {"inf", "-inf", "+inf", "infinity", "-infinity"}
)

_MONTH = f"(?:{'|'.join(sorted(MONTHS, key=len, reverse=True))})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? {1,2})?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_DATE = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{4}年\d\d?月\d\d?日|(?:19|20)\d{6}(?=[t _]\d\d:?\d\d)"
    rf"|(?:\d{{4}}|{_DAY})\.?[-/ ]?{_MONTH}\.?,?[-/ ]?\d{{1,4}}"
    rf"|{_MONTH}\.?[-/ ] ?{_DAY},?[-/ ]\d{{4}}"
)
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d{1,9})?)?(?: ?[ap]\.?m\.?)?|(?<=t)\d{4}(?:\d\d)?"
_OFFSET = r"(?:utc|gmt)?[-+]\d\d:?\d\d|(?:utc|gmt)[-+]\d\d?|(?<! )[-+]\d\d"
_ZONE = rf"(?:{_OFFSET})(?: (?:utc|[a-z]{{2,3}}t))?|z|utc|[a-z]{{2,3}}t"
STAMP = re.compile(
    rf"{_WEEKDAY}(?P<date>{_DATE})"
    rf"(?:(?:[t_:-]|,? {{1,3}})(?P<clock>{_CLOCK})(?: ?(?P<zone>{_ZONE}))?)?",
    re.IGNORECASE,
)
# As `date` and ctime print it, with the year last.
CTIME = re.compile(
    rf"{_WEEKDAY}(?P<date>{_MONTH} {{1,2}}\d\d?|\d\d? {_MONTH}) (?P<clock>{_CLOCK})"
    rf"(?: (?P<zone>{_ZONE}|[-+]\d\d))? (?P<year>\d{{4}})",
    re.IGNORECASE,
)
CLOCK = re.compile(rf"(?:{_CLOCK})(?: ?(?:{_ZONE}))?", re.IGNORECASE)
# `rrdtool fetch` puts a colon after each time.
UNIX_TIME = re.compile(r"(\d{9,19}(?:[.,]\d{1,9})?):?")
NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d[\d.,]*(?:[ '\u2019]\d{3}[\d.,]*)*|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r" ?(?P<unit>(?:%|°?[^\W\d_]+(?:/[^\W\d_]+)?)?)"
)
_ADDRESS = re.compile(r"(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(?:\.|$)){4}")


def plain(cell: str) -> str:
    """With full-width digits, no-break spaces and the typographic minus made ordinary."""
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")


def kind_of(cell: str) -> Kind:
    """Unix times count as numbers."""
    text = plain(cell[: LONGEST_CELL + 1])
    if text.lower() in UNKNOWN:
        return "empty"
    if len(text) > LONGEST_CELL or _ADDRESS.fullmatch(text):
        return "text"
    if STAMP.fullmatch(text) or CTIME.fullmatch(text):
        return "stamp"
    if CLOCK.fullmatch(text):
        return "clock"
    return "number" if NUMBER.fullmatch(text) or UNIX_TIME.fullmatch(text) else "text"
