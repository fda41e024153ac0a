"""Cacti's database, which is only read."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote, urlsplit

from rrdwrap.errors import FileError
from rrdwrap.extras import import_extra
from rrdwrap.systems.facts import Facts, Found, SeriesFacts, lines_of, number, port_name
from rrdwrap.systems.name_source import NameSource, read_secret

_DATA_SOURCES = """
SELECT d.data_source_path, d.name_cache, h.description, l.host_id, l.snmp_query_id, l.snmp_index,
       EXISTS (SELECT 1 FROM data_template_rrd r WHERE r.local_data_id = l.id AND
               r.data_source_name IN ('traffic_in', 'errors_in', 'discards_in'))
FROM data_template_data d JOIN data_local l ON l.id = d.local_data_id
LEFT JOIN host h ON h.id = l.host_id WHERE d.data_source_path != ''"""
_PORTS = """
SELECT host_id, snmp_query_id, snmp_index, field_name, field_value FROM host_snmp_cache
WHERE field_name IN ('ifName', 'ifDescr', 'ifAlias', 'ifHighSpeed', 'ifSpeed')"""
_ASSIGNMENT = re.compile(
    r"""\s*\$database_(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|(\w+))\s*;"""
)
# What PHP takes `localhost` to mean.
_SOCKETS = ("/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock")
_FULL_COUNTER = 2**32 - 2
# The server's own words can quote a part of the login.
_CAUSES = {
    1044: "the database refuses this user",
    1045: "the server refuses this user or password",
    1698: "the server refuses this user or password",
    1049: "the server has no such database",
    1142: "this user may not read Cacti's tables",
    1146: "the database is not Cacti's",
    2003: "the database server cannot be reached",
    2013: "the database server stopped answering",
}


def read(source: NameSource) -> Iterator[Found]:
    sources, fields = _ask(source)
    ports: dict[tuple[Any, ...], dict[str, str]] = defaultdict(dict)
    for *port, field, value in fields:
        ports[tuple(port)][field] = value or ""
    for path, title, host, *index, is_port in sources:
        host, port = host or "", ports.get(tuple(index), {}) if is_port else {}
        key = path.replace("<path_rra>", "").lstrip("/")
        if called := port.get("ifName") or port.get("ifDescr"):
            speed = SeriesFacts(capacity=_speed(port), shown=True)
            yield (
                key,
                Facts(host, port_name(host, called, port.get("ifAlias", "")), series=(speed,)),
            )
        else:
            # A variable that Cacti could not fill in stays between its bars.
            rest = re.sub(r"\|\w+\|| - ", " ", (title or "").removeprefix(host)).strip(" -")
            yield key, Facts(host, rest and f"{host} {rest}")


def _speed(port: dict[str, str]) -> float | None:
    """In bit/s. ifSpeed stops at 4.3 Gbit/s, and ifHighSpeed is in whole Mbit/s."""
    speed, high = number(port.get("ifSpeed")), number(port.get("ifHighSpeed"))
    if speed and speed < _FULL_COUNTER and not (high and high * 1e6 > 2 * speed):
        return speed
    return high and high * 1e6


def _ask(source: NameSource) -> list[Any]:
    login = _from_url(source) if source.url else _from_config(source.place)
    pymysql = import_extra("pymysql", "mysql", "Reading Cacti's database")
    waits = {f"{stage}_timeout": source.timeout for stage in ("connect", "read", "write")}
    try:
        with pymysql.connect(**login, **waits, charset="utf8mb4") as connection:
            cursor = connection.cursor()
            cursor.execute("START TRANSACTION READ ONLY")
            answers = []
            for query in (_DATA_SOURCES, _PORTS):
                cursor.execute(query)
                answers.append(cursor.fetchall())
            return answers
    except pymysql.MySQLError as error:
        code = error.args[0] if error.args and isinstance(error.args[0], int) else 0
        cause = _CAUSES.get(code, f"the database server gave error {code}")
        raise FileError(source.place, cause, "Check the server and the login") from None


def _from_url(source: NameSource) -> dict[str, Any]:
    url = urlsplit(source.place)
    if url.scheme not in ("mysql", "mariadb") or not url.username:
        raise FileError(
            source.place, "this is no database's address", "Write mysql://USER@HOST/cacti"
        )
    password = read_secret(source.password_file) if source.password_file else ""
    database = unquote(url.path.strip("/")) or "cacti"
    return _login(url.hostname or "", url.port, unquote(url.username), password, database)


def _from_config(path: str) -> dict[str, Any]:
    settings = {}
    for line in lines_of(path):
        if match := _ASSIGNMENT.match(line):
            escapes = r"\\([\\'])" if match[2] else r'\\([\\"$])'
            settings[match[1]] = re.sub(escapes, r"\1", match[2] or match[3] or match[4] or "")
    if "username" not in settings:
        raise FileError(path, "it does not set $database_username", "Name Cacti's config.php")
    login = _login(
        settings.get("hostname", ""),
        int(number(settings.get("port")) or 0),
        settings["username"],
        settings.get("password", ""),
        settings.get("default", "cacti"),
    )
    if settings.get("ssl", "").lower() in ("true", "1"):
        files = {key: settings.get(f"ssl_{key}") for key in ("ca", "cert", "key")}
        login["ssl"] = {"check_hostname": bool(files["ca"])} | {k: v for k, v in files.items() if v}
    return login


def _login(host: str, port: int | None, user: str, password: str, database: str) -> dict[str, Any]:
    # As text, the client would send the password in Latin-1.
    login = {"user": user, "password": password.encode(), "database": database}
    if host.startswith("/"):
        return login | {"unix_socket": host}
    is_local = host in ("", "localhost") and port in (None, 0, 3306)
    if is_local and (socket := next(filter(os.path.exists, _SOCKETS), None)):
        return login | {"unix_socket": socket}
    return login | {"host": host or "localhost", "port": port or 3306}
