import csv
import io
import json
import sys
import tomllib

import numpy as np
import pytest

from rrdwrap import extras
from rrdwrap.config import Config
from rrdwrap.detector import PROFILES
from rrdwrap.evaluation.sweeps import GRIDS, settings_to_try
from tests.support.labelled import DAYS, DROPS, make_path, windows, write_labels
from tests.support.rrds import MUNIN, make_rrd, noisy

PLATEAU = ("--detector", "plateau")


@pytest.fixture
def path(tmp_path):
    return make_path(tmp_path / "rrd" / "a.rrd")


def test_label_writes_a_csv_marked_as_the_algorithms_that_evaluate_reads(cli, path, tmp_path):
    assert [(row["start"], row["end"]) for row in cli.json("label", path)] == windows()
    labels = tmp_path / "labels.csv"
    cli("label", path, "-o", labels)
    rows = list(csv.DictReader(io.StringIO(labels.read_text())))
    assert [row["labelled_by"] for row in rows] == ["algorithm"] * 4
    from_file = cli.json("evaluate", path, "--labels", labels, *PLATEAU)
    assert from_file == cli.json("evaluate", path, "--labeller", *PLATEAU)
    assert "--force" in cli("label", path, "-o", labels, code=1).stderr


@pytest.mark.parametrize("days", [1, 7])
def test_label_warns_where_it_marks_a_cycle_and_only_there(cli, path, tmp_path, days):
    phase = np.arange(28 * 48) / 48 % days
    values = noisy(len(phase)) * np.where((phase > 0.3) & (phase < 0.6), 2.5, 1)
    result = cli("label", make_rrd(tmp_path / "office.rrd", values, step=1800))
    assert f"{28 // days} of its {28 // days} labels mark ordinary peaks" in result.stderr
    irregular = make_path(tmp_path / "b.rrd", drops=[(400, 420), (900, 920), (1310, 1330)])
    assert cli("label", irregular).stderr == ""
    assert "routine" not in cli.json("label", path)[0]


def test_entropy_prints_its_curves_and_suggestions(cli, path):
    (found,) = cli.json("label", path, "--entropy")
    assert found["min_change"] == 0.7
    assert "--min-change 70%" in cli("label", path, "--entropy").stdout


def test_scores_are_those_of_the_events_that_scan_prints(cli, path, tmp_path):
    labels = write_labels(tmp_path / "l.csv", drops=[*DROPS[:3], (1500, 1510)])
    (found,) = cli.json("evaluate", path, "--labels", labels, *PLATEAU)
    events = cli.json("scan", path, *PLATEAU)
    assert (found["events"], found["caught"], found["false_alerts"], len(events)) == (4, 3, 1, 4)
    delays = [e["detected_at"] - start for e, (start, _) in zip(events, windows(), strict=True)]
    assert found["median_delay"] == sorted(delays[:3])[1]
    assert found["false_per_day"] == pytest.approx(1 / (DAYS - 7))


def test_the_users_rules_apply(cli, path, tmp_path):
    (tmp_path / "c.toml").write_text('[[rule]]\nmatch = ["a.rrd"]\nmin_change = 0.9\n')
    options = ("--labeller", "--config", tmp_path / "c.toml", *PLATEAU)
    assert cli.json("evaluate", path, *options)[0]["caught"] == 0


def test_by_default_every_detector_meets_injected_events_and_nothing_is_written(cli, tmp_path):
    path = make_path(tmp_path / "quiet.rrd", drops=[])
    before = path.read_bytes()
    found = cli.json("evaluate", path)
    assert {row["detector"] for row in found} >= set(GRIDS)
    assert found[0]["detector"] == "auto" and found[0]["caught"] >= 0.8 * found[0]["events"] > 5
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_injection_works_on_history_that_is_mostly_coarse(cli, tmp_path):
    path = make_rrd(tmp_path / "munin.rrd", noisy(30 * 288), archives=MUNIN)
    result = cli("evaluate", path, *PLATEAU, "--inject-duration", "12h", "--format=json")
    (found,) = json.loads(result.stdout)
    assert "only as coarse rows" in result.stderr
    assert found["caught"] >= 3 and found["false_alerts"] == 0


def test_a_bad_file_is_named_and_the_rest_are_scored_by_series(cli, path):
    path.with_name("bad.rrd").write_text("junk")
    make_path(path.with_name("b.rrd"), drops=DROPS[:1])
    found = cli.json("evaluate", path.parent, "--labeller", "--by-series", *PLATEAU, code=1)
    assert [(row["file"][-5:], row["caught"]) for row in found] == [("a.rrd", 4), ("b.rrd", 1)]


def test_labels_that_were_not_scored_are_reported(cli, path, tmp_path):
    labels = write_labels(tmp_path / "l.csv")
    result = cli("evaluate", path, "--labels", labels, "--warm-up", "15d", *PLATEAU)
    assert "1 of 4 labels were not scored" in result.stderr


def test_operators_marks_serve_as_labels(cli, path, tmp_path):
    cli("run", path, *PLATEAU)
    *real, false = sorted(cli.json("events", *PLATEAU), key=lambda event: event["start"])
    assert "is marked" in cli("evaluate", path, "--marks", code=1).stderr
    cli("mark", "--real", *(event["id"] for event in real))
    cli("mark", "--false", false["id"])
    for more in ((), ("--labels", write_labels(tmp_path / "l.csv"))):
        (found,) = cli.json("evaluate", path, "--marks", *more, *PLATEAU)
        assert (found["events"], found["caught"], found["false_alerts"]) == (3, 3, 1)


def test_a_sweep_gives_the_points_of_the_roc_picture(cli, path, tmp_path):
    sweep = ("--sweep", "plateau.threshold=0.5,0.9", "--labeller")
    found = cli.json("evaluate", path, *sweep, "--points", "--roc", tmp_path / "roc.png")
    assert [row["caught"] for row in found] == [4, 4, 0]
    assert (tmp_path / "roc.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("module", "option"),
    [
        ("matplotlib.figure", "--roc=r.png"),
        ("distributed", "--scheduler=x"),
        ("scipy.ndimage", "--labeller"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(cli, path, monkeypatch, module, option):
    monkeypatch.setitem(sys.modules, module, None)
    library = module.partition(".")[0]
    advice = cli("evaluate", path, option, code=2).stderr
    assert f"{sys.executable} -m pip install {library}" in advice
    monkeypatch.setattr(extras, "__file__", "/usr/lib/python3/dist-packages/rrdwrap/extras.py")
    assert f"apt install python3-{library}" in cli("evaluate", path, option, code=2).stderr


@pytest.mark.parametrize("detector", GRIDS)
@pytest.mark.parametrize("profile", PROFILES)
def test_every_usual_sweep_is_accepted_by_its_detector(detector, profile):
    assert len(settings_to_try(detector, Config(profile=profile))) > 20


def test_what_tune_prints_loads_and_catches_what_the_defaults_miss(cli, tmp_path):
    path = make_path(tmp_path / "a.rrd", factor=0.75)
    truth = ("--labels", write_labels(tmp_path / "l.csv"))
    config = tmp_path / "c.toml"
    config.write_text('detectors = ["plateau"]\n[parameters.plateau]\nthreshold = 0.4\n')
    assert cli.json("scan", path, "--config", config) == []
    toml = cli("tune", path, *truth, "--config", config, "--set", "plateau.hold=2h").stdout
    assert tomllib.loads(toml)["rule"][0]["parameters"]["plateau"]["hold"] == "2h"
    for text in (config.read_text() + toml, toml):
        config.write_text(text)
        assert [e["detector"] for e in cli.json("scan", path, "--config", config)] == [
            "plateau"
        ] * 4


def test_tune_does_not_look_at_the_period_that_it_reports_on(cli, tmp_path):
    values = noisy(DAYS * 48)
    for (first, stop), factor in zip(DROPS, (0.2, 0.2, 0.2, 0.75), strict=True):
        values[first:stop] *= factor
    path = make_rrd(tmp_path / "a.rrd", values, step=1800)
    options = ("--labels", write_labels(tmp_path / "l.csv"), "--budget", "1/week")
    found = cli.json("tune", path, *options, "--sweep", "plateau.threshold=0.1,0.5")
    assert (found["parameters"], found["budget"]) == ({}, pytest.approx(1 / 7))
    assert found["fitted"]["until"] == found["later"]["since"] < found["later"]["until"]
    assert [found[part]["detection_rate"] for part in ("fitted", "later")] == [1, 0]


def test_tune_says_when_no_setting_keeps_to_the_budget(cli, path, tmp_path):
    options = ("--labels", write_labels(tmp_path / "l.csv", drops=DROPS[:1]), "--budget", "0")
    assert "no setting kept" in cli("tune", path, *options, *PLATEAU).stderr


def test_maintenance_periods_count_as_neither_false_alerts_nor_misses(cli, path, tmp_path):
    labels = write_labels(tmp_path / "l.csv", drops=DROPS[:3])
    period = ("--from", windows()[2][0] - 3600, "--until", windows()[3][1] + 3600)
    cli("silence", path, "--maintenance", *period, "--reason", "planned")
    (found,) = cli.json("evaluate", path, "--labels", labels, *PLATEAU)
    assert (found["events"], found["caught"], found["false_alerts"]) == (2, 2, 0)
