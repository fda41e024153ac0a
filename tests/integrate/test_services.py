"""The services for Nagios, Icinga and LibreNMS.

The daemons run as another user, who may have no way into this checkout. So they call a program
that notes its arguments, and the test passes those to the real command.
"""

import os
import shlex
import subprocess

import pytest

from rrdwrap.cli.commands import integrate
from tests.support.history import event_at, record
from tests.support.listeners import Http, wait_for
from tests.support.rrds import make_rrd, noisy
from tests.support.services import PATIENCE, Installation

ODD = 'st\'ate; $HOSTNAME$ "x" é'
NAGIOS = """\
cfg_dir=conf.d
object_cache_file={folder}/objects.cache
nagios_user={user}
nagios_group={group}
use_syslog=0
check_external_commands=0
check_for_updates=0
retain_state_information=0
check_workers=1
service_inter_check_delay_method=n
"""
NAGIOS_FILES = "log_file status_file lock_file temp_file query_socket"
HOST = "define host {{\nhost_name {}\naddress 127.0.0.1\nmax_check_attempts 1\n}}\n"
# Nagios does not start without a contact and a service.
BASICS = """
define command {\ncommand_name true\ncommand_line /bin/true\n}
define contact {\ncontact_name nobody\nhost_notification_commands true
service_notification_commands true\n}
define service {\nhost_name other\nservice_description true\ncheck_command true
max_check_attempts 1\n}
"""
ICINGA = """
object CheckerComponent "checker" { }
object CheckCommand "true" { command = [ "/bin/true" ] }
for (name in [ "WEB1", "other" ]) { object Host name { check_command = "true" } }
include_recursive "conf.d"
"""


class Checker(Installation):
    def set_up(self):
        self.make_folders("conf.d", "run")
        self.program, self.calls = self.folder / "noting", self.folder / "run/calls"
        lines = f'printf "%s\\n" "$@" > {self.calls}.$$; mv {self.calls}.$$ {self.calls}'
        self.program.write_text(f"#!/bin/sh\n{lines}\n")
        self.program.chmod(0o755)

    def arguments(self):
        wait_for(self.calls.exists, PATIENCE)
        return self.calls.read_text().splitlines()


@pytest.fixture
def checker(cli, tmp_path, monkeypatch):
    """web1.example.org has a critical event, and db1 has none."""
    monkeypatch.setenv("RRDWRAP_STATE_DIR", str(tmp_path / ODD))
    for host in ("web1.example.org", "db1"):
        make_rrd(tmp_path / "rrd" / host / "load.rrd", noisy(20))
    cli("run", tmp_path / "rrd", "--jobs", 1)
    event = event_at(1, hours=None, severity="critical", host="web1.example.org")
    record(tmp_path / ODD, [event])
    with Checker() as checker:
        monkeypatch.setattr(integrate, "program", lambda: (str(checker.program),))
        yield checker


def assert_is_critical(cli, monkeypatch, arguments):
    monkeypatch.delenv("RRDWRAP_STATE_DIR")
    assert cli(*arguments, code=2).stdout.startswith("RRDWRAP CRITICAL")
    assert cli(*arguments, "--host=db1").stdout.startswith("RRDWRAP OK")


def test_nagios_checks_the_hosts_that_it_knows(cli, checker, monkeypatch):
    folder, config = checker.folder, checker.folder / "nagios.cfg"
    text = NAGIOS.format(folder=folder, user=checker.user.pw_uid, group=checker.user.pw_gid)
    text += "".join(f"{key}={folder}/run/{key}\n" for key in NAGIOS_FILES.split())
    text += f"check_result_path={folder}/run\ntemp_path={folder}/run\n"
    config.write_text(text + f"precached_object_file={folder}/objects.cache\n")
    (folder / "conf.d/own.cfg").write_text(HOST.format("WEB1") + HOST.format("other") + BASICS)
    assert "Start Nagios once" in cli("integrate", "nagios", "--at", config, code=1).stderr
    checker.call("nagios4", "--verify-config", "--precache-objects", config)
    assert "no host named db1" in cli("integrate", "nagios", "--at", config, "--write").stderr
    checker.call("nagios4", "--verify-config", config)
    checker.start("/usr/sbin/nagios4", config)
    assert_is_critical(cli, monkeypatch, checker.arguments())


def test_icinga_checks_the_hosts_that_it_knows(cli, checker, monkeypatch):
    cli("integrate", "icinga", "--at", checker.folder / "conf.d", "--write")
    generated = checker.folder / "conf.d/rrdwrap.conf"
    # The first check would come at some time within a minute.
    generated.write_text(generated.read_text().replace("= 5m", "= 1s"))
    (config := checker.folder / "icinga2.conf").write_text(ICINGA)
    places = (f"-D{name}Dir={checker.folder}/run" for name in ("Data", "Cache", "Log", "InitRun"))
    group = checker.call("id", "-gn").strip()
    user = (f"-DRunAsUser={checker.user.pw_name}", f"-DRunAsGroup={group}")
    checker.start("icinga2", "daemon", "--config", config, *places, *user, "--no-stack-rlimit")
    assert_is_critical(cli, monkeypatch, checker.arguments())


def test_librenms_gets_a_plugin_and_a_service_for_each_device(cli, checker, listen, monkeypatch):
    said = cli("integrate", "librenms", "--at", checker.folder, "--write").stdout
    api = listen(Http()).up()
    script = shlex.split(said.splitlines()[-1])[1:-1]
    environment = {"PATH": os.environ["PATH"], "LIBRENMS_TOKEN": "token"}
    subprocess.run([*script, api.url], env=environment, check=True)
    posts = {request.path: request for request in api.received if request.body}
    assert set(posts) == {"/api/v0/services/db1", "/api/v0/services/web1.example.org"}
    request = posts["/api/v0/services/web1.example.org"]
    assert request.headers["X-Auth-Token"] == "token"
    plugin = checker.folder / f"check_{request.body['type']}"
    checker.call(plugin, "-H", request.body["ip"])
    assert_is_critical(cli, monkeypatch, checker.arguments())
    api.answer = lambda body: 400
    assert subprocess.run([*script, api.url], env=environment).returncode == 1


def test_librenms_finds_a_device_that_is_shown_by_another_name(cli, checker, tmp_path):
    (config := tmp_path / "a.toml").write_text("[[rule]]\nmatch = '*db1*'\nhost = \"Bob's $DB\"")
    cli("run", tmp_path / "rrd", "--config", config, "--jobs", 1)
    cli("integrate", "librenms", "--at", checker.folder, "--write")
    checker.call(checker.folder / "check_rrdwrap", "-H", "db1")
    assert checker.arguments()[-1] == "--host=Bob's $DB"
