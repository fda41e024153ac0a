from tests.support.hosts import host_file
from tests.support.labelled import make_path
from tests.support.rrds import make_rrd, noisy, row_time, with_outage


def test_the_plateau_format_reports_the_plateau_detectors_events(cli, tmp_path):
    path = make_path(tmp_path / "cern.rrd")
    head, *rows = map(str.split, cli("scan", path, "--format", "plateau").stdout.splitlines())
    assert [row[head.index("NODENAME")][-4:] for row in rows] == ["cern"] * 4
    assert all(row[head.index("trigger_values")].count(",") == 5 for row in rows)


def test_a_period_a_severity_or_a_pattern_chooses_among_the_same_events(cli, tmp_path):
    values, outage = with_outage()
    path = make_rrd(tmp_path / "link.rrd", values)
    (event,) = cli.json("scan", path)
    for kept, options in (
        (True, ["--since", row_time(outage.start + 5)]),
        (False, ["--since", event["end"] + 1]),
        (False, ["--until", event["start"] - 1]),
        (True, ["--severity", event["severity"], "--pattern", event["pattern"]]),
        (False, ["--severity", "critical"]),
        (False, ["--pattern", "frozen"]),
    ):
        assert cli.json("scan", path, *options) == [event] * kept


def test_where_nothing_was_analysed_it_does_not_say_no_events(cli, tmp_path):
    (tmp_path / "junk.rrd").write_text("junk")
    assert cli("scan", tmp_path / "junk.rrd", code=1).stdout == ""
    uptime = host_file("munin", tmp_path / "web1-uptime-uptime-g.rrd", "42", noisy(5))
    assert cli("scan", uptime).stdout.startswith("Every series here is skipped.")


def test_a_watched_series_may_be_named_in_place_of_its_file(site):
    site.add("sw1/a", "sw1/b")
    site.outage()
    site.run()
    label = site.events()[0]["label"]
    assert [event["label"] for event in site.cli.json("scan", label)] == [label]
