import numpy as np
import pytest
import rrdtool

from tests.support.rrds import MONDAY, with_outage


@pytest.fixture
def load(cli, tmp_path):
    """Import rows of a time and values, and fetch them back with librrd."""

    def load(rows, *options, headings="time,value"):
        lines = [headings, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "t.csv").write_text("\n".join(lines))
        path = str(tmp_path / "t.rrd")
        load.result = cli("import", tmp_path / "t.csv", "-o", path, *options)
        step = load.step = rrdtool.info(path)["step"]
        load.first = rrdtool.first(path)
        period = (f"--start={load.first - step}", f"--end={rrdtool.last(path) - 1}")
        _, names, stored = rrdtool.fetch(path, "AVERAGE", *period)
        return dict(zip(names, np.array(stored, dtype=float).T, strict=True))

    return load


def test_a_regular_log_is_stored_whole_and_unchanged(load):
    values = np.random.default_rng(1).uniform(-1e9, 1e9, 5000)
    stored = load(zip(MONDAY + 300 * np.arange(5000), values, strict=True))
    assert (load.step, load.first, load.result.stderr) == (300, MONDAY, "")
    np.testing.assert_allclose(stored["value"], values, rtol=1e-14)


@pytest.mark.parametrize("phase", [0, 150, 290])
def test_jitter_neither_merges_nor_blurs_measurements(load, phase):
    times = MONDAY + phase + 300 * np.arange(500) + np.random.default_rng(1).integers(-40, 40, 500)
    assert load(zip(times, range(500), strict=True))["value"].tolist() == list(range(500))
    assert load.step == 300


def test_probes_every_30_to_45_minutes_all_appear_and_leave_no_holes(load):
    times = MONDAY + np.random.default_rng(1).integers(1800, 2700, 300).cumsum()
    stored = load(zip(times, range(300), strict=True))["value"]
    assert load.step == 1800
    assert set(stored) == set(range(300))


def test_a_part_that_was_measured_more_often_keeps_its_resolution(load):
    times = MONDAY + np.cumsum([300] * 70 + [60] * 30)
    assert set(load(zip(times, range(100), strict=True))["value"]) == set(range(100))


def test_a_burst_of_estimates_at_each_run_becomes_one_row(load):
    rows = [(MONDAY + 1800 * run + 0.4 * at, run + at) for run in range(50) for at in range(21)]
    assert load(rows)["value"].tolist() == list(range(10, 60))
    assert load.step == 1800


def test_missed_measurements_stay_unknown(load):
    slots = [0, 1, 2, 4, 5, 6, 7, 50, 51]
    stored = load((MONDAY + 300 * slot, 1) for slot in slots)["value"]
    assert np.flatnonzero(np.isfinite(stored)).tolist() == slots


def test_unsorted_and_repeated_times_are_put_in_order_and_reported(load):
    rows = [(2, 30), (0, 10), (1, 20), (1, 20), (3, 40), (3, 60)]
    assert load((MONDAY + 60 * at, v) for at, v in rows)["value"].tolist() == [10, 20, 30, 50]
    assert "1 repeated time(s) had different values" in load.result.stderr


def test_each_column_of_numbers_becomes_a_source_with_a_legal_name(load):
    rows = [(MONDAY + 60 * at, at, "" if at == 1 else 7, "ok", 3) for at in range(3)]
    stored = load(rows, headings="time,Débit (Mbit/s),a:b,remark,a b")
    assert list(stored) == ["Debit_Mbit_s", "a_b", "a_b_2"]
    np.testing.assert_array_equal(stored["a_b"], [7, np.nan, 7])
    assert "left out column 'remark'" in load.result.stderr


def test_options_choose_the_column_and_the_step(load):
    rows = [(MONDAY + 60 * at, 0, at) for at in range(-2, 8)]
    stored = load(rows, "--column", "B", "--step", "5m", headings="time,a,b")
    assert {name: values.tolist() for name, values in stored.items()} == {"b": [0, 5]}


def test_an_imported_outage_is_found_and_the_file_takes_updates(load, cli, tmp_path):
    values, outage = with_outage(days=8)
    load(zip(MONDAY + 300 * np.arange(len(values)), values, strict=True))
    (event,) = cli.json("scan", tmp_path / "t.rrd")
    assert abs(event["start"] - MONDAY - 300 * outage.start) <= 600
    rrdtool.update(str(tmp_path / "t.rrd"), f"{MONDAY + 300 * len(values)}:42")
    assert cli.json("fetch", tmp_path / "t.rrd")[-1]["value"] == 42


def test_an_existing_file_is_replaced_only_with_force(load, cli, tmp_path):
    load([(MONDAY, 1), (MONDAY + 60, 2)])
    before = (tmp_path / "t.rrd").read_bytes()
    assert "--force" in cli("import", tmp_path / "t.csv", "-o", tmp_path / "t.rrd", code=1).stderr
    assert (tmp_path / "t.rrd").read_bytes() == before
    assert load([(MONDAY, 3), (MONDAY + 60, 4)], "--force")["value"].tolist() == [3, 4]
    cli("import", tmp_path / "t.csv", "-o", tmp_path / "t.csv", "--force", code=2)


def test_times_that_rrdtool_cannot_store_are_refused(cli, tmp_path):
    (tmp_path / "t.csv").write_text("1975-01-01 00:00,1\n1975-01-01 00:05,2\n")
    assert "1980" in cli("import", tmp_path / "t.csv", "-o", tmp_path / "t.rrd", code=1).stderr


def test_a_mistyped_year_is_refused_and_leaves_no_file(cli, tmp_path):
    rows = [f"2024-01-01 00:0{minute},1" for minute in range(5)]
    (tmp_path / "t.csv").write_text("\n".join([*rows, "2042-01-01 00:05,1"]))
    result = cli("import", tmp_path / "t.csv", "-o", tmp_path / "t.rrd", code=1)
    assert "mistyped date" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
