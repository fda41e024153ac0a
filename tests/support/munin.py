"""Debian's Munin, master and node, polling only this host."""

import grp
import re
from pathlib import Path

from tests.support.services import Installation

PROGRAMS = Path("/usr/share/munin")
GROUP, HOST = "example", "web-01.example"

_MASTER = """\
dbdir {folder}/db
htmldir {folder}/www
logdir {folder}/log
rundir {folder}/run
cgitmpdir {folder}/run
tmpldir /etc/munin/templates
staticdir /etc/munin/static
includedir {folder}/munin-conf.d
graph_strategy cron
html_strategy cron
fork no
{settings}
[{group};{host}]
    address 127.0.0.1
    port {port}
    use_node_name yes
{host_settings}
"""
_NODE = """\
log_level 2
background 0
setsid 0
user {user}
group {group}
default_plugin_user {user}
default_plugin_group {group}
timeout 100
host_name {host}
allow ^127\\.0\\.0\\.1$
host 127.0.0.1
ipv 4
port {port}
"""
# The node has no options for these folders.
_START_NODE = """
use Munin::Common::Defaults;
$Munin::Common::Defaults::MUNIN_CONFDIR = '{folder}';
$Munin::Common::Defaults::MUNIN_PLUGSTATE = '{folder}/run';
require '/usr/sbin/munin-node';
exit main();
"""


class Munin(Installation):
    """`plugins` names stock plugins as their links would: "load", "df", "if_lo".

    `rrds` is the tree with the `datafile`, and `config` is munin.conf.
    """

    def __init__(self, plugins=("load",)):
        self._plugins = plugins

    def set_up(self):
        self.rrds, self.config = self.folder / "db", self.folder / "munin.conf"
        self.includedir, self.plugins = self.folder / "munin-conf.d", self.folder / "plugins"
        self.pages = self.folder / "www" / GROUP / HOST
        self.make_folders("db", "www", "log", "run", "munin-conf.d", "plugins", "plugin-conf.d")
        for name in self._plugins:
            stock = PROGRAMS / "plugins" / name
            wildcard = PROGRAMS / "plugins" / f"{name.rpartition('_')[0]}_"
            (self.plugins / name).symlink_to(stock if stock.exists() else wildcard)
        self.restart_node()

    def add_plugin(self, name, config, values):
        """A plugin that prints these two texts."""
        script = f"#!/bin/sh\nif [ \"$1\" = config ]; then cat <<'END'\n{config}\nEND\n"
        (self.plugins / name).write_text(f"{script}else cat <<'END'\n{values}\nEND\nfi\n")
        (self.plugins / name).chmod(0o755)
        self.restart_node()

    def restart_node(self):
        """A node reads its folder of plugins once. The old one idles until the end."""
        self._port = self.serve("node", self._node_command, "Binding to TCP port")
        self.configure()

    def _node_command(self, port):
        user, group = self.user.pw_name, grp.getgrgid(self.user.pw_gid).gr_name
        path = self.folder / "munin-node.conf"
        path.write_text(_NODE.format(user=user, group=group, host=HOST, port=port))
        return "perl", "-T", "-e", _START_NODE.format(folder=self.folder), "--", "--foreground"

    def configure(self, settings="", host_settings=""):
        """Write munin.conf with more lines at its top, and in the host's section."""
        more = {"settings": settings, "host_settings": host_settings}
        self.config.write_text(
            _MASTER.format(folder=self.folder, group=GROUP, host=HOST, port=self._port, **more)
        )

    def start_poll(self):
        """Pass the result to `finish`."""
        self.next_second()
        return self.start(PROGRAMS / "munin-update", "--config", self.config)

    def poll(self):
        self.finish(self.start_poll())

    def step(self, name, *options):
        """Run munin-limits, munin-html or munin-graph."""
        return self.call(PROGRAMS / f"munin-{name}", "--config", self.config, *options)

    def graph(self, service):
        """Draw the day's graph anew, and return its path."""
        path = self.pages / f"{service}-day.png"
        path.unlink(missing_ok=True)
        # munin-html would list every graph of every period here.
        (self.rrds / "graphs").write_text(f"/{GROUP}/{HOST}/{path.relative_to(self.pages)}\n")
        self.hand_over(self.rrds)
        self.step("graph", "--cron")
        return path

    def errors(self):
        """The lines of the master's logs that report one."""
        lines = "".join(path.read_text() for path in self.folder.glob("log/*.log")).splitlines()
        # Munin tunes a new file before it has created it.
        return [line for line in lines if re.search(r"FATAL|ERROR(?!\] Tuning)", line)]
