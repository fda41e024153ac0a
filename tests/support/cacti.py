"""Debian's Cacti, with a MariaDB of its own and PHP's web server, polling only this host."""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

from tests.support.services import PATIENCE, Installation

_STOCK = Path("/usr/share/cacti")
_OWN_FOLDERS = ("site/rra", "site/log", "site/cache")
PASSWORD = "not-a-secret"
_MARIADB = (
    "--no-defaults",
    "--innodb-log-file-size=4M",
    "--innodb-buffer-pool-size=32M",
    "--innodb-flush-method=nosync",
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-file-per-table=0",
    "--innodb-use-native-aio=0",
    "--skip-sync-frm",
    "--skip-name-resolve",
)
# The stock database would scan a private network at the first poll.
_SETTINGS = """
DELETE FROM automation_networks;
UPDATE version SET cacti = '{version}';
UPDATE user_auth SET enabled = 'on', must_change_password = '' WHERE username = 'guest';
INSERT INTO settings_user (user_id, name, value) VALUES (3, 'hide_disabled', '');
REPLACE INTO settings VALUES ('guest_user', '3'), ('rrdtool_version', '1.7.2'),
    ('path_cactilog', '{site}/log/cacti.log'), ('path_stderrlog', '{site}/log/stderr.log'),
    ('path_webroot', '{site}');
"""
# Cacti names a file when it first needs it.
_NAME_FILES = """
foreach (db_fetch_assoc('SELECT id FROM data_local') as $r) get_data_source_path($r['id'], true);
"""


class Cacti(Installation):
    """It starts with no device. `rrds` is its `rra` folder, and `config` its config.php.

    The database `cacti` is at `socket` and at 127.0.0.1:`database_port`, for the user `cacti`.
    """

    def set_up(self):
        self.site, self.socket = self.folder / "cacti/site", self.folder / "mariadb.sock"
        self.rrds, self.config = self.site / "rra", self.site / "include/config.php"
        self._imported, self._web_port = set(), None
        self._copy_programs()
        self._start_database()
        self._write_config()
        self.sql((_STOCK / "conf_templates/cacti.sql").read_text())
        version = (self.site / "include/cacti_version").read_text().strip()
        self.sql(_SETTINGS.format(version=version, site=self.site))
        assert self.sql("SELECT id FROM host UNION SELECT id FROM automation_networks") == []

    def _copy_programs(self):
        """PHP follows links to find its own folder, so the programs have to be copied."""
        copy = self.site.parent
        unused = shutil.ignore_patterns("*.po", "*.mo", "docs", "config.php")
        shutil.copytree(_STOCK, copy, symlinks=True, ignore=unused)
        for link in [path for path in copy.rglob("*") if path.is_symlink()]:
            name = link.relative_to(copy)
            target = os.path.realpath(_STOCK / name)
            if not target.startswith(f"{_STOCK}/"):
                link.unlink()
                link.mkdir() if str(name) in _OWN_FOLDERS else link.symlink_to(target)
        self.make_folders("database", "sessions")

    def _start_database(self):
        options = (*_MARIADB, f"--datadir={self.folder}/database", f"--tmpdir={self.folder}")
        administrator = f"--auth-root-socket-user={self.user.pw_name}"
        self.call("mariadb-install-db", *options, administrator, "--skip-test-db")
        server = ("mariadbd", *options, f"--socket={self.socket}", "--bind-address=127.0.0.1")
        self.database_port = self.serve(
            "mariadb", lambda port: (*server, f"--port={port}"), "ready for connections"
        )
        users = "cacti@localhost", "cacti@'127.0.0.1'"
        grants = (f"GRANT ALL ON cacti.* TO {user} IDENTIFIED BY '{PASSWORD}';" for user in users)
        self.sql(f"CREATE DATABASE cacti CHARACTER SET utf8mb4; {''.join(grants)}", "mysql")

    def _write_config(self):
        text = (_STOCK / "conf_templates/debian.php.dist").read_text()
        for stock, own in {
            "_DBC_DBNAME_": "cacti",
            "_DBC_DBSERVER_": "127.0.0.1",
            "_DBC_DBUSER_": "cacti",
            "_DBC_DBPASS_": PASSWORD,
            "_DBC_DBPORT_": self.database_port,
            "/var/lib/cacti/csrf": self.folder / "sessions",
            "$url_path = '/cacti/'": "$url_path = '/'",
        }.items():
            text = text.replace(stock, str(own))
        self.config.write_text(text)

    def sql(self, statements, database="cacti"):
        """Run them as the database's administrator. Returns rows of text."""
        client = ("mariadb", "--no-defaults", f"--socket={self.socket}", "--batch", "--raw", "-N")
        options = (f"--user={self.user.pw_name}", "--default-character-set=utf8mb4", database)
        output = self.call(*client, *options, stdin=statements)
        return [line.split("\t") for line in output.splitlines()]

    def value(self, query):
        return self.sql(query)[0][0]

    def script(self, name, *arguments):
        """Run one of Cacti's command-line programs."""
        return self.call("php", self.site.parent / "cli" / f"{name}.php", *arguments)

    def php(self, code):
        """Run code with Cacti's functions at hand."""
        return self.call(
            "php", "-r", f"require $argv[1]; {code}", self.site / "include/cli_check.php"
        )

    def enable_plugin(self, name):
        """What the buttons in Cacti's console do."""
        self.php(f"api_plugin_install('{name}'); api_plugin_enable('{name}');")

    def _import(self, package):
        if package not in self._imported:
            self._imported.add(package)
            path = self.site / f"install/templates/{package}.xml.gz"
            self.script("import_package", f"--filename={path}")

    def _add_device(self, description, *options):
        common = (f"--description={description}", "--ip=127.0.0.1", "--avail=none", "--version=0")
        output = self.script("add_device", *common, "--proxy", *options)
        return re.search(r"device-id: \((\d+)\)", output)[1]

    def _add_graph(self, device, template, *options):
        number = self.value(f"SELECT id FROM graph_templates WHERE name = {quoted(template)}")
        output = self.script(
            "add_graphs", f"--host-id={device}", f"--graph-template-id={number}", *options
        )
        found = re.search(r"Graph(?:\[|-id: \()(\d+)", output, re.IGNORECASE)
        assert found, output
        return int(found[1])

    def add_this_host(self, description="web-01", graphs=("Unix - Load Average",)):
        """A device that `poll` reads with Cacti's own scripts. Returns its graphs' numbers."""
        self._import("Local_Linux_Machine")
        device = self._add_device(description, "--template=0")
        return [self._add_graph(device, name, "--graph-type=cg") for name in graphs]

    def add_switch(self, description, ports, graph="In/Out Bits (64-bit)"):
        """A device that is never polled, with a traffic graph for each (name, alias, Mbit/s).

        Returns the graphs' numbers. The test makes the files that `files` names.
        """
        self._import("Generic_SNMP_Device")
        device = self._add_device(description, "--template=0", "--disable=1")
        query = self.value("SELECT id FROM snmp_query WHERE xml_path LIKE '%/interface.xml'")
        cache = [
            f"({device}, {query}, '{field}', {quoted(value)}, '{index}', '')"
            for index, (name, alias, speed) in enumerate(ports, 1)
            for field, value in {
                "ifIndex": index,
                "ifName": name,
                "ifDescr": name,
                "ifAlias": alias,
                "ifHighSpeed": speed,
                "ifSpeed": min(speed * 10**6, 2**32 - 1),
            }.items()
        ]
        self.sql(
            "INSERT INTO host_snmp_query (host_id, snmp_query_id, sort_field, title_format) "
            f"VALUES ({device}, {query}, 'ifIndex', '|query_ifName|');"
            "INSERT INTO host_snmp_cache (host_id, snmp_query_id, field_name, field_value, "
            f"snmp_index, oid) VALUES {', '.join(cache)}"
        )
        ((kind, template),) = self.sql(
            "SELECT q.id, t.name FROM snmp_query_graph q JOIN graph_templates t "
            f"ON t.id = q.graph_template_id WHERE q.name = {quoted(graph)}"
        )
        options = ("--graph-type=ds", f"--snmp-query-id={query}", f"--snmp-query-type-id={kind}")
        graphs = [
            self._add_graph(device, template, *options, "--snmp-field=ifIndex", f"--snmp-value={n}")
            for n in range(1, len(ports) + 1)
        ]
        self.php(_NAME_FILES)
        return graphs

    def files(self, graph):
        """The RRD files that a graph draws."""
        rows = self.sql(
            "SELECT DISTINCT d.data_source_path FROM graph_templates_item i "
            "JOIN data_template_rrd r ON r.id = i.task_item_id JOIN data_template_data d "
            f"ON d.local_data_id = r.local_data_id WHERE i.local_graph_id = {graph}"
        )
        return [Path(path.replace("<path_rra>", str(self.rrds))) for (path,) in rows]

    def start_poll(self):
        """Pass the result to `finish`."""
        assert self.sql("SELECT id FROM automation_networks") == []
        assert self.sql("SELECT id FROM host WHERE hostname != '127.0.0.1'") == []
        self.next_second()
        self.sql("UPDATE poller_item SET rrd_next_step = 0")
        return self.start("php", self.site / "poller.php", "--force")

    def poll(self):
        return self.finish(self.start_poll())

    def fetch(self, page, **query):
        """What the web server gives a guest."""
        if self._web_port is None:
            php = ("php", "-d", f"session.save_path={self.folder}/sessions", "-t", self.site)
            # Without this, PHP takes seconds to notice a changed file.
            php += ("-d", "opcache.revalidate_freq=0")
            self._web_port = self.serve(
                "web", lambda port: (*php, "-S", f"127.0.0.1:{port}"), "started"
            )
        address = f"http://127.0.0.1:{self._web_port}/{page}?{urlencode(query)}"
        with build_opener(ProxyHandler({})).open(address, timeout=PATIENCE) as answer:
            return answer.read()

    def graph(self, number, start, end, **more):
        """A PNG from graph_image.php."""
        period = {"graph_start": start, "graph_end": end}
        query = {"local_graph_id": number, "image_format": "png", **period, **more}
        return self.fetch("graph_image.php", **query)

    def errors(self):
        """The lines of Cacti's logs that report one."""
        lines = "".join(path.read_text() for path in self.site.glob("log/*.log")).splitlines()
        return [line for line in lines if re.search("ERROR|FATAL|WARNING", line)]


def quoted(text):
    """An SQL string."""
    return "'" + str(text).replace("\\", "\\\\").replace("'", "''") + "'"
