"""check_iftraffic, which stores each direction three times: as a share, a rate and a counter."""

import numpy as np

from rrdwrap.errors import FileError, UsageError
from rrdwrap.parsing.levels import Level
from rrdwrap.rrd import open_rrd
from rrdwrap.systems.facts import SeriesFacts

_DIRECTIONS, _FORMS = ("in", "out"), ("Usage", "Bandwidth", "Absolut")
# The share has two decimals, so below this it says too little about the port's speed.
_LEAST_TELLING_SHARE = 0.5


def without_copies(path: str, series: list[SeriesFacts]) -> list[SeriesFacts]:
    """Keep one series each way, with the share's limits. Other checks are left as they are."""
    by_key = {one.key: one for one in series}
    if not all(way + form in by_key for way in _DIRECTIONS for form in _FORMS):
        return series
    # Some versions change the rate's unit with its size, and then only the counter is usable.
    rate = by_key["inBandwidth"]
    form = "Bandwidth" if rate.unit == "B" and not rate.scale else "Absolut"
    speed = _speed(path, [(by_key[f"{way}Usage"].ds, by_key[way + form].ds) for way in _DIRECTIONS])
    for way in _DIRECTIONS:
        share, kept = by_key[f"{way}Usage"], by_key[way + form]
        by_key |= {way + other: by_key[way + other]._replace(role="copy") for other in _FORMS}
        by_key[way + form] = SeriesFacts(
            kept.ds,
            kept.key,
            quantity="traffic",
            unit="bit/s",
            scale=8,
            capacity=speed,
            warning=_as_share(share.warning),
            critical=_as_share(share.critical),
        )
    return list(by_key.values())


def _as_share(limit: str | None) -> str | None:
    return f"{limit}%" if limit and Level.parse(limit).one_number else None


def _speed(path: str, pairs: list[tuple[str, str]]) -> float | None:
    """The check is told the port's speed, but keeps it only as the ratio of rate to share."""
    try:
        with open_rrd(path) as rrd:
            columns = np.array([[rrd.column(ds) for ds in pair] for pair in pairs])
            for archive in (one for one in rrd.header.archives if one.function == "AVERAGE"):
                shares, rates = rrd.fetch(archive).values[:, columns].reshape(-1, 2).T
                telling = (shares >= _LEAST_TELLING_SHARE) & (rates > 0)
                if telling.any():
                    bits = 800 * np.median((rates[telling] / shares[telling])[-25:])
                    return float(f"{bits:.2g}") / 8
    except (FileError, UsageError):
        pass
    return None
