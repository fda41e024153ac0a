"""check_iftraffic, which stores each direction three times: as a share, a rate and a counter."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rrdwrap.errors import FileError, UsageError
from rrdwrap.parsing.levels import Level
from rrdwrap.rrd import open_rrd
from rrdwrap.systems.facts import SeriesFacts

_DIRECTIONS, _FORMS = ("in", "out"), ("Usage", "Bandwidth", "Absolut")
# The share has two decimals, so below this it says too little about the port's speed.
_LEAST_TELLING_SHARE = 0.5


class Value(NamedTuple):
    """One of a check's values, and the RRD file that holds it."""

    path: str
    facts: SeriesFacts


def port_series(values: Mapping[str, Value]) -> dict[str, SeriesFacts]:
    """By label: one series each way, with the share's limits, and its copies. Or nothing."""
    forms = [form for form in _FORMS if all(way + form in values for way in _DIRECTIONS)]
    # Some versions change the rate's unit with its size, and then only the counter is usable.
    rate = values["inBandwidth"].facts if "Bandwidth" in forms else SeriesFacts()
    form = "Bandwidth" if rate.unit == "B" and not rate.scale else "Absolut"
    if not {"Usage", form} <= set(forms):
        return {}
    speeds = (_speed(values[f"{way}Usage"], values[way + form]) for way in _DIRECTIONS)
    speed = next(filter(None, speeds), None)
    series: dict[str, SeriesFacts] = {}
    for way in _DIRECTIONS:
        share, kept = values[f"{way}Usage"].facts, values[way + form].facts
        series |= {way + one: values[way + one].facts._replace(role="copy") for one in forms}
        series[way + form] = SeriesFacts(
            kept.ds,
            kept.key,
            short=way,
            quantity="traffic",
            unit="bit/s",
            scale=8,
            capacity=speed,
            warning=_as_share(share.warning),
            critical=_as_share(share.critical),
        )
    return series


def _as_share(limit: str | None) -> str | None:
    return f"{limit}%" if limit and Level.parse(limit).one_number else None


def _speed(share: Value, rate: Value) -> float | None:
    """The check is told the port's speed, but keeps it only as the ratio of rate to share."""
    try:
        with open_rrd(share.path) as one, open_rrd(rate.path) as other:
            for archive, same in zip(one.header.archives, other.header.archives, strict=False):
                if archive.function != "AVERAGE" or one.last_row(archive) != other.last_row(same):
                    continue
                shares = one.fetch(archive).values[:, one.column(share.facts.ds)]
                rates = other.fetch(same).values[:, other.column(rate.facts.ds)]
                telling = (shares >= _LEAST_TELLING_SHARE) & (rates > 0)
                if telling.any():
                    bits = 800 * np.median((rates[telling] / shares[telling])[-25:])
                    return float(f"{bits:.2g}") / 8
    except (FileError, UsageError, ValueError):  # two files may differ in length
        pass
    return None
