"""The generated settings and the plugin in Debian's Munin."""

import os
import re
import shutil
import time

import numpy as np
import pytest
import rrdtool

from rrdwrap.errors import FileError
from rrdwrap.integrate.in_place import rewrite
from rrdwrap.workers.forked import Forked
from tests.support.full_disk import fill_the_disk
from tests.support.history import event_at, record
from tests.support.munin import GROUP, HOST, Munin
from tests.support.pixels import Overlay, counter_file, having, pixels, traffic
from tests.support.rrds import MUNIN

GREEN = "00cc00"
ODD = 'st\'ate: #1 "x" \\ é'
TWO_FIELDS = "graph_title Two\na.label a\nb.label b\na.type DERIVE\nb.type DERIVE\n"


@pytest.fixture
def munin(monkeypatch):
    with Munin(["if_lo"]) as munin:
        munin.state = munin.folder / ODD
        munin.generated = munin.includedir / "zz-rrdwrap.conf"
        monkeypatch.setenv("RRDWRAP_STATE_DIR", str(munin.state))
        # The only interface that every host has would be a mere detail.
        (config := munin.folder / "rrdwrap.toml").write_text('[[rule]]\nmatch = "*"\nrole = "main"')
        monkeypatch.setenv("RRDWRAP_CONFIG", str(config))
        yield munin


def plant(munin, **levels):
    """Keys are like `if_lo__down`."""
    for seed, (name, level) in enumerate(levels.items()):
        path = munin.rrds / GROUP / f"{HOST}-{name.replace('__', '-')}-d.rrd"
        counter_file(path, {"42": traffic(level, seed=seed)}, MUNIN, "DERIVE")


def run(cli, munin):
    assert cli("run", munin.rrds, "--jobs", 1).stderr == ""


def integrate(cli, munin):
    run(cli, munin)
    user = munin.user.pw_name
    assert cli("integrate", "munin", "--at", munin.config, "--user", user, "--write").stderr == ""


def draw(munin, service):
    return munin.graph(service).read_bytes()


def assert_polls(munin, name="if_lo-up-d"):
    munin.hand_over(munin.rrds)
    before = int(time.time())
    munin.poll()
    assert rrdtool.last(str(munin.rrds / GROUP / f"{HOST}-{name}.rrd")) >= before


def test_a_traffic_graph_gets_the_overlay_and_outlives_it(cli, munin):
    munin.poll()
    plant(munin, if_lo__down=60e6, if_lo__up=40e6)
    plain = draw(munin, "if_lo")
    integrate(cli, munin)
    picture = Overlay(plain, draw(munin, "if_lo"))
    assert len(picture.shaded) == pytest.approx(4 * 12, abs=3)  # a pixel for each row
    # The lines drop to zero, and rise again, in the only columns where they cross the gap between.
    steep = np.flatnonzero((picture.plain[..., 1] > picture.plain[..., 0] + 40).mean(axis=0) > 0.3)
    assert steep[[0, -1]] == pytest.approx(picture.shaded[[0, -1]], abs=2)
    picture.assert_band_lies_on(GREEN)
    picture.assert_band_lies_on(GREEN, below=True)

    shutil.rmtree(munin.state)
    assert np.array_equal(pixels(plain)[:210], pixels(draw(munin, "if_lo"))[:210])
    assert_polls(munin)
    assert munin.errors() == []

    cli("integrate", "munin", "--at", munin.config, "--remove")
    assert list(munin.includedir.iterdir()) == []
    assert [path.name for path in munin.plugins.iterdir()] == ["if_lo"]


def test_runs_keep_the_file_current_and_the_operators_arguments(cli, munin):
    munin.add_plugin("two", f"{TWO_FIELDS}graph_args_after HRULE:1e6#ff00ff", "a.value 1")
    munin.poll()
    plant(munin, if_lo__down=60e6, if_lo__up=40e6, two__a=2e6, two__b=3e6)
    (hidden := munin.rrds / GROUP / f"{HOST}-two-b-d.rrd").rename(munin.folder / "later")
    integrate(cli, munin)
    assert "two-b" not in munin.generated.read_text()

    (munin.folder / "later").rename(hidden)
    own = 'if_lo.graph_args_after "HRULE:1e8\\#ff00ff:our limit" \\\n  --no-gridfit  # why'
    munin.configure(host_settings=own)
    run(cli, munin)
    assert "two-b" in munin.generated.read_text()
    for service in ("if_lo", "two"):
        picture = pixels(draw(munin, service))
        assert having(picture, "ff00ff", 90).sum(axis=1).max() > 300
        reddened = picture[60:180, :, 0] > picture[60:180, :, 1] + 8
        assert np.count_nonzero(reddened.mean(axis=0) > 0.6) > 40

    munin.configure()
    hidden.unlink()
    shutil.rmtree(next(munin.state.rglob("*two-b-d")))
    run(cli, munin)
    assert not re.search("two-b|our limit", munin.generated.read_text())
    assert munin.errors() == []


def test_a_plugins_last_backslash_does_not_reach_into_the_overlay(cli, munin):
    munin.add_plugin("a_two", f"{TWO_FIELDS}graph_args_after HRULE:1e6#ff00ff \\", "a.value 1")
    munin.poll()
    plant(munin, a_two__a=2e6, a_two__b=3e6, if_lo__down=60e6, if_lo__up=40e6)
    integrate(cli, munin)
    assert "a_two.graph_args_after HRULE:1e6\\#ff00ff DEF" in munin.generated.read_text()
    assert having(pixels(draw(munin, "a_two")), "ff00ff", 90).sum(axis=1).max() > 300


@pytest.mark.parametrize(
    ("settings", "banded"),
    [
        ("graph_period minute\na.cdef a,1000,/\nb.graph no", True),
        ("a.draw AREASTACK\nb.draw AREASTACK", False),
        ("a.cdef a,b,+\nb.graph no\ngraph_order b a", False),
    ],
)
def test_the_band_follows_the_fields_arithmetic_or_is_left_out(cli, munin, settings, banded):
    munin.add_plugin("two", TWO_FIELDS + settings, "a.value 1\nb.value 1")
    munin.poll()
    plant(munin, two__a=2e6, two__b=3e6)
    plain = draw(munin, "two")
    integrate(cli, munin)
    picture = Overlay(plain, draw(munin, "two"))
    assert picture.has_band() == banded
    if banded:
        picture.assert_band_lies_on(GREEN)


def test_a_nested_graph_does_not_inherit_its_parents_overlay(cli, munin):
    config = f"multigraph two\n{TWO_FIELDS}multigraph two.child\ngraph_title Child\nc.label c"
    munin.add_plugin("two", config, "multigraph two\na.value 1\nmultigraph two.child\nc.value 1")
    munin.poll()
    plant(munin, two__a=2e6, two__b=3e6)
    cli("run", *munin.rrds.rglob("*two-?-d.rrd"))
    plain = draw(munin, "two/child")
    cli("integrate", "munin", "--at", munin.config, "--write")
    assert "two.graph_args_after DEF" in munin.generated.read_text()
    assert draw(munin, "two/child") == plain


def test_a_host_that_the_operator_removes_stops_no_poll_and_leaves_the_file(cli, munin):
    munin.poll()
    plant(munin, if_lo__down=60e6, if_lo__up=40e6)
    integrate(cli, munin)
    munin.config.write_text(munin.config.read_text().replace(f"[{GROUP};", "[other;"))
    munin.poll()
    assert list((munin.rrds / "other").glob("*if_lo-up-d.rrd"))
    run(cli, munin)
    assert f"[{GROUP};" not in munin.generated.read_text()


def test_munin_polls_whichever_of_our_files_is_deleted(cli, munin):
    munin.poll()
    before = set(munin.includedir.rglob("*")) | set(munin.plugins.iterdir())
    integrate(cli, munin)
    ours = (set(munin.includedir.rglob("*")) | set(munin.plugins.iterdir())) - before
    assert munin.generated in ours
    for path in ours:
        path.rename(munin.folder / "aside")
        assert_polls(munin)
        (munin.folder / "aside").rename(path)


@pytest.mark.parametrize("whole_writes", [0, 1])
def test_munin_polls_after_a_rewrite_is_cut_short(cli, munin, monkeypatch, whole_writes):
    munin.poll()
    plant(munin, if_lo__down=60e6, if_lo__up=40e6)
    integrate(cli, munin)
    text = munin.generated.read_bytes()
    munin.generated.write_bytes(text + b"\n")
    with monkeypatch.context() as patch, pytest.raises(FileError, match="no space"):
        fill_the_disk(patch, whole_writes * len(text) + text.index(b"_args_after"))
        rewrite(str(munin.generated), text)
    assert_polls(munin)
    assert munin.errors() == []
    munin.configure("graph_width 500")
    run(cli, munin)
    assert munin.generated.read_bytes() == text


@pytest.mark.skipif(os.getuid(), reason="only root can act as another user")
def test_the_jobs_user_can_rewrite_the_file_in_a_folder_of_roots(cli, munin):
    munin.poll()
    run(cli, munin)
    munin.hand_over(munin.state)
    os.chown(munin.includedir, 0, 0)
    integrate(cli, munin)
    text = munin.generated.read_bytes() + b"# more\n"

    def as_the_job():
        os.setuid(munin.user.pw_uid)
        return rewrite(str(munin.generated), text)

    assert Forked(as_the_job).result()
    assert munin.generated.read_bytes() == text


def test_open_incidents_and_a_stopped_job_reach_munins_contacts(cli, munin):
    told = munin.folder / "run/told"
    munin.poll()
    run(cli, munin)
    label = "sw1 Gi0/7 #1 ${var:host}\nwarning.value 9"
    record(munin.state, [event_at(1, hours=None, severity="critical", label=label)])
    cli("integrate", "munin", "--at", munin.config, "--write")
    munin.restart_node()
    munin.configure(f"contact.log.command cat >> {told}")

    def heard():
        told.unlink(missing_ok=True)
        munin.poll()
        munin.step("limits")
        return told.read_text()

    said = heard()
    assert "CRITICALs: critical is 1.00" in said
    assert "sw1 Gi0/7" in said
    assert "WARNING" not in said
    os.utime(munin.state / "integrations/munin/values", (0, time.time() - 1900))
    assert "job stopped is 1.00" in heard()
