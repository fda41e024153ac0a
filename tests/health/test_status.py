import os
from pathlib import Path

import numpy as np
import pytest

from rrdwrap.cli.commands import status as status_command
from tests.support.clock import Clock
from tests.support.history import event_at, record
from tests.support.hosts import configured, host_file
from tests.support.rrds import ROWS_PER_DAY, extend, make_rrd, noisy


@pytest.fixture
def mixed(site):
    site.add("down", "fine")
    site.outage("down")
    site.add("young", values=noisy(70))
    host_file("munin", site.rrds / "web1-uptime-uptime-g.rrd", "42", noisy(5))
    (site.rrds / "bad\x1b.rrd").write_text("junk")
    return site


@pytest.fixture
def clock(site, monkeypatch):
    """It stands at the files' newest row, once `catch_up` is called."""
    clock = Clock(monkeypatch, site.now)
    clock.catch_up = lambda: clock.sleep(site.now - clock.now)
    return clock


def run(site, clock, code=0):
    clock.catch_up()
    site.run(code=code)
    return {row["label"]: row for row in site.cli.json("status", "--config", site.config)}


def amiss(site):
    lines = site("status").stdout.splitlines()
    return "\n".join(line for line in lines if line.startswith("Amiss: "))


def test_each_series_has_a_state_and_a_reason(cli, mixed, clock):
    rows = run(mixed, clock, code=1).values()
    expected = [
        ("alerting", "down", "down "),
        ("learning", "young", "too little history"),
        ("normal", "fine", "no lasting change"),
        ("skipped", f"{mixed.rrds}/bad\x1b.rrd", "failed: this is not an RRD file"),
        ("skipped", "web1 uptime", "an uptime"),
    ]
    for row, (state, label, reason) in zip(rows, expected, strict=True):
        assert (row["state"], row["label"]) == (state, label)
        assert row["reason"].startswith(reason)
    table = cli("status").stdout
    assert table.startswith("Last run: ")
    assert "Files: 5. Errors: 1." in table
    assert "1 alerting, 1 learning, 1 normal, 2 skipped. Alerting by severity: 1 warning." in table
    assert "Amiss: 1 file cannot be read or analysed" in table
    assert "\x1b" not in table
    released = "file,ds,label,state,reason,last_sample,last_run,"
    assert cli("status", "--format", "csv").stdout.startswith(released)


def test_filters_narrow_the_list_and_a_deleted_file_is_not_normal(cli, tmp_path, mixed, clock):
    run(mixed, clock, code=1)
    assert [row["label"] for row in cli.json("status", "--state", "normal")] == ["fine"]
    config = configured(tmp_path, 'exclude = "fine.rrd"').file
    (row,) = cli.json("status", "--file", "fine", "--config", config)
    assert (row["state"], row["reason"]) == ("skipped", "the configuration excludes its file")
    mixed.files["fine"].unlink()
    assert [row["reason"] for row in cli.json("status", "--file", "fine")] == ["its file is gone"]


def test_a_series_without_values_is_never_normal_or_learning(site, clock):
    site.add("overrun")
    site.add("empty", values=np.full(ROWS_PER_DAY, np.nan))
    make_rrd(site.rrds / "dead.rrd", noisy(70))
    rows = run(site, clock)
    states = {label: row["state"] for label, row in rows.items()}
    assert states == {"empty": "no-data", "overrun": "normal", "dead": "long-dead"}
    assert 'rrdwrap_series{state="long-dead"} 1\n' in site("metrics").stdout
    for count in 1, 7 * ROWS_PER_DAY, 30 * ROWS_PER_DAY:
        for path in site.files.values():
            extend(path, np.full(count, np.nan))
        site.now += count * 300
        row = run(site, clock)["overrun"]
        assert row["state"] in ("alerting", "no-data")
        assert "no data" in row["reason"] or "no value" in row["reason"]


@pytest.mark.parametrize(("value", "state_now"), [(0, "unrecovered"), (100, "normal")])
def test_an_outage_that_was_closed_is_not_normal_while_it_goes_on(
    site, clock, state, value, state_now
):
    site.add("port", values=noisy(4 * ROWS_PER_DAY, 100))
    extend(site.files["port"], [value])
    event = event_at(1, str(site.files["port"]), None, -1, pattern="outage", worst=0)
    run(site, clock)
    record(state, [event.closed(site.now, "adopted", "expired")])
    assert site.cli.json("status")[0]["state"] == state_now


def test_before_any_run_it_says_what_to_do(cli):
    result = cli("status", code=1)
    assert "rrdwrap run" in result.stderr
    assert "No channel is set" in result.stdout


def test_each_thing_that_is_amiss_is_named_with_its_remedy(site, hook, clock, monkeypatch):
    site.add()
    run(site, clock)
    assert f"Schedule it with `rrdwrap init --yes --config {site.config}`" in amiss(site)
    monkeypatch.setattr(status_command, "is_scheduled", lambda config: True)
    assert amiss(site).startswith("Amiss: No channel is set")
    site.configure({"type": "webhook", "url": hook.url})
    run(site, clock)
    assert amiss(site) == ""
    with monkeypatch.context() as patch:
        patch.setattr(os, "statvfs", lambda path: os.statvfs_result([4096, 4096, *[9] * 8]))
        assert "short of space, with 36.9 kB free" in amiss(site)
    hook.down()
    site.outage()
    run(site, clock)
    assert "Channel webhook fails, with 1 message waiting" in amiss(site)
    clock.sleep(3 * 3600)
    assert "No run has finished for 3h" in amiss(site)
    site.run()
    assert "No file has been updated since" in amiss(site)


@pytest.fixture
def named(site, clock):
    """Two hosts that share their first name, and a series that a rule has renamed."""
    site.add("a/load", "b/load", "c/load")
    hosts = {"a": "web1.example.org", "b": "web1.example.com", "c": "db1.example.org"}
    rules = "".join(f'[[rule]]\nmatch = "{key}/load"\nhost = "{hosts[key]}"\n' for key in hosts)
    for label in "old name", "new name":
        site.configure(top=f'{rules}label = "{label}"\ncapacity = 2000\ncritical = 1900')
        run(site, clock)
    site.outage("a/load", "c/load")
    run(site, clock)
    return site


def test_each_description_is_shown_and_a_former_name_still_fits(cli, named):
    (row,) = cli.json("status", "old name")
    about = row["description"]
    assert (row["label"], row["host"], row["role"]) == ("new name", "db1.example.org", "main")
    assert (about["capacity"], about["critical"]) == (2000, {"low": None, "high": 1900})
    assert "old name" in about["former_names"]
    assert [event["label"] for event in named.events("--file", "old name")] == ["new name"]
    page = (Path(__file__).parents[2] / "docs/reference/status.md").read_text()
    assert [key for key in (*row, *about) if f"`{key}`" not in page] == []


def test_a_check_is_for_exactly_one_host_or_else_unknown(cli, named):
    for host, code in {"DB1": 1, "web1.example.org": 1, "web1.example.com": 0, "db": 3}.items():
        cli("check", "--by-severity", "--host", host, code=code)
    assert "Give its whole name" in cli("check", "--host", "web1", code=3).stdout
