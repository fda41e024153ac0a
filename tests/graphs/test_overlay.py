import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import rrdtool

from tests.support.hosts import LAYOUTS
from tests.support.pixels import Overlay, counter_file, having, last_day, pixels, traffic
from tests.support.rrds import ROWS_PER_DAY, STEP, make_rrd, noisy, row_time

GREEN, MAGENTA = "00cc00", "ff00ff"
MANUAL = Path(__file__).parents[2] / "docs/how-to/alerts-in-your-graphs.md"


@pytest.fixture
def port(cli, tmp_path):
    rates = {"in": traffic(6e6), "out": traffic(4e6, seed=2)}
    cli("run", path := counter_file(tmp_path / "port.rrd", rates, LAYOUTS["cacti"][1]))
    return path


def drawn(path, *words, period=None):
    start, end = period or last_day(path)
    frame = (f"--start={start}", f"--end={end}", "--width=576", "--height=200")
    return rrdtool.graphv("-", *frame, *map(str, words))


def line(path, ds="in", scale=1, colour=GREEN, style="AREA"):
    scaled = f"CDEF:{ds}x={ds},{scale},*"
    return f"DEF:{ds}={path}:{ds}:AVERAGE", scaled, f"{style}:{ds}x#{colour}:{ds}"


def defs(cli, *arguments):
    return shlex.split(cli("graph", "--defs", *arguments).stdout)


def overlaid(path, own, more):
    return Overlay(drawn(path, *own)["image"], drawn(path, *own, *more)["image"])


def legends(graph):
    return [text.strip() for key, text in graph.items() if key.startswith("legend[")]


@pytest.mark.parametrize("scale", [1, 8, -8, 1e-6])
def test_the_band_lies_on_the_line_and_the_shade_on_the_outage(cli, port, scale):
    more = defs(cli, port, "--ds", "in", "--scale", scale, "--overlay", "band")
    picture = overlaid(port, line(port, scale=scale), more)
    picture.assert_shades_the_outage(GREEN, below=scale < 0)
    picture.assert_band_lies_on(GREEN, below=scale < 0)


def test_a_band_in_the_wrong_unit_would_be_noticed(cli, port):
    picture = overlaid(port, line(port, scale=8), defs(cli, port, "--ds", "in"))
    with pytest.raises(AssertionError):
        picture.assert_band_lies_on(GREEN)


def test_several_series_share_a_legend_and_a_shade(cli, port):
    own = (*line(port, "in", 8), *line(port, "out", -8, MAGENTA))
    both = defs(cli, port, "--ds", "in", "--ds", "out", "--scale", 8, "--scale", -8)
    picture = overlaid(port, own, both)
    picture.assert_band_lies_on(GREEN)
    picture.assert_band_lies_on(MAGENTA, below=True)
    one = overlaid(port, own, defs(cli, port, "--ds", "in", "--overlay", "shading"))
    assert not one.has_band()
    middle = one.shaded[len(one.shaded) // 2]
    assert np.array_equal(*(np.median(p.overlaid[95:115, middle], axis=0) for p in (one, picture)))
    severities = ["critical", "warning", "notice"]
    expected = ["in", "out", *severities, "expected", "plateau", "hw", "dta"]
    assert legends(drawn(port, *own, *both)) == expected


def test_nothing_is_hidden_and_the_axis_stays(cli, port):
    own = ("DEF:t=" + f"{port}:in:AVERAGE", "CDEF:full=t,0,*,100,+", f"AREA:full#{GREEN}")
    own += ("--upper-limit=100", "--lower-limit=0", "--rigid")
    picture = overlaid(port, own, defs(cli, port, "--ds", "in", "--scale", 1e-5))
    green = having(picture.plain, GREEN)
    red, own_colour, blue = picture.overlaid[green].T
    assert (own_colour > np.maximum(red, blue)).mean() > 0.995
    plain = drawn(port, *line(port))
    wrong = drawn(port, *line(port), *defs(cli, port, "--ds", "in", "--scale", -50))
    assert (plain["value_min"], plain["value_max"]) == (wrong["value_min"], wrong["value_max"])


@pytest.mark.parametrize("more", [["--logarithmic"], ["--only-graph"], ["--start=-400d"]])
def test_other_kinds_of_graph_are_still_drawn(cli, port, more):
    assert drawn(port, *line(port), *more, *defs(cli, port))["image"]


def test_the_graph_outlives_its_tracks(cli, port, state):
    more = defs(cli, port, "--ds", "in")
    shutil.rmtree(state)
    plain, left = (pixels(drawn(port, *line(port), *words)["image"]) for words in ((), more))
    assert np.array_equal(plain[:220], left[:220])


def test_the_arguments_of_two_calls_fit_in_one_graph(cli, port):
    assert drawn(port, *defs(cli, port, "--ds", "in"), *defs(cli, port, "--ds", "out"))["image"]


def test_each_severity_has_a_shade_of_its_own(cli, port, state):
    (track,) = state.rglob("in.rrd")
    start = last_day(port)[0]
    rows = [(level > 0, level) for level in range(4) for _ in range(ROWS_PER_DAY // 4)]
    make_rrd(track, rows, start=start, sources=("alert", "severity"))
    more = defs(cli, port, "--ds", "in", "--overlay", "shading")
    graph = drawn(port, "--x-grid=none", "--y-grid=none", *more)
    row = pixels(graph["image"])[graph["graph_top"] + 50, graph["graph_left"] + 72 :: 144]
    none, notice, warning, critical = row[:4]
    assert none.min() == 255
    assert np.ptp(notice) < 10 < 255 - notice.max()
    assert warning[0] > warning[1] > warning[2] + 30
    assert critical[0] > 40 + max(critical[1:])


@pytest.mark.parametrize("column", ["track", "attached"])
def test_alert_covers_an_event_from_its_start_to_its_end(cli, tmp_path, state, column):
    """From 20:55 to 00:55, found by a run every hour."""
    first = 5 * ROWS_PER_DAY + 20 * 12 + 11
    values = noisy(first + 10 * 12)
    values[first : first + 48] *= 0.4
    path = make_rrd(tmp_path / "a.rrd", values[: first - 6], archives=LAYOUTS["cacti"][1])
    cli("run", path)
    cli("attach", path)
    for at in range(first - 6, len(values), 12):
        updates = [f"{row_time(at + n)}:{value}" for n, value in enumerate(values[at : at + 12])]
        rrdtool.update(str(path), *updates)
        cli("run", path)
    source = (
        f"{next(state.rglob('value.rrd'))}:alert" if column == "track" else f"{path}:value_alert"
    )
    start, end = last_day(path)
    graph = drawn(path, f"DEF:a={source}:AVERAGE", f"TICK:a#{MAGENTA}:1")
    shaded = np.flatnonzero(having(pixels(graph["image"]), MAGENTA).any(axis=0))
    times = start + (shaded[[0, -1]] - graph["graph_left"]) * (end - start) / graph["graph_width"]
    assert times == pytest.approx([row_time(first - 1), row_time(first + 47)], abs=STEP)
    assert time.strftime("%H:%M", time.gmtime(row_time(first - 1))) == "20:55"


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ('[[rule]]\nmatch = "*"\nskip = true', "a rule in the configuration skips it"),
        ("tracks = false", "turns its track off"),
        ('[[rule]]\nmatch = "*"\nrole = "detail"', "until its first event"),
    ],
)
def test_a_series_without_a_track_gives_the_reason(cli, tmp_path, setting, reason):
    (config := tmp_path / "a.toml").write_text(setting)
    cli("run", path := make_rrd(tmp_path / "a.rrd", noisy(50)), "--config", config)
    said = cli("graph", path, "--defs", "--config", config, code=1).stderr
    assert reason in said
    assert "rrdwrap run" not in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--scale", "0"], "other than 0"),
        (["--scale", "nan"], "other than 0"),
        (["--scale", "1", "--scale", "2"], "one for all, or one for each"),
        (["--detector", "dta"], "Leave out --detector"),
    ],
)
def test_a_wrong_call_says_what_to_do(cli, tmp_path, arguments, message):
    path = make_rrd(tmp_path / "a.rrd", noisy(50))
    assert message in cli("graph", path, "--defs", *arguments, code=2).stderr


@pytest.mark.parametrize(
    ("number", "name", "sources", "system"),
    [
        (0, "mrtg/uplink.rrd", "ds0 ds1", "mrtg"),
        (1, "collectd/web1/interface-Ethernet 2/if_octets.rrd", "rx tx", "collectd"),
        (2, "requests.rrd", "get post", "other"),
    ],
)
def test_the_manuals_examples_work(cli, tmp_path, number, name, sources, system):
    rates = {ds: traffic(6e6, seed=seed) for seed, ds in enumerate(sources.split())}
    step, archives = LAYOUTS[system]
    cli("run", path := counter_file(tmp_path / name, rates, archives, "DERIVE", step))
    script = re.findall(r"(?s)```sh\nrrd=.*?\n(.*?)```", MANUAL.read_text())[number]
    script = script.replace("--start -1d", "--start {} --end {}".format(*last_day(path)))
    images = []
    for rrdwrap in (":", f'{shlex.quote(sys.executable)} -m rrdwrap "$@"'):
        command = ["sh", "-ec", f"rrdwrap() {{ {rrdwrap}; }}\n{script}"]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"rrd": str(path)}, check=True)
        images.append(next(tmp_path.glob("*.png")).read_bytes())
    picture = Overlay(*images)
    picture.assert_shades_the_outage(GREEN)
    if "--overlay band" in script:
        picture.assert_band_lies_on(GREEN)
    else:
        assert not picture.has_band()
