"""The CPU time that the plugin adds to a graph from Cacti's graph_image.php.

    python -m benchmarks.overlay_cost [PICTURE.png]

It starts Debian's Cacti as the tests do, and fetches a traffic graph with and without the plugin,
in turns. The traffic is generated. With a file name, it also saves the graph of two days.
"""

import os
import subprocess
import sys
from pathlib import Path

from rrdwrap.times import DAY
from tests.support.cacti import Cacti
from tests.support.hosts import LAYOUTS
from tests.support.pixels import counter_file, last_day, traffic

TURNS, FETCHES = 10, 3
PERIODS = {"day": DAY, "week": 7 * DAY, "month": 31 * DAY, "year": 365 * DAY}


def set_up(cacti: Cacti) -> tuple[int, int]:
    """Returns the graph's number, and the time of its last row."""
    (number,) = cacti.add_switch("sw1", [("Gi0/7", "Uplink to ISP", 1000)])
    (file,) = cacti.files(number)
    rates = {"traffic_in": traffic(60e6, days=35), "traffic_out": traffic(20e6, days=35, seed=2)}
    rates["traffic_in"][-40 * 12 : -34 * 12] *= 0.45  # a lesser trouble, before the outage
    counter_file(file, rates, LAYOUTS["cacti"][1])
    for words in (("run", cacti.rrds), ("integrate", "cacti", "--at", cacti.site, "--write")):
        command = [sys.executable, "-m", "rrdwrap", *words, "--state-dir", cacti.state]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    cacti.enable_plugin("rrdwrap")
    return number, last_day(file)[1]


def cpu_seconds(cacti: Cacti) -> float:
    """So far, of the web server with the rrdtool that it starts, and of the database."""
    ticks = 0
    for guard in cacti.servers.values():
        pid = Path(f"/proc/{guard.pid}/task/{guard.pid}/children").read_text().strip()
        ticks += sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:17]))
    return ticks / os.sysconf("SC_CLK_TCK")


def measure(cacti: Cacti, number: int, start: int, end: int) -> list[float]:
    """CPU seconds for one graph, without the plugin and with it."""
    seconds, images = [0.0, 0.0], [b"", b""]
    for enabled in (0, 1) * TURNS:
        cacti.sql(f"UPDATE plugin_hooks SET status = {enabled} WHERE name = 'rrdwrap'")
        before = cpu_seconds(cacti)
        for _ in range(FETCHES):
            images[enabled] = cacti.graph(number, start, end)
        seconds[enabled] += (cpu_seconds(cacti) - before) / (TURNS * FETCHES)
    if images[0] == images[1] or cacti.errors():
        sys.exit("The plugin drew nothing, or Cacti logged an error.")
    return seconds


def main() -> None:
    with Cacti() as cacti:
        number, end = set_up(cacti)
        picture = cacti.graph(number, end - 2 * DAY + 3600, end)  # this also warms PHP's cache
        if len(sys.argv) > 1:
            Path(sys.argv[1]).write_bytes(picture)
        print("| Graph | Without the plugin | With it | Added |\n|---|---|---|---|")
        for name, length in PERIODS.items():
            plain, overlaid = measure(cacti, number, end - length, end)
            added = 100 * (overlaid / plain - 1)
            print(f"| A {name} | {plain * 1e3:.0f} ms | {overlaid * 1e3:.0f} ms | {added:.0f} % |")


if __name__ == "__main__":
    main()
