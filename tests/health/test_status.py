import pytest

from tests.support.hosts import configured, host_file
from tests.support.rrds import make_rrd, noisy, with_outage


@pytest.fixture
def folder(cli, tmp_path):
    folder = tmp_path / "rrd"
    make_rrd(folder / "down.rrd", with_outage(after_hours=0)[0])
    make_rrd(folder / "fine.rrd", with_outage()[0])
    host_file("collectd", folder / "percent-user.rrd", "value", noisy(70))
    host_file("munin", folder / "web1-uptime-uptime-g.rrd", "42", noisy(5))
    (folder / "bad\x1b.rrd").write_text("junk")
    cli("run", folder, "--jobs", 1, code=1)
    return folder


def test_each_series_has_a_state_and_a_reason(cli, folder):
    rows = cli.json("status")
    expected = [
        ("alerting", "down", "down "),
        ("learning", "percent-user", "too little history"),
        ("normal", "fine", "no lasting change"),
        ("skipped", f"{folder}/bad\x1b.rrd", "failed: this is not an RRD file"),
        ("skipped", "web1 uptime", "an uptime"),
    ]
    for row, (state, label, reason) in zip(rows, expected, strict=True):
        assert (row["state"], row["label"]) == (state, label)
        assert row["reason"].startswith(reason)
    table = cli("status").stdout
    assert table.startswith("Last run: ")
    assert "Files: 5. Errors: 1." in table
    assert "1 alerting, 1 learning, 1 normal, 2 skipped" in table
    assert "\x1b" not in table


def test_filters_narrow_the_list_and_a_deleted_file_is_not_normal(cli, folder):
    assert [row["label"] for row in cli.json("status", "--state", "normal")] == ["fine"]
    (folder / "fine.rrd").unlink()
    assert [row["reason"] for row in cli.json("status", "--file", "fine")] == ["its file is gone"]


def test_before_any_run_it_says_what_to_do(cli):
    assert "rrdwrap run" in cli("status", code=1).stderr


def test_a_file_excluded_since_is_skipped(cli, tmp_path, folder):
    config = configured(tmp_path, 'exclude = "fine.rrd"').file
    (row,) = cli.json("status", "--file", "fine", "--config", config)
    assert (row["state"], row["reason"]) == ("skipped", "the configuration excludes its file")
