"""Guesses from a file's path which host it is about."""

import os
import re
from functools import lru_cache

# These pollers keep many hosts in one folder, and begin each file's name with its host.
_HOST_IN_NAME = tuple(
    re.compile(pattern)
    for pattern in (
        r"([^.]+(?:\.[^.]+)*?\.[^.-]+)-[^.]+-[^.]+-[gdca]",  # Munin, with a domain
        r"([^-]+(?:-\d+)?)-.+-.+-[gdca]",  # Munin, without
        r"(.+?)_(?:traffic|errors|discards|unicast|nonunicast|hdd|load|mem|cpu|5min)_\w+_\d+",
        r"(.+)_[a-z][a-z0-9]*_\d+",  # Cacti: host, first data source, id
        r"(.+)_\d+",  # MRTG's cfgmaker: host, interface number
    )
)
# collectd gives a host one folder, and each of its plugins a folder inside that.
_COLLECTD_PLUGIN = re.compile(
    r"(?:aggregation|apache|bind|conntrack|contextswitch|cpu|cpufreq|curl|df|disk|entropy|ethstat"
    r"|exec|hddtemp|interface|ipmi|irq|load|memcached|memory|mysql|netlink|nfs|nginx|ntpd|ping"
    r"|postgresql|processes|protocols|redis|sensors|smart|snmp|swap|tcpconns|thermal|uptime|users"
    r"|vmem)(?:-.+)?"
)
_COLLECTD_TYPE = re.compile(
    r"(?:(?:apache|cache|df|disk|dns|fork|if|memcached|mysql|nfs|nginx|ping|ps|smart|swap|tcp|time"
    r"|total|vmpage)_\w+|bytes|conntrack|contextswitch|counter|cpu|cpufreq|derive|df|entropy"
    r"|fanspeed|gauge|irq|load|memory|percent|ping|swap|temperature|uptime|users|voltage)(?:-.+)?"
)


@lru_cache(maxsize=2**15)
def host_of(path: str) -> str:
    """A path that files about the same host share. Its last part is the host's name."""
    folder, name = os.path.split(path)
    stem = name.removesuffix(".rrd")
    above, folder_name = os.path.split(folder)
    if _COLLECTD_PLUGIN.fullmatch(folder_name) and _COLLECTD_TYPE.fullmatch(stem):
        return above
    for pattern in _HOST_IN_NAME:
        if match := pattern.fullmatch(stem):
            return os.path.join(folder, match[1])
    return folder
