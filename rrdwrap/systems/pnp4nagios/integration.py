"""A service for each host in Nagios or Icinga 2, whatever system writes the RRD files."""

import os
import re
import shlex
from collections.abc import Iterator

from rrdwrap.errors import FileError
from rrdwrap.systems.integrating import (
    MARK,
    Integration,
    Plan,
    Reader,
    Runs,
    Text,
    host_spellings,
    read_text,
)
from rrdwrap.systems.model import short_host

# Nagios has no way to quote the other characters in a name or an argument.
_PLAIN_NAME = re.compile(r"[\w.:@+/ -]+")
_MOST_NAMED = 5
_NAGIOS_COMMAND = """
define command {{
    command_name         rrdwrap
    command_line         {command} '--host=$ARG1$'
}}
"""
# It needs no template: contacts and their periods come from the host.
_NAGIOS_SERVICE = """
define service {{
    host_name            {theirs}
    service_description  rrdwrap
    check_command        rrdwrap!{ours}
    max_check_attempts   1
    check_interval       5
    retry_interval       5
}}
"""
_ICINGA = """\
// {mark}. Run it again when there are new hosts.

// rrdwrap's hosts, by the names that they may have here.
const RrdwrapHosts = {{
{hosts}}}

object CheckCommand "rrdwrap" {{
  command = [ {command}, "--host=$rrdwrap_host$" ]
}}

apply Service "rrdwrap" {{
  check_command = "rrdwrap"
  max_check_attempts = 1
  check_interval = 5m
  vars.rrdwrap_host = RrdwrapHosts[host.name.lower()]
  assign where RrdwrapHosts.contains(host.name.lower())
}}
"""


def plan_nagios(path: str, runs: Runs) -> Plan:
    top = os.path.dirname(path)
    settings = [
        (key, os.path.normpath(os.path.join(top, value.strip())))
        for key, value in re.findall(r"(?m)^\s*(\w+)\s*=(.*)", read_text(path))
    ]
    folders = [value for key, value in settings if key == "cfg_dir"]
    if not folders:
        remedy = f"Add a line such as `cfg_dir={top}/conf.d`, and make that folder"
        raise FileError(path, "it has no cfg_dir", remedy)
    folder = next((each for each in folders if each.startswith(f"{top}/")), folders[0])
    # A service of a host that it does not know would keep Nagios from starting.
    pairs = dict(_known_hosts(path, dict(settings).get("object_cache_file", ""), runs))
    command = shlex.join(runs.check).replace("$", "$$").replace(";", "\\;")
    text = f"# {MARK}. Run it again when hosts come or go.\n" + _NAGIOS_COMMAND.format(
        command=command
    )
    text += "".join(_NAGIOS_SERVICE.format(theirs=a, ours=b) for a, b in sorted(pairs.items()))
    unknown = sorted(set(runs.hosts) - set(pairs.values()))
    named = ", ".join(unknown[:_MOST_NAMED]) + " and others" * (len(unknown) > _MOST_NAMED)
    return Plan(
        texts=[Text(f"{folder}/rrdwrap.cfg", text)],
        readers=[Reader(("nagios", "naemon"), f"{runs.state_dir}/rrdwrap.db")],
        warnings=[f"Nagios has no host named {named}, so these get no service"] * bool(unknown),
        after_writing=[
            "Verify Nagios's configuration, and reload it.",
            f"When you delete a host, delete its service from {folder}/rrdwrap.cfg too. Nagios "
            "does not start with a service of a host that it does not know.",
        ],
        after_removing=["Reload Nagios."],
    )


def _known_hosts(path: str, cache: str, runs: Runs) -> Iterator[tuple[str, str]]:
    """Pairs of Nagios's name and ours. Its cache has every host, with the templates applied."""
    if not os.path.isfile(cache):
        raise FileError(path, "its object_cache_file is not there", "Start Nagios once")
    ours = host_spellings(runs.hosts)
    for block in re.findall(r"(?ms)^define host \{$(.*?)^\t\}", read_text(cache)):
        host = dict(re.findall(r"(?m)^\t(\w+)\t(.*)", block))
        name = host.get("host_name", "")
        spellings = (name, host.get("address", ""), short_host(name))
        found = next((ours[each.lower()] for each in spellings if each.lower() in ours), "")
        if _PLAIN_NAME.fullmatch(name) and _PLAIN_NAME.fullmatch(found):
            yield name, found


def plan_icinga(folder: str, runs: Runs) -> Plan:
    hosts = sorted(host_spellings(runs.hosts).items())
    text = _ICINGA.format(
        mark=MARK,
        hosts="".join(f"  {_string(name)} = {_macro_text(host)}\n" for name, host in hosts),
        command=", ".join(map(_macro_text, runs.check)),
    )
    return Plan(
        texts=[Text(f"{folder}/rrdwrap.conf", text)],
        readers=[Reader(("icinga", "nagios"), f"{runs.state_dir}/rrdwrap.db")],
        after_writing=["Run `icinga2 daemon --validate`, and reload Icinga."],
        after_removing=["Reload Icinga."],
    )


def _string(text: str) -> str:
    return '"' + re.sub(r'[\x00-\x1f"\\]', lambda match: f"\\{ord(match[0]):03o}", text) + '"'


def _macro_text(text: str) -> str:
    return _string(text.replace("$", "$$"))


INTEGRATIONS = (
    Integration(
        name="nagios",
        place="nagios.cfg",
        places=tuple(
            f"{top}/nagios.cfg" for top in ("/etc/nagios4", "/etc/nagios", "/usr/local/nagios/etc")
        ),
        plan=plan_nagios,
    ),
    Integration(
        name="icinga",
        place="a folder whose .conf files Icinga 2 includes",
        places=("/etc/icinga2/conf.d",),
        plan=plan_icinga,
    ),
)
