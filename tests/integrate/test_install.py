import os
import shutil
import stat

import pytest

from rrdwrap.integrate.record import rewritten_files
from tests.support.hosts import host_file
from tests.support.rrds import noisy

DATAFILE = """version 2.0.73
{host}:load.graph_title Load average
{host}:load.load.label load
"""


@pytest.fixture
def munin(cli, tmp_path):
    """The files of a Munin master, which a run has seen. Returns its munin.conf."""
    for name in ("etc/plugins", "etc/conf.d"):
        (tmp_path / name).mkdir(parents=True)
    host_file("munin", tmp_path / "db/example/web.example-load-load-g.rrd", "42", noisy(20))
    (tmp_path / "db/datafile").write_text(DATAFILE.format(host="example;web.example"))
    config = tmp_path / "etc/munin.conf"
    config.write_text(f"dbdir {tmp_path}/db\nincludedir {tmp_path}/etc/conf.d\n[web.example]\n")
    cli("run", tmp_path / "db")
    return config


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_it_shows_first_and_removes_exactly_what_it_wrote(cli, munin, tmp_path, state):
    before = contents(munin.parent)
    shown = cli("integrate", "munin", "--at", munin, "--full").stdout
    assert contents(munin.parent) == before
    assert not (state / "integrations").exists()
    for _ in range(2):
        cli("integrate", "munin", "--at", munin, "--write")
    added = {path: text for path, text in contents(munin.parent).items() if path not in before}
    assert len(added) == 2
    for path, text in added.items():
        assert str(path) in shown
        assert all(line.strip() in shown for line in (text or b"").decode().splitlines())
    assert "load.graph_args_after DEF" in shown
    assert rewritten_files(str(state)) == [str(munin.parent / "conf.d/zz-rrdwrap.conf")]
    cli("integrate", "munin", "--remove")
    assert contents(munin.parent) == before
    assert not (state / "integrations").exists()
    assert "nothing to remove" in cli("integrate", "munin", "--at", munin, "--remove").stdout


@pytest.mark.parametrize("name", ["plugins/rrdwrap", "conf.d/zz-rrdwrap.conf"])
def test_a_file_of_the_operators_is_neither_replaced_nor_removed(cli, munin, name):
    (munin.parent / name).write_text("# mine\n")
    before = contents(munin.parent)
    said = cli("integrate", "munin", "--at", munin, "--write", code=1).stderr
    assert f"{name}: it is there, and rrdwrap did not write it" in said
    cli("integrate", "munin", "--at", munin, "--remove")
    assert contents(munin.parent) == before


def test_it_can_be_removed_after_the_system_is_gone(cli, munin):
    cli("integrate", "munin", "--at", munin, "--write")
    munin.unlink()
    cli("integrate", "munin", "--remove")
    assert sorted(path.name for path in munin.parent.rglob("*")) == ["conf.d", "plugins"]


def test_a_run_leaves_alone_what_the_operator_has_put_in_our_files_place(cli, munin, tmp_path):
    cli("integrate", "munin", "--at", munin, "--write")
    (generated := munin.parent / "conf.d/zz-rrdwrap.conf").write_text("# mine\n")
    os.utime(generated, (0, 0))
    assert "rrdwrap did not write it" in cli("run", tmp_path / "db").stderr
    assert generated.read_text() == "# mine\n"
    generated.unlink()
    assert "again with --write, or with --remove" in cli("run", tmp_path / "db").stderr
    assert not generated.exists()


def test_the_poller_can_read_its_files_whatever_the_umask(cli, munin):
    old = os.umask(0o077)
    try:
        cli("integrate", "munin", "--at", munin, "--write")
    finally:
        os.umask(old)
    names = ("conf.d/zz-rrdwrap.conf", "plugins/rrdwrap")
    modes = [stat.S_IMODE((munin.parent / name).stat().st_mode) for name in names]
    assert modes == [0o644, 0o755]


def test_a_run_says_once_that_it_cannot_keep_the_file_current(cli, munin, tmp_path):
    cli("integrate", "munin", "--at", munin, "--write")
    generated = (munin.parent / "conf.d/zz-rrdwrap.conf").read_text()
    munin.unlink()
    assert "files for munin are out of date" in cli("run", tmp_path / "db").stderr
    assert cli("run", tmp_path / "db").stderr == ""
    assert (munin.parent / "conf.d/zz-rrdwrap.conf").read_text() == generated


def test_a_host_whose_name_would_stop_munin_is_left_out(cli, munin, tmp_path):
    shutil.copy(*(tmp_path / f"db/example/{n}.example-load-load-g.rrd" for n in ("web", "w_b")))
    with (tmp_path / "db/datafile").open("a") as datafile, munin.open("a") as config:
        datafile.write(DATAFILE.format(host="example;w_b.example"))
        config.write("[w_b.example]\n")
    cli("run", tmp_path / "db")
    shown = cli("integrate", "munin", "--at", munin).stdout
    assert "[example;web.example]" in shown
    assert "w_b" not in shown


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["cacti", "--at", "."], 1, "no graph_image.php"),
        (["smokeping", "--at", "munin.conf"], 1, "sets no imgcache"),
        (["nagios", "--at", "munin.conf"], 1, "has no cfg_dir"),
        (["munin", "--at", "missing.conf"], 1, "missing.conf: no such file"),
        (["munin", "--at", "munin.conf", "--state-dir", "new"], 1, "Run `rrdwrap run` first"),
        (["munin", "--write", "--remove"], 2, "exclude each other"),
    ],
)
def test_a_wrong_call_says_what_to_do(cli, munin, monkeypatch, arguments, code, message):
    monkeypatch.chdir(munin.parent)
    assert message in cli("integrate", *arguments, code=code).stderr
