import os
import pty
import pwd
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from rrdwrap.config import Config, load_config
from rrdwrap.first_run.survey import survey_host
from tests.support.cron import as_cron_runs_it
from tests.support.listeners import Smtp
from tests.support.rrdcached import rrdcached
from tests.support.rrds import make_rrd, noisy

pytestmark = pytest.mark.usefixtures("etc")
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root has that choice")


@pytest.fixture
def init(site):
    """Of a link that was dead for an hour."""
    site.add()
    site.advance(12, ["uplink"], 0)
    site.advance(224)
    site.config.unlink()
    return lambda *words, code=0: site("init", site.rrds, *words, code=code)


def scheduled_line(etc, table):
    if os.geteuid():
        return table.read_text().splitlines()[-1]
    return (etc / "cron.d/rrdwrap").read_text().splitlines()[-1].replace(" root ", " ", 1)


def test_without_a_terminal_it_shows_the_past_and_only_lists_the_steps(init, etc, table, state):
    output = init("--mail", "noc@example.org").stdout
    assert "it would have told of 1 incident (1 critical)" in output
    assert "CRITICAL" in output.partition("incident")[2]
    assert "4. Send a test message" in output
    assert not (state.exists() or table.exists() or any(etc.rglob("rrdwrap*")))


def test_with_yes_it_ends_in_a_job_that_sends_what_happens_next(init, site, listen, etc, table):
    server = listen(Smtp()).up()
    init()
    init("--mail", "noc@example.org", "--smtp", f"127.0.0.1:{server.port}", "--yes")
    assert len(server.received) == 1  # the test, and nothing of the past
    assert "Amiss" not in site("status").stdout
    site.advance(3, ["uplink"], 0)
    done = as_cron_runs_it(scheduled_line(etc, table))
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert len(server.received) == 2


def test_a_webhooks_address_is_kept_from_other_users(init, site, hook):
    output = init("--webhook", f"{hook.url}/s3cret", "--yes").stdout
    assert len(hook.received) == 1
    assert "s3cret" not in output + site.config.read_text()
    assert Path(f"{site.config}.url").stat().st_mode & 0o077 == 0


def test_a_test_message_that_fails_is_no_success(init, listen):
    server = listen(Smtp())
    result = init("--mail", "a@example.org", "--smtp", f"127.0.0.1:{server.port}", "-y", code=1)
    assert "connection refused" in result.stderr
    assert "rrdwrap notify --test" in result.stderr


def test_a_configuration_that_was_edited_is_used_and_never_replaced(init, site, etc, table):
    init()
    site.config.write_text(mine := f'interval = "10m"\n{site.config.read_text()}')
    assert "--force" in init("--mail", "noc@example.org", "--yes", code=2).stderr
    assert "Nobody will be told" in site("init", "--yes").stdout
    assert site.config.read_text() == mine
    assert scheduled_line(etc, table).startswith("2-59/10 ")


@pytest.mark.parametrize(
    "words", [("--mail", "a b"), ("--smtp", "mx"), ("--mail", "a@b", "--smtp", "mx:0")]
)
def test_a_wrong_recipient_is_refused_before_anything_is_written(init, site, words):
    init(*words, code=2)
    assert not site.config.exists()


def test_on_a_terminal_it_asks_whom_to_tell_and_whether_to_go_on(init, site, state):
    ours, theirs = pty.openpty()
    os.write(ours, b"noc@example.org\nmx.example.org:587\nn\n")
    command = [sys.executable, "-m", "rrdwrap", "init", site.rrds, "-o", site.config]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        said = b""
        while b"notify" not in said.partition(b"Do them now?")[2]:
            said += os.read(ours, 4096)
        assert process.wait() == 0
    os.close(ours)
    (channel,) = load_config(site.config).notify.channel
    assert (channel.to, channel.host, channel.port) == (("noc@example.org",), "mx.example.org", 587)
    assert not state.exists()


@as_root
def test_where_systemd_runs_its_timer_is_enabled(init, etc, tmp_path):
    (tmp_path / "run-systemd").mkdir()
    (tmp_path / "bin/systemctl").write_text(f'#!/bin/sh\necho "$@" >>{tmp_path}/asked\n')
    (tmp_path / "bin/systemctl").chmod(0o755)
    init("--yes")
    assert (tmp_path / "asked").read_text() == "daemon-reload\nenable --now rrdwrap.timer\n"
    names = sorted(str(path.relative_to(etc)) for path in etc.rglob("rrdwrap*"))
    assert names == [
        "logrotate.d/rrdwrap",
        "systemd/system/rrdwrap.service",
        "systemd/system/rrdwrap.timer",
    ]


@as_root
def test_somebody_elses_cron_file_is_left_alone(init, etc):
    (etc / "cron.d/rrdwrap").write_text("mine")
    assert "did not write it" in init("--yes", code=1).stderr
    assert (etc / "cron.d/rrdwrap").read_text() == "mine"


@as_root
def test_the_job_gets_the_least_user_who_can_read_the_files(monkeypatch):
    monkeypatch.setattr("rrdwrap.first_run.survey._OWN_USER", "daemon")
    with tempfile.TemporaryDirectory() as folder:
        source = make_rrd(Path(folder, "link.rrd"), noisy(20), start=int(time.time()) - 9000)
        source.chmod(0o644)
        assert survey_host([folder], Config()).user is None
        os.chmod(folder, 0o755)
        assert survey_host([folder], Config()).user == "daemon"
        os.chown(source, pwd.getpwnam("nobody").pw_uid, -1)
        assert survey_host([folder], Config()).user == "nobody"


def test_the_pollers_rrdcached_is_found_and_no_other(init, site, tmp_path):
    with rrdcached(tmp_path / "elsewhere"):
        init()
        assert load_config(site.config).daemon is None
        with rrdcached(site.rrds) as daemon:
            assert daemon.unix in init("--force").stdout
            assert load_config(site.config).daemon == daemon.unix
