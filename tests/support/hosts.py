"""Files laid out as each monitoring system makes them, and configurations to read them with."""

import numpy as np

from rrdwrap.config import load_config
from rrdwrap.rrd import open_rrd
from tests.support.rrds import LONG, MUNIN, make_rrd


def archives(functions, sizes):
    return tuple(f"{name}:0.5:{size}" for name in functions.split() for size in sizes.split())


PORT = (
    "INOCTETS OUTOCTETS INERRORS OUTERRORS INUCASTPKTS OUTUCASTPKTS INNUCASTPKTS OUTNUCASTPKTS "
    "INDISCARDS OUTDISCARDS INUNKNOWNPROTOS INBROADCASTPKTS OUTBROADCASTPKTS INMULTICASTPKTS "
    "OUTMULTICASTPKTS"
)
PINGS = "uptime loss median " + " ".join(f"ping{number}" for number in range(1, 21))
GUEST = "maxcpu cpu maxmem mem maxdisk disk netin netout diskread diskwrite"
LAYOUTS = {
    "cacti": (300, archives("AVERAGE MIN MAX LAST", "1:600 6:700 24:775 288:797")),
    "munin": (300, MUNIN),
    "smokeping": (300, archives("AVERAGE", "1:1008 12:4320")),
    "collectd": (10, archives("AVERAGE MIN MAX", "1:1200 7:1235 50:1210 223:1202 2635:1201")),
    "mrtg": (300, archives("AVERAGE MAX", "1:800 6:800 24:800 288:800")),
    "librenms": (300, archives("AVERAGE MIN MAX", "1:2016 6:1440 24:1440 288:1440")),
    "observium": (300, archives("AVERAGE", "1:2016 6:2976 24:1440 288:1440")),
    "pnp4nagios": (60, archives("AVERAGE MAX MIN", "1:2880 5:2880 30:4320 360:5840")),
    "ganglia": (15, archives("AVERAGE", "1:5856 4:20160 40:52704")),
    "checkmk": (60, archives("AVERAGE MAX MIN", "1:2880 5:2880 30:4320 360:5840")),
    "proxmox": (60, archives("AVERAGE MAX", "1:1440 30:1440 360:1440 10080:570")),
    "other": (300, LONG),
}


def host_file(system, path, names, values=()):
    step, rings = LAYOUTS[system]
    return make_rrd(path, values, step=step, sources=names.split(), archives=rings)


def port_rows(traffic):
    """The same traffic each way, and nothing else."""
    rows = np.zeros((len(traffic), 15))
    rows[:, 0] = rows[:, 1] = traffic
    return rows


def ping_rows(latency, loss):
    rows = np.column_stack([np.full(len(loss), np.nan), loss, *[latency] * 21])
    rows[loss == 20, 2:] = np.nan
    return rows


def configured(folder, text):
    path = folder / "rrdwrap.toml"
    path.write_text(text)
    return load_config(path)


def plan(config, path):
    """The watches by data source."""
    with open_rrd(path) as rrd:
        return {watch.ds: watch for watch in config.plan(rrd)}
