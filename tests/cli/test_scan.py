from tests.support.labelled import make_path


def test_the_plateau_format_reports_the_plateau_detectors_events(cli, tmp_path):
    path = make_path(tmp_path / "cern.rrd")
    head, *rows = map(str.split, cli("scan", path, "--format", "plateau").stdout.splitlines())
    assert [row[head.index("NODENAME")][-4:] for row in rows] == ["cern"] * 4
    assert all(row[head.index("trigger_values")].count(",") == 5 for row in rows)
