import os
import struct
import subprocess

import numpy as np
import pytest
import rrdtool

from rrdwrap.rrd import open_rrd
from tests.support.foreign import Machine, translate
from tests.support.rrds import MONDAY, MUNIN, SMALL, STEP, extend, make_rrd, noisy

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs to give files away")
NOBODY = 65534


def names(path):
    with open_rrd(path) as rrd:
        return rrd.header.names


def traffic(path, archives=SMALL, rows=100):
    values = np.column_stack((noisy(rows), noisy(rows, seed=2)))
    return make_rrd(path, values, sources=("in", "out"), archives=archives)


def test_attach_adds_columns_that_librrd_reads_as_unknown(cli, tmp_path, state):
    path = traffic(tmp_path / "a.rrd")
    assert "added in_alert, in_score, out_alert, out_score" in cli("attach", path).stdout
    assert rrdtool.info(str(path))["ds[in_alert].type"] == "COMPUTE"
    last = extend(path, [(1, 2)] * 20)
    _, sources, rows = rrdtool.fetch(str(path), "AVERAGE", "-r1800", f"-s{MONDAY}", f"-e{last - 1}")
    assert sources == ("in", "out", "in_alert", "in_score", "out_alert", "out_score")
    assert rows[-1][:2] == (1, 2)
    assert {row[2:] for row in rows} == {(None,) * 4}
    assert os.listdir(tmp_path) == ["a.rrd"]


@pytest.mark.parametrize(("before", "forecast"), [(0, "HW"), (101, "MHW"), (500, "HW")])
def test_an_attached_file_goes_on_exactly_like_its_twin(cli, tmp_path, before, forecast):
    archives = (*MUNIN, "LAST:0.5:6:50", f"{forecast}PREDICT:200:0.1:0.01:48")
    sources = ("gauge", "count:COUNTER:600:0:U", "sum:COMPUTE:gauge,count,+")
    path = make_rrd(tmp_path / "a.rrd", sources=sources, archives=archives)
    updates = [f"{MONDAY + 17 + i * STEP}:{v}:{i * i}" for i, v in enumerate(noisy(900))]
    rrdtool.update(str(path), *updates[: before + 1])
    twin = tmp_path / "twin.rrd"
    twin.write_bytes(path.read_bytes())
    cli("attach", path)
    for update in updates[before + 1 :]:
        rrdtool.update(str(path), update)
        rrdtool.update(str(twin), update)
    cli("run", path, "--detector", "auto")
    cli("detach", path)
    assert path.read_bytes() == twin.read_bytes()


def test_repeating_or_a_dry_run_changes_nothing(cli, tmp_path):
    path = traffic(tmp_path / "a.rrd")
    for command, dry, again in (
        ("attach", "would add in_alert", "already has in_alert"),
        ("detach", "would remove in_alert", "nothing to remove"),
    ):
        before = path.read_bytes()
        assert dry in cli(command, path, "--dry-run").stdout
        assert path.read_bytes() == before
        cli(command, path)
        inode = path.stat().st_ino
        assert again in cli(command, path).stdout
        assert path.stat().st_ino == inode


def test_ds_chooses_the_data_source(cli, tmp_path):
    path = traffic(tmp_path / "a.rrd")
    cli("attach", path, "--ds", "out")
    cli("attach", path, "--ds", "in")
    assert names(path)[2:] == ("out_alert", "out_score", "in_alert", "in_score")
    cli("detach", path, "--ds", "out")
    assert names(path)[2:] == ("in_alert", "in_score")
    assert "Choose from in, out" in cli("attach", path, "--ds", "inn", code=1).stderr
    assert "column of ours" in cli("attach", path, "--ds", "in_alert", code=1).stderr


def test_long_and_taken_names_get_columns_of_their_own(cli, tmp_path):
    sources = ("a", "a_alert", "interface_octets_rx", "interface_octets_tx")
    path = make_rrd(tmp_path / "a.rrd", [(1, 2, 3, 4)] * 5, sources=sources)
    cli("attach", path)
    with open_rrd(path) as rrd:
        assert len(set(rrd.header.names)) == 12
        assert tuple(rrd.header.attachments) == sources
    cli("detach", path)
    assert names(path) == sources


def test_munin_columns_are_still_ours_after_dump_restore_and_tune(cli, tmp_path):
    path = make_rrd(tmp_path / "web1-load-load-g.rrd", noisy(9), sources=("42",), archives=MUNIN)
    cli("attach", path)
    subprocess.run(["rrdtool", "dump", path, tmp_path / "dump"], check=True)
    subprocess.run(["rrdtool", "restore", "-f", tmp_path / "dump", path], check=True)
    rrdtool.tune(str(path), "DS:later:GAUGE:600:U:U")
    extend(path, [(1, 2)])
    with open_rrd(path) as rrd:
        assert rrd.header.attachments == {"42": {"alert": 1, "score": 2}}
    cli("detach", path)
    assert rrdtool.lastupdate(str(path))["ds"] == {"42": 1, "later": 2}


@as_root
@pytest.mark.parametrize("has_acl", [False, True])
def test_owner_mode_attributes_and_acl_are_kept(cli, tmp_path, has_acl):
    def acl(user):
        entries = [(1, 6, -1), (2, 6, user), (4, 4, -1), (16, 6, -1), (32, 0, -1)]
        return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)

    def attributes():
        status = path.stat()
        extended = {name: os.getxattr(path, name) for name in os.listxattr(path)}
        return status.st_uid, status.st_gid, status.st_mode, status.st_mtime_ns, extended

    path = traffic(tmp_path / "a.rrd")
    os.chown(path, NOBODY, 33)
    path.chmod(0o2660)
    os.setxattr(path, "user.origin", b"poller")
    if has_acl:
        os.setxattr(path, "system.posix_acl_access", acl(1234))
    os.setxattr(tmp_path, "system.posix_acl_default", acl(4321))
    before = attributes()
    for command in ("attach", "detach"):
        cli(command, path)
        assert attributes() == before


def test_a_symbolic_link_stays_a_link(cli, tmp_path):
    path = traffic(tmp_path / "real" / "a.rrd")
    (tmp_path / "link.rrd").symlink_to("real/a.rrd")
    cli("attach", tmp_path / "link.rrd")
    assert (tmp_path / "link.rrd").is_symlink()
    assert "in_alert" in names(path)


@as_root
@pytest.mark.parametrize("link", ["file", "folder"])
@pytest.mark.parametrize(("owner", "mode"), [(NOBODY, 0o755), (0, 0o775), (0, 0o1777)])
def test_root_follows_no_link_that_another_user_could_plant(cli, tmp_path, link, owner, mode):
    path = traffic(tmp_path / "private" / "a.rrd")
    shared = tmp_path / "shared"
    shared.mkdir()
    planted = shared / "x.rrd"
    planted.symlink_to(path if link == "file" else path.parent)
    os.lchown(planted, NOBODY, NOBODY)
    os.chown(shared, owner, 0)
    shared.chmod(mode)
    before = path.read_bytes()
    assert "could have planted" in cli("attach", planted, code=1).stderr
    assert path.read_bytes() == before


def smokeping(path):
    make_rrd(path, sources=("uptime", "loss", "median", "ping1", "ping2"), archives=SMALL)


def foreign(path):
    path.write_bytes(translate(traffic(path).read_bytes(), Machine(">", "I", 8, "I", 3)))


def hard_linked(path):
    os.link(traffic(path), path.with_suffix(".copy"))


def track(path):
    make_rrd(path, sources=("alert", "score", "expected", "lower", "upper"))


def truncated(path):
    os.truncate(traffic(path), 5000)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (smokeping, "SmokePing refuses to start"),
        (foreign, "another kind of machine"),
        (hard_linked, "hard links"),
        (track, "own tracks"),
        (truncated, "truncated"),
    ],
)
def test_an_unfit_file_is_refused_with_the_reason_and_the_rest_are_done(
    cli, tmp_path, make, reason
):
    make(bad := tmp_path / "a.rrd")
    good, before = traffic(tmp_path / "b.rrd"), bad.read_bytes()
    message = cli("attach", tmp_path, code=1).stderr
    assert reason in message
    assert str(bad) in message
    assert bad.read_bytes() == before
    assert "in_alert" in names(good)


def test_cacti_behind_rrdcached_is_refused(cli, tmp_path):
    sizes = ("1:600", "6:700", "24:775", "288:797")
    archives = [f"{cf}:0.5:{size}" for cf in ("AVERAGE", "MIN", "MAX", "LAST") for size in sizes]
    path = make_rrd(tmp_path / "cacti/rra/web_load_1min_7.rrd", [1, 2], archives=archives)
    message = cli("attach", path, "--daemon", tmp_path / "socket", code=1).stderr
    assert "updates by name" in message


def test_detach_refuses_to_move_the_operands_of_a_later_formula(cli, tmp_path):
    path = traffic(tmp_path / "a.rrd")
    cli("attach", path)
    rrdtool.tune(str(path), "DS:later:GAUGE:600:U:U", "DS:twice:COMPUTE:later,2,*")
    assert "DEL:twice" in cli("detach", path, code=1).stderr


def test_idle_series_get_columns_and_skipped_ones_do_not(cli, tmp_path):
    folder = tmp_path / "collectd/rrd/web1"
    sources = ("rx:DERIVE:600:0:U", "tx:DERIVE:600:0:U")
    idle = make_rrd(folder / "interface-eth1/if_octets.rrd", [(0, 0)] * 50, sources=sources)
    load = make_rrd(folder / "load/load.rrd", sources=("shortterm", "midterm", "longterm"))
    cli("attach", folder)
    assert names(idle)[2:] == ("rx_alert", "rx_score", "tx_alert", "tx_score")
    assert names(load)[3:] == ("shortterm_alert", "shortterm_score")
