import re

import numpy as np
import pytest

from tests.support.clock import Clock
from tests.support.hosts import PINGS, configured, host_file
from tests.support.rrds import make_rrd, row_time, with_outage

VALUES, OUTAGE = with_outage()
SPIKE, UNKNOWN = OUTAGE.start - 200, OUTAGE.start - 100
VALUES[SPIKE], VALUES[UNKNOWN] = 500, np.nan
DURING = row_time(OUTAGE.stop - 5)


@pytest.fixture
def path(tmp_path):
    return make_rrd(tmp_path / "link.rrd", VALUES)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (3, "No alert: it was still learning what is usual, and had seen only 20m"),
        (
            SPIKE,
            "No alert: it had left its usual range.*The value was 500, which is [34]\\d\\d % above",
        ),
        (UNKNOWN, "No alert: the value was unknown"),
        (OUTAGE.start - 5, "No alert: the value was within its usual range"),
        (OUTAGE.start + 1, "Alert \\w+ later: a drop"),
        (OUTAGE.stop - 5, "Alert: a drop.*[78]\\d % below the expected.*It recovered"),
        (len(VALUES) + 50, "no row for that time"),
    ],
)
def test_each_kind_of_moment_is_explained_with_or_without_a_run(cli, state, path, row, words):
    assert re.search(words, cli("explain", path, "--at", row_time(row)).stdout, re.DOTALL)
    assert not state.exists()
    cli("run", path)
    assert re.search(words, cli("explain", path, "--at", row_time(row)).stdout, re.DOTALL)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('direction = "rise"', "only a rise is bad"),
        ('min_change = "95%"', "min_change is 95 %"),
        ('min_duration = "9h"', "min_duration is 9h"),
    ],
)
def test_a_setting_that_held_an_alert_back_is_named(cli, tmp_path, path, text, words):
    config = configured(tmp_path, text).file
    assert words in cli("explain", path, "--at", DURING, "--config", config).stdout


def test_the_record_wins_unless_other_options_are_asked_about(cli, path):
    cli("run", path, "--detector", "plateau")
    (event,) = cli.json("events")
    assert event["id"] in cli("explain", path, "--at", DURING).stdout
    other = cli("explain", path, "--at", DURING, "--detector", "auto").stdout
    assert event["id"] not in other
    assert "what one would find" in other


def test_a_skipped_or_misspelt_data_source_is_explained(cli, tmp_path):
    path = host_file("smokeping", tmp_path / "a.rrd", PINGS)
    assert "skipped (an uptime)" in cli("explain", path, "--ds", "uptime").stdout
    assert "Did you mean 'median'?" in cli("explain", path, "--ds", "medain", code=2).stderr


def test_maintenance_is_given_as_the_reason(cli, path):
    cli("run", path)
    period = ["--from", row_time(SPIKE - 5), "--until", row_time(SPIKE + 5)]
    cli("silence", "add", "link", *period, "--maintenance", "--reason", "recabling")
    assert "marked as maintenance" in cli("explain", path, "--at", row_time(SPIKE)).stdout


def test_a_file_that_has_stopped_is_explained_and_alerting(cli, path, monkeypatch):
    clock = Clock(monkeypatch, row_time(len(VALUES)))
    cli("run", path)
    clock.sleep(3 * 3600)
    cli("run", path)
    assert "Alert: the file had stopped" in cli("explain", path).stdout
    assert [row["state"] for row in cli.json("status")] == ["alerting"]


def test_an_old_newest_row_is_not_passed_off_as_the_present(cli, path, monkeypatch):
    clock = Clock(monkeypatch, row_time(len(VALUES) - 1))
    assert "newest row" not in cli("explain", path).stdout
    clock.sleep(40 * 86400)
    assert "That is its newest row, and 40d old." in cli("explain", path).stdout
