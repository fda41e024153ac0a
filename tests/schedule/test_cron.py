import gzip
import importlib.metadata
import os
import pwd
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest

import rrdwrap
import rrdwrap_plugins
from rrdwrap.config import Config
from rrdwrap.schedule import installed
from rrdwrap.schedule.texts import FILES
from rrdwrap.store.alert_log import read_alert_logs
from tests.support.cron import as_cron_runs_it
from tests.support.hosts import configured
from tests.support.rrds import make_rrd, with_outage

pytestmark = pytest.mark.usefixtures("table")


@pytest.fixture
def public():
    """A folder that every user can enter, as pytest's own are not."""
    old = os.umask(0o022)
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)
    os.umask(old)


def install_copy(prefix):
    """The checkout may lie in a private home, so install what a run needs where all can read it."""
    base = os.path.realpath(sys.executable)
    subprocess.run([base, "-m", "venv", "--without-pip", prefix], check=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": prefix}))
    files = {}
    for name in ("numpy", "click", "rrdtool-bindings", "rrdwrap"):
        site = [folder for folder in sys.path if folder.endswith("site-packages")]
        distribution = next(iter(importlib.metadata.distributions(name=name, path=site)))
        kept = (f for f in distribution.files if not re.search(r"^\.\.|editable|/tests/", str(f)))
        files |= {file: file.locate() for file in kept}
    for package in (rrdwrap, rrdwrap_plugins):
        folder = Path(package.__file__).parent
        files |= {package.__name__ / f.relative_to(folder): f for f in folder.rglob("*.*")}
    for name, source in files.items():
        if os.path.isfile(source):
            (packages / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, packages / name)
    script = prefix / "bin/rrdwrap"
    script.write_text(f"#!{prefix}/bin/python\nfrom rrdwrap.cli import main\nmain()\n")
    script.chmod(0o755)
    return script


def test_the_installed_line_runs_unprivileged_in_an_empty_environment(cli, public, table):
    program = install_copy(public / "venv")
    user = pwd.getpwuid(os.geteuid()) if os.geteuid() else pwd.getpwnam("nobody")
    name = "it's 100% \\ $HOME \\% é"
    make_rrd(public / name / "link.rrd", with_outage()[0])
    options = ["--state-dir", "state", "--user", user.pw_name, "--install"]
    subprocess.run([program, "cron", name, *options], cwd=public, check=True, capture_output=True)
    switch = {} if os.geteuid() else {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
    done = as_cron_runs_it(table.read_text().splitlines()[-1], **switch)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert {path.stat().st_uid for path in (public / "state").rglob("*")} == {user.pw_uid}
    assert [event["kind"] for event in cli.json("events", "--state-dir", public / "state")] == [
        "drop"
    ]


def test_what_the_environment_gave_is_spelled_out(cli, tmp_path, state, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RRDWRAP_CONFIG", configured(tmp_path, 'interval = "15m"').file)
    monkeypatch.setenv("RRDCACHED_ADDRESS", "unix:sock")
    words = shlex.split(cli("cron", "bin", "--set", "dta.alpha=0.1", "--detector", "dta").stdout)
    assert words[:5] == ["2-59/15", "*", "*", "*", "*"]
    assert os.path.isabs(words[5])
    assert " ".join(words[6:]) == (
        f"run --config {tmp_path}/rrdwrap.toml --state-dir {state} --daemon unix:{tmp_path}/sock "
        f"--detector dta --set dta.alpha=0.1 {tmp_path}/bin"
    )


@pytest.mark.parametrize(
    ("interval", "fields"), [("1m", "* *"), ("2m", "1-59/2 *"), ("1h", "2 *"), ("6h", "2 */6")]
)
def test_the_interval_becomes_crons_fields(cli, tmp_path, interval, fields):
    assert cli("cron", tmp_path, "--interval", interval).stdout.startswith(f"{fields} * * * /")


def test_a_job_that_could_not_work_is_refused(cli, tmp_path):
    (tmp_path / "a\nb").mkdir()
    assert "rrdwrap daemon" in cli("cron", tmp_path, "--interval", "7m", code=2).stderr
    assert "control character" in cli("cron", tmp_path / "a\nb", code=2).stderr
    assert "no such file" in cli("cron", tmp_path / "typo", code=2).stderr
    assert "too long" in cli("cron", *[tmp_path] * 50, code=2).stderr
    assert "rrdwrap init" in cli("cron", code=2).stderr


def test_installing_twice_leaves_one_line_and_the_users_own(cli, tmp_path, table):
    table.write_bytes(mine := b"# caf\xe9\n0 1 * * * rrdwrap run /mine\n")
    cli("cron", tmp_path, "--install")
    line = cli("cron", tmp_path, "--install", "--interval", "10m").stdout
    assert table.read_bytes().startswith(mine)
    assert table.read_bytes().splitlines()[3:] == [line.strip().encode()]
    cli("cron", "--remove")
    assert table.read_bytes() == mine


def test_a_crontab_that_cannot_be_read_is_not_overwritten(cli, tmp_path, table):
    table.write_text("mine\n")
    table.with_suffix(".denied").touch()
    assert "Permission denied" in cli("cron", tmp_path, "--install", code=1).stderr
    assert table.read_text() == "mine\n"


def test_the_ready_line_is_the_one_that_the_command_prints(cli, tmp_path):
    ready = (FILES / "crontab").read_text().splitlines()[-1].split()
    printed = cli("cron", tmp_path, "--show", "cron.d").stdout.split()
    assert (ready[:5], ready[7]) == (printed[:5], printed[7])


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_units(cli, tmp_path):
    (source := tmp_path / 'a "b" 5% $c').mkdir()
    units = [tmp_path / f"rrdwrap.{kind}" for kind in ("service", "timer")]
    for unit in units:
        unit.write_text(cli("cron", source, "--show", unit.suffix[1:]).stdout)
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert done.returncode == 0
    assert "rrdwrap." not in done.stderr


def test_logrotate_rotates_the_alert_log_and_no_line_is_lost(cli, tmp_path):
    state = tmp_path / "my [state]"
    (rule := tmp_path / "rule").write_text(
        cli("cron", tmp_path, "--state-dir", state, "--show", "logrotate").stdout
    )
    rule.chmod(0o644)
    program = shutil.which("logrotate", path=f"{os.environ['PATH']}:/usr/sbin")
    for name in "abc":
        cli("run", make_rrd(tmp_path / f"{name}.rrd", with_outage()[0]), "--state-dir", state)
        if name != "c":
            subprocess.run([program, "-f", "-s", tmp_path / "rotated", rule], check=True)
    assert len(gzip.decompress((state / "alerts.jsonl.2.gz").read_bytes()).splitlines()) == 2
    logged = sorted(line["file"] for line in read_alert_logs(str(state)))
    assert logged == [str(tmp_path / f"{name}.rrd") for name in "aabbcc"]


def test_the_job_gets_the_certificates_and_proxy_of_the_shell(site, tmp_path, monkeypatch):
    site.add()
    site.configure({"type": "command", "command": ["/bin/sh", "-c", f"env >{tmp_path}/seen"]})
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("https_proxy", "http://127.0.0.1:9")
    monkeypatch.setenv("SSL_CERT_FILE", "100% ours.pem")
    unit = site("cron", site.rrds, "--show", "service").stdout.splitlines()
    assert f'Environment="SSL_CERT_FILE={tmp_path}/100%% ours.pem"' in unit
    assert "Environment=https_proxy=http://127.0.0.1:9" in unit
    line = site("cron", site.rrds).stdout.replace(" run ", " notify --test ").rpartition(" ")[0]
    assert as_cron_runs_it(line).returncode == 0
    wanted = {"https_proxy=http://127.0.0.1:9", f"SSL_CERT_FILE={tmp_path}/100% ours.pem"}
    assert wanted <= set((tmp_path / "seen").read_text().splitlines())


def test_a_proxys_password_is_kept_out_of_the_line_and_the_user_is_told(watched, monkeypatch):
    monkeypatch.setenv("https_proxy", "http://noc:hunter2@127.0.0.1:9")
    for form in "crontab", "service":
        result = watched("cron", watched.rrds, "--show", form)
        assert "hunter2" not in result.stdout + result.stderr
        assert "https_proxy holds a password" in result.stderr


def test_the_unit_shares_tmp_where_rrdcached_listens_by_default(cli, tmp_path):
    for unit in (
        (FILES / "rrdwrap.service").read_text(),
        cli("cron", "/etc", "--show", "service").stdout,
    ):
        assert not re.search(r"(?m)^PrivateTmp", unit)
        assert "ReadWritePaths=/tmp" in unit.splitlines()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root has capabilities to lose")
def test_with_the_units_capabilities_root_reads_a_pollers_private_folder(cli, tmp_path):
    source = make_rrd(tmp_path / "poller/link.rrd", with_outage()[0])
    os.chown(source.parent, 65534, 65534)
    source.parent.chmod(0o750)
    unit = cli("cron", source.parent, "--show", "service").stdout
    kept = re.search(r"(?m)^CapabilityBoundingSet=(.*)", unit)[1].lower().replace("cap_", ",+")
    for capabilities, code in ("", 1), (kept.replace(" ", ""), 0):
        limited = ["setpriv", f"--bounding-set=-all{capabilities}", "--inh-caps=-all"]
        command = [*limited, sys.executable, "-m", "rrdwrap", "scan", source.parent]
        assert subprocess.run(command, capture_output=True).returncode == code


def test_a_job_is_known_to_be_scheduled_only_for_its_own_state_folder(cli, tmp_path, state):
    ours, other = Config(state_dir=str(state)), Config(state_dir=f"{state}2")
    assert installed.is_scheduled(ours) is False
    cli("cron", tmp_path, "--install")
    assert (installed.is_scheduled(ours), installed.is_scheduled(other)) == (True, False)


def test_a_unit_counts_only_while_its_timer_is_enabled(cli, tmp_path, state, monkeypatch):
    monkeypatch.setattr(installed, "ENABLED_TIMERS", f"{tmp_path}/*.timer")
    monkeypatch.setattr(installed, "UNIT_FOLDERS", [tmp_path])
    (tmp_path / "ours.service").write_text(cli("cron", tmp_path, "--show", "service").stdout)
    assert installed.is_scheduled(Config(state_dir=str(state))) is False
    (tmp_path / "ours.timer").touch()
    assert installed.is_scheduled(Config(state_dir=str(state))) is True
