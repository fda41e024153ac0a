from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from rrdwrap.config import Config
from rrdwrap.graphs import rrdgraph
from rrdwrap.graphs.alerts import draw_small
from rrdwrap.graphs.rrdgraph import INK, Canvas
from rrdwrap.graphs.stack import stack_images
from rrdwrap.graphs.view import load_view
from tests.support.history import event_at, record
from tests.support.pixels import having, pixels
from tests.support.rrds import MONDAY, make_rrd, noisy, row_time, with_outage

VALUES, OUTAGE = with_outage()


@pytest.fixture
def titles(monkeypatch):
    """Of the panels that have been drawn."""
    found, real = [], rrdgraph.call_librrd

    def call(*words):
        found.extend(word[8:] for word in words if word.startswith("--title="))
        return real(*words)

    monkeypatch.setattr(rrdgraph, "call_librrd", call)
    return found


@pytest.fixture
def fleet(cli, tmp_path):
    """Two series of sw1 fail together. One of them lags behind, and a third is calm."""
    make_rrd(tmp_path / "rrd/sw1/calm.rrd", noisy(len(VALUES)))
    make_rrd(tmp_path / "rrd/sw1/first.rrd", VALUES)
    make_rrd(tmp_path / "rrd/sw1/second.rrd", VALUES[:-12] * 1e6)
    make_rrd(tmp_path / "rrd/sw2/other.rrd", noisy(len(VALUES)))
    cli("run", tmp_path / "rrd", "--jobs", 1)
    return tmp_path / "rrd"


def shaded_spans(path):
    """For each stretch of rows with warm shading, its first and last column."""
    picture = pixels(path)
    warm = (picture[..., 0] > 240) & (picture[..., 0] - picture[..., 2] > 30)
    rows = np.flatnonzero(warm.sum(axis=1) > 20)
    panels = np.split(rows, np.flatnonzero(np.diff(rows) > 20) + 1)
    panels = [panel for panel in panels if len(panel) > 5]  # not a sliver above the band
    return [tuple(np.flatnonzero(warm[panel].any(axis=0))[[0, -1]]) for panel in panels]


def test_an_incident_is_drawn_on_one_time_axis(cli, fleet, tmp_path, titles):
    event = cli.json("events")[0]
    for identifier in (event["incident"], event["id"]):
        titles.clear()
        cli("graph", "--incident", identifier, "-o", tmp_path / "a.png")
        assert sorted(titles) == ["sw1 first", "sw1 second"]
    first, second = shaded_spans(tmp_path / "a.png")
    assert first == second


def test_a_host_shows_its_troubled_series_first(cli, fleet, tmp_path, titles):
    cli("graph", "--host", "SW1", "-o", tmp_path / "a.svg")
    assert (len(titles), titles[-1]) == (3, "sw1 calm")
    assert len(ElementTree.parse(tmp_path / "a.svg").getroot()) == 3
    cli("graph", "--host", "sw1", "--limit", 2, "-o", tmp_path / "a.png")
    assert sorted(titles[3:]) == ["sw1 first", "sw1 second"]
    assert "'sw1'" in cli("graph", "--host", "sw11", "-o", tmp_path / "a.png", code=2).stderr


def test_one_bad_file_does_not_stop_the_rest(cli, fleet, tmp_path, titles):
    (fleet / "sw1/calm.rrd").write_text("garbage")
    result = cli("graph", *sorted(fleet.glob("sw1/*")), "-o", tmp_path / "a.png", code=1)
    assert "calm.rrd" in result.stderr
    assert len(shaded_spans(tmp_path / "a.png")) == len(titles) == 2


def test_a_detector_and_its_settings_are_tried_on_the_spot(cli, fleet, tmp_path):
    arguments = (
        "graph",
        fleet / "sw1/first.rrd",
        "--detector",
        "plateau",
        "-o",
        tmp_path / "a.png",
    )
    before = cli.json("events")
    cli(*arguments)
    assert len(shaded_spans(tmp_path / "a.png")) == 1
    shaded = pixels(tmp_path / "a.png")
    cli(*arguments, "--set", "plateau.threshold=0.95")
    assert not np.array_equal(shaded, pixels(tmp_path / "a.png"))
    assert cli.json("events") == before


def test_the_lanes_are_above_the_value_axis(cli, fleet, tmp_path):
    cli("graph", fleet / "sw1/first.rrd", "-o", tmp_path / "a.png")
    picture = pixels(tmp_path / "a.png")
    lanes = np.flatnonzero(having(picture, "eef0f3", 1).mean(axis=1) > 0.6)
    assert len(lanes) > 40
    assert picture[: lanes[-1] + 5, :70].min() == 255
    assert picture[lanes[-1] + 5 :, :70].min() < 100


def test_a_brief_event_is_in_sight_in_the_colour_of_its_severity(tmp_path, state):
    values = noisy(2016)
    values[1200:1202] *= 30
    path = str(make_rrd(tmp_path / "a.rrd", values))
    view = load_view(path, Config(state_dir=str(state)))
    shades = set()
    for severity in ("notice", "warning", "critical"):
        event = event_at(1201 / 12, path, hours=1, severity=severity)
        image = pixels(draw_small(replace(view, events=[event]), Canvas("", width=2016), bare=True))
        shades.add(tuple(image[20, 1208]))
        assert np.flatnonzero(having(image, INK[1:], 130).any(axis=1))[0] > 20
    assert len(shades - {(255, 255, 255)}) == 3


def test_the_picture_of_a_stopped_file_shows_the_silence(tmp_path, state):
    path = str(make_rrd(tmp_path / "a.rrd", noisy(288)))
    record(state, [event_at(24, path, hours=None, kind="stale", ds="")])
    view = load_view(path, Config(state_dir=str(state)), since=MONDAY)
    assert view.series.times[-1] == row_time(288 + 143)
    assert [event.kind for event in view.events] == ["stale"]


def test_stacking_pads_narrow_images_and_changes_no_other_pixel(tmp_path, state):
    view = load_view(str(make_rrd(tmp_path / "a.rrd", noisy(99))), Config(state_dir=str(state)))
    images = [draw_small(view, Canvas("a", width=width, height=60)) for width in (200, 333)]
    narrow, wide = map(pixels, images)
    padded = np.pad(narrow, ((0, 0), (0, 133), (0, 0)), constant_values=255)
    assert np.array_equal(pixels(stack_images(images)), np.vstack((padded, wide)))
