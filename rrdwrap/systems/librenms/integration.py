"""A plugin for LibreNMS's Services, and a script that gives each device the service."""

import json
import re
import shlex

from rrdwrap.systems.integrating import Integration, Plan, Reader, Runs, Text, template

# LibreNMS splits a service's parameters at spaces, and drops most other signs.
_HOSTNAME = re.compile(r"[\w.:-]+", re.ASCII)


def plan(folder: str, runs: Runs) -> Plan:
    hosts = [host for host in runs.hosts if _HOSTNAME.fullmatch(host)]
    services = "\n".join(shlex.join(("add", host, json.dumps(_service(host)))) for host in hosts)
    plugin = template(__package__, "check.sh", CHECK=shlex.join(runs.check))
    script = f"{runs.folder}/add-services.sh"
    odd = len(runs.hosts) - len(hosts)
    return Plan(
        texts=[
            Text(f"{folder}/check_rrdwrap", plugin, executable=True),
            Text(script, template(__package__, "add-services.sh", SERVICES=services)),
        ],
        readers=[Reader(("librenms",), f"{runs.state_dir}/rrdwrap.db")],
        warnings=[f"{odd:,} hosts have names that are no hostnames, and get no service"]
        * bool(odd),
        after_writing=[
            "Add a service of the type rrdwrap to your devices, in LibreNMS or all at once:\n"
            f"    LIBRENMS_TOKEN=... sh {shlex.quote(script)} https://librenms.example.org"
        ],
        after_removing=["Delete the services of the type rrdwrap in LibreNMS."],
    )


def _service(host: str) -> dict[str, object]:
    named = {"type": "rrdwrap", "name": "rrdwrap", "desc": "Open rrdwrap events"}
    return {**named, "ip": host, "param": f"--host={host}", "ignore": 0, "disable": 0}


INTEGRATIONS = (
    Integration(
        name="librenms",
        place="the folder that LibreNMS's setting nagios_plugins names",
        places=("/usr/lib/nagios/plugins", "/usr/lib64/nagios/plugins"),
        plan=plan,
    ),
)
