"""LibreNMS's API: the names of devices, ports and sensors, with speeds and limits."""

import http.client
import json
import re
import urllib.error
import urllib.request
from collections.abc import Iterator
from typing import Any

from rrdwrap.errors import FileError
from rrdwrap.systems.facts import (
    LARGEST_FILE,
    Facts,
    Found,
    SeriesFacts,
    limit,
    number,
    port_name,
)
from rrdwrap.systems.model import short_host
from rrdwrap.systems.name_source import NameSource, read_secret

_PORTS = "ports?columns=port_id,device_id,ifName,ifAlias,ifSpeed"
_ADDRESS = re.compile(r"[\d.]+|.*:.*")

Record = dict[str, Any]


def read(source: NameSource) -> Iterator[Found]:
    hosts = {}
    for device in _get(source, "devices", "devices"):
        folder, host = _file_name(device["hostname"].strip("[]")), _shown_name(device)
        hosts[str(device["device_id"])] = folder, host
        yield f"{folder}/*", Facts(host)
    for port in _get(source, _PORTS, "ports"):
        if (place := hosts.get(str(port["device_id"]))) and port.get("ifName"):
            folder, host = place
            name = port_name(short_host(host), port["ifName"], port.get("ifAlias") or "")
            speed = SeriesFacts(capacity=number(port.get("ifSpeed")), shown=True)
            yield f"{folder}/port-id{port['port_id']}", Facts(host, name, series=(speed,))
    for sensor in _get(source, "resources/sensors", "sensors", may_be_none=True):
        if place := hosts.get(str(sensor["device_id"])):
            yield from _sensor(sensor, *place)


def _shown_name(device: Record) -> str:
    """Many sites add devices by address, and know them by the name that they give themselves."""
    display, hostname = device.get("display") or "", str(device["hostname"])
    if display and "{{" not in display:
        return str(display)
    return str((_ADDRESS.fullmatch(hostname) and device.get("sysName")) or hostname)


def _sensor(sensor: Record, folder: str, host: str) -> Iterator[Found]:
    def limits(low: str, high: str) -> str | None:
        ends = ("" if sensor.get(key) is None else str(sensor[key]) for key in (low, high))
        return limit(":".join(ends)) if str(sensor.get("sensor_alert", 1)) == "1" else None

    kind, text = sensor["sensor_class"], str(sensor.get("sensor_descr") or "")
    name = f"{short_host(host)} {text}" + ("" if kind in text.lower() else f" {kind}")
    series = SeriesFacts(
        warning=limits("sensor_limit_low_warn", "sensor_limit_warn"),
        critical=limits("sensor_limit_low", "sensor_limit"),
    )
    # Which of these names the file depends on the device's operating system.
    for key in (sensor["sensor_index"], text):
        file = _file_name(f"sensor-{kind}-{sensor['sensor_type']}-{key}")
        yield f"{folder}/{file}", Facts(host, name, series=(series,))


def _file_name(text: str) -> str:
    return re.sub(rb"[^\w,.-]", b"_", text.encode()).decode()


def _get(source: NameSource, route: str, key: str, may_be_none: bool = False) -> list[Record]:
    if not (source.token_file and source.place.startswith(("http://", "https://"))):
        remedy = 'Set url = "https://..." and token_file'
        raise FileError(source.place, "the API needs an address and a token", remedy)
    url = f"{source.place.rstrip('/').removesuffix('/api/v0')}/api/v0/{route}"
    request = urllib.request.Request(url, headers={"X-Auth-Token": read_secret(source.token_file)})
    # Neither a redirect nor a proxy may carry the token elsewhere.
    opener = urllib.request.OpenerDirector()
    for handler in (urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
        opener.add_handler(handler())
    try:
        with opener.open(request, timeout=source.timeout) as response:
            status, body = response.status, response.read(LARGEST_FILE)
    except (OSError, http.client.HTTPException) as error:
        reason = error.reason if isinstance(error, urllib.error.URLError) else error
        why = getattr(reason, "strerror", None) or type(reason).__name__
        raise FileError(source.place, f"it cannot be reached ({why})", "Check the url") from None
    if status == 404 and may_be_none:
        return []
    if status != 200:
        remedy = (
            "Check the token" if status in (401, 403) else "Check that the url is the final one"
        )
        raise FileError(source.place, f"it answered with status {status}", remedy)
    try:
        return list(json.loads(body)[key])
    except (ValueError, TypeError, KeyError):
        raise FileError(source.place, f"its answer is no list of {key}", "Check the url") from None
