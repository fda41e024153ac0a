"""A plugin for LibreNMS's Services, and a script that gives each device the service."""

import json
import os
import re
import shlex

from rrdwrap.systems.integrating import Integration, Plan, Reader, Runs, Text, template

_HOSTNAME = re.compile(r"[\w.-]+", re.ASCII)


def plan(folder: str, runs: Runs) -> Plan:
    # A device's folder has its hostname, while our host may be the name that it is shown by.
    devices = {os.path.basename(os.path.dirname(file)): host for host, file in runs.hosts.items()}
    plain = sorted(filter(_HOSTNAME.fullmatch, devices))
    shown = "".join(
        f"    {name}) host={shlex.quote(devices[name])} ;;\n"
        for name in plain
        if devices[name] != name
    )
    plugin = template(__package__, "check.sh", CHECK=shlex.join(runs.check), SHOWN=shown)
    services = "\n".join(shlex.join(("add", name, json.dumps(_service(name)))) for name in plain)
    script = f"{runs.folder}/add-services.sh"
    odd = ", ".join(sorted(devices.keys() - plain)[:5])
    return Plan(
        texts=[
            Text(f"{folder}/check_rrdwrap", plugin, executable=True),
            Text(script, template(__package__, "add-services.sh", SERVICES=services)),
        ],
        readers=[Reader(("librenms",), f"{runs.state_dir}/rrdwrap.db")],
        warnings=[f"these are no hostnames, so add their services by hand: {odd}"] * bool(odd),
        after_writing=[
            "Add a service of the type rrdwrap to your devices, in LibreNMS or all at once:\n"
            f"    LIBRENMS_TOKEN=... sh {shlex.quote(script)} https://librenms.example.org"
        ],
        after_removing=["Delete the services of the type rrdwrap in LibreNMS."],
    )


def _service(host: str) -> dict[str, object]:
    named = {"type": "rrdwrap", "name": "rrdwrap", "desc": "Open rrdwrap events"}
    return {**named, "ip": host, "param": "", "ignore": 0, "disable": 0}


INTEGRATIONS = (
    Integration(
        name="librenms",
        place="the folder that LibreNMS's setting nagios_plugins names",
        places=("/usr/lib/nagios/plugins", "/usr/lib64/nagios/plugins"),
        plan=plan,
    ),
)
