"""The plugin in Debian's Cacti, through graph_image.php."""

import os
import shutil

import numpy as np
import pytest

from tests.support.cacti import Cacti
from tests.support.hosts import LAYOUTS
from tests.support.pixels import Overlay, counter_file, last_day, pixels, traffic

INBOUND, OUTBOUND = "7ee67e", "002a97"  # the light green area, and the blue line
ODD = 'st\'ate: "$x" \\ ?> é'


@pytest.fixture(scope="module")
def installed():
    with Cacti() as cacti:
        (cacti.number,) = cacti.add_switch("sw1", [("Gi0/7", "Uplink", 1000)])
        (cacti.file,) = cacti.files(cacti.number)
        rates = {"traffic_in": traffic(60e6), "traffic_out": traffic(20e6, seed=2)}
        counter_file(cacti.file, rates, LAYOUTS["cacti"][1])
        cacti.sql("CREATE TABLE stock_items AS SELECT * FROM graph_templates_item")
        yield cacti


@pytest.fixture
def cacti(installed, monkeypatch):
    installed.state = installed.folder / ODD
    monkeypatch.setenv("RRDWRAP_STATE_DIR", str(installed.state))
    yield installed
    shutil.rmtree(installed.state, ignore_errors=True)
    shutil.rmtree(installed.site / "plugins/rrdwrap", ignore_errors=True)
    installed.sql(
        "REPLACE INTO graph_templates_item SELECT * FROM stock_items;"
        "DELETE FROM settings WHERE name = 'enable_rrdtool_gradient_support'"
    )
    assert installed.errors() == []


def draw(cacti):
    return cacti.graph(cacti.number, *last_day(cacti.file))


def integrate(cli, cacti, rrds=None):
    """Returns the graph from before."""
    cli("run", rrds or cacti.rrds, "--jobs", 1)
    plain = draw(cacti)
    user = cacti.user.pw_name
    assert cli("integrate", "cacti", "--at", cacti.site, "--user", user, "--write").stderr == ""
    cacti.enable_plugin("rrdwrap")
    return plain


def change_items(cacti, source, change):
    cacti.sql(
        "UPDATE graph_templates_item i JOIN data_template_rrd r ON r.id = i.task_item_id "
        f"SET {change} WHERE local_graph_id = {cacti.number} AND data_source_name LIKE '{source}' "
        "AND graph_type_id IN (4, 7)"
    )


def cdef(cacti, name):
    return cacti.value(f"SELECT id FROM cdef WHERE name = '{name}'")


def test_a_traffic_graph_gets_the_overlay_and_outlives_it(cli, cacti):
    plain = integrate(cli, cacti)
    picture = Overlay(plain, draw(cacti))
    picture.assert_shades_the_outage(INBOUND)
    picture.assert_band_lies_on(INBOUND)
    picture.assert_band_lies_on(OUTBOUND)

    tracks = list(cacti.state.rglob("traffic_*.rrd"))
    os.truncate(tracks[0], 5000)
    tracks[1].write_text("garbage")
    assert np.array_equal(pixels(plain)[:240], pixels(draw(cacti))[:240])
    shutil.rmtree(cacti.state)
    assert draw(cacti) == plain

    cli("integrate", "cacti", "--at", cacti.site, "--remove")
    assert not (cacti.site / "plugins/rrdwrap").exists()
    assert draw(cacti) == plain


def test_the_band_follows_a_mirrored_item_and_a_linked_folder(cli, cacti):
    (link := cacti.rrds.parents[2].with_suffix(".link")).symlink_to(cacti.rrds)
    change_items(cacti, "%out", "cdef_id = 900")
    cacti.sql(
        "REPLACE INTO cdef (id, name) VALUES (900, 'Negative bits'); REPLACE INTO cdef_items "
        "(id, cdef_id, sequence, type, value) VALUES (900, 900, 1, 6, 'CURRENT_DATA_SOURCE,-8,*');"
        "UPDATE graph_templates_graph SET auto_scale_opts = 1, auto_scale_rigid = ''"
    )
    try:
        picture = Overlay(integrate(cli, cacti, f"{link}/"), draw(cacti))
    finally:
        link.unlink()
    picture.assert_band_lies_on(INBOUND)
    picture.assert_band_lies_on(OUTBOUND, below=True)


def test_the_band_is_placed_on_gradients(cli, cacti):
    cacti.sql("REPLACE INTO settings VALUES ('enable_rrdtool_gradient_support', 'on')")
    change_items(cacti, "%", "graph_type_id = 7")
    assert Overlay(integrate(cli, cacti), draw(cacti)).has_band()


@pytest.mark.parametrize("how", ["stacked", "totalled"])
def test_where_a_band_has_no_place_it_only_shades(cli, cacti, how):
    total = f"cdef_id = {cdef(cacti, 'Total All Data Sources')}"
    change_items(cacti, "%", total)
    if how == "stacked":
        change_items(cacti, "%out", "cdef_id = 0, graph_type_id = 8")
    picture = Overlay(integrate(cli, cacti), draw(cacti))
    assert len(picture.shaded) == pytest.approx(700 / 6, abs=8)
    assert not picture.has_band()


@pytest.mark.skipif(os.getuid() != 0, reason="needs a second user")
def test_tracks_that_the_web_server_cannot_read_are_reported(cli, cacti):
    plain = integrate(cli, cacti)
    os.chown(cacti.state, 0, 0)
    cacti.state.chmod(0o750)
    assert draw(cacti) == plain
    said = cli("integrate", "cacti", "--user", cacti.user.pw_name).stderr
    assert "the user nobody cannot read" in said
    assert "setfacl -R -m u:nobody:rX,d:u:nobody:rX" in said


def test_the_poller_carries_on_beside_the_plugin(cli, cacti):
    integrate(cli, cacti)
    cacti.add_this_host()
    assert "RRDsProcessed:1" in cacti.poll()
