"""A small simulated backbone: five routers in a line, with a link each way between neighbours."""

import itertools

import numpy as np

from tests.support.rrds import ROWS_PER_DAY, make_rrd

ROUTERS = "abcde"
LINKS = [f"{x}-{y}" for pair in itertools.pairwise(ROUTERS) for x, y in (pair, pair[::-1])]
FLOWS = [f"{x}_{y}" for x, y in itertools.permutations(ROUTERS, 2)]
NOISE = 1e5


def path_of(flow):
    first, last = map(ROUTERS.index, flow.split("_"))
    way = 1 if last > first else -1
    return [f"{ROUTERS[at]}-{ROUTERS[at + way]}" for at in range(first, last, way)]


ROUTING = np.array([[link in path_of(flow) for flow in FLOWS] for link in LINKS], dtype=float)


def loads(days=3, seed=1):
    """Each flow has a daily cycle and Gaussian noise."""
    random = np.random.default_rng(seed)
    turns = 2 * np.pi * np.arange(round(days * ROWS_PER_DAY))[:, None] / ROWS_PER_DAY
    flows = random.uniform(4e6, 1e7, len(FLOWS)) * (1 + 0.4 * np.sin(turns))
    return (flows + NOISE * random.standard_normal(flows.shape)) @ ROUTING.T


def add(table, rows, flow, size):
    table[rows] += size * ROUTING[:, FLOWS.index(flow)]
    return table


def write_links(folder, table, **layout):
    return [
        make_rrd(folder / f"{link}.rrd", values, **layout)
        for link, values in zip(LINKS, table.T, strict=True)
    ]


def routing_text(links=LINKS):
    rows = [[link, *(f"{n:g}" for n in row)] for link, row in zip(links, ROUTING, strict=True)]
    return "".join(",".join(row) + "\n" for row in [["link", *FLOWS], *rows])
