import json
import re
import shutil

import numpy as np
import pytest

from tests.support.network import FLOWS, LINKS, add, loads, path_of, routing_text, write_links
from tests.support.rrds import MUNIN, STEP, make_rrd, row_time

SPIKE, SIZE = 500, 2e7
TABLE = add(loads(), SPIKE, "a_d", SIZE)


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("links")
    write_links(folder, TABLE)
    return folder


@pytest.fixture
def folder(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "links")


@pytest.fixture
def routing(tmp_path):
    path = tmp_path / "routing.csv"
    path.write_text(routing_text())
    return path


def assert_diagnosed(records, time=None, size=SIZE):
    (record,) = records
    assert (record["time"], record["flow"]) == (time or row_time(SPIKE), "a_d")
    assert record["size"] == pytest.approx(size, rel=0.05)


def test_json_has_the_time_links_flow_and_size(cli, folder, routing):
    records = cli.json("diagnose", folder, "--routing", routing)
    assert_diagnosed(records)
    assert sorted(records[0]["links"]) == path_of("a_d")


def test_without_routing_the_links_are_still_named(cli, folder):
    (record,) = cli.json("diagnose", folder)
    assert (sorted(record["links"]), record["flow"]) == (path_of("a_d"), None)


def test_the_table_and_the_picture_show_the_anomaly(cli, folder, routing, tmp_path):
    text = cli("diagnose", folder, "--routing", routing, "-o", tmp_path / "r.png").stdout
    assert "2023-11-21 17:45" in text
    assert "Anomalous rows: 1 of 864" in text
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def test_every_flow_has_a_smallest_detectable_size(cli, folder, routing):
    records = cli.json("diagnose", folder, "--routing", routing, "--detectable")
    assert [record["flow"] for record in records] == FLOWS
    assert all(0 < record["smallest"] <= record["smallest_lasting"] for record in records)


def test_links_with_other_steps_are_averaged_onto_the_longest(cli, folder, routing):
    make_rrd(folder / "a-b.rrd", np.repeat(TABLE[:, 0], 5), step=60)
    make_rrd(folder / "b-a.rrd", TABLE[:, 1].reshape(-1, 2).mean(axis=1), step=600)
    records = cli.json("diagnose", folder, "--routing", routing)
    assert_diagnosed(records, row_time(SPIKE) + STEP, SIZE / 2)


def test_constant_empty_and_dead_links_are_named_and_left_out(cli, folder, routing):
    make_rrd(folder / "b-a.rrd", np.full(len(TABLE), 7.0))
    make_rrd(folder / "c-b.rrd", np.full(len(TABLE), np.nan))
    make_rrd(folder / "d-c.rrd", TABLE[:50, 5])
    result = cli("diagnose", folder, "--routing", routing, "--format", "json")
    assert_diagnosed(json.loads(result.stdout))
    assert "constant: b-a" in result.stderr
    assert "most of the period: c-b, d-c" in result.stderr


def test_a_missing_or_damaged_file_is_named_and_the_rest_are_diagnosed(cli, folder, routing):
    (folder / "b-a.rrd").unlink()
    (folder / "c-b.rrd").write_bytes(b"RRD")
    result = cli("diagnose", folder, "--routing", routing, "--format", "json", code=1)
    assert_diagnosed(json.loads(result.stdout))
    assert "these rows: b-a, c-b" in result.stderr
    assert "c-b.rrd" in result.stderr


def test_a_routing_file_that_does_not_match_says_which_names_differ(cli, folder, routing):
    routing.write_text(routing_text(["a-x", *LINKS[1:]]))
    message = cli("diagnose", folder, "--routing", routing, code=2).stderr
    assert "Files without a row: a-b. Rows without a file: a-x." in message


@pytest.mark.parametrize(
    "saved",
    [
        routing_text().replace(",", ";").replace("\n", "\r\n").encode("utf-8-sig"),
        routing_text().replace(",", "\t").encode("utf-16"),
        routing_text().replace(",0", ",").removeprefix("link").encode(),
        routing_text().replace(",1", ",100%").encode(),
        routing_text([f"{link.upper()}.rrd" for link in LINKS]).encode(),
        routing_text().replace("\n", ",checked\n").encode(),
        re.sub(r"(?m)^([^,]+),([^,]+)", r"\2,\1", routing_text()).encode(),
    ],
    ids=["semicolons", "utf-16", "empty cells", "percentages", "file names", "remarks", "order"],
)
def test_routing_as_people_save_it_reads_the_same(cli, folder, routing, saved):
    routing.write_bytes(saved)
    assert_diagnosed(cli.json("diagnose", folder, "--routing", routing))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a-b,1", "a-b,2", "line 2: '2' in column 'a_b' is not a share"),
        ("b-a,0", "b-a,yes", "line 3: 'yes'"),
        ("a-b,1", "a-b,yes", "line 2"),
        ("b-a,", "a-b,", "more than one link is called a-b"),
        (",a_c", ",a_b", "more than one flow is called a_b"),
    ],
)
def test_a_faulty_routing_file_is_refused_with_the_place(cli, folder, routing, old, new, message):
    routing.write_text(routing_text().replace(old, new))
    stderr = cli("diagnose", folder, "--routing", routing, code=2).stderr
    assert message in stderr
    assert "--skip-bad" not in stderr


def test_files_with_several_data_sources_are_chosen_from(cli, tmp_path, routing):
    folder = tmp_path / "both"
    for link, quiet, spiked in zip(LINKS, loads(seed=2).T, TABLE.T, strict=True):
        make_rrd(folder / f"{link}.rrd", np.column_stack([quiet, spiked]), sources=("in", "out"))
    (record,) = cli.json("diagnose", folder)
    assert sorted(record["links"]) == [f"{link}:out" for link in path_of("a_d")]
    assert "such as 'in'" in cli("diagnose", folder, "--routing", routing).stderr
    assert_diagnosed(cli.json("diagnose", folder, "--routing", routing, "--ds", "out"))
    routing.write_text(routing_text([f"{link}:out" for link in LINKS]))
    assert_diagnosed(cli.json("diagnose", folder, "--routing", routing))


def test_a_period_beyond_the_fine_rows_is_diagnosed_from_the_coarse_ones(cli, tmp_path, routing):
    write_links(tmp_path / "munin", add(loads(5), 101, "a_d", 6 * SIZE), archives=MUNIN)
    call = ("diagnose", tmp_path / "munin", "--routing", routing)
    assert cli.json(*call) == []
    assert_diagnosed(cli.json(*call, "--since", row_time(0)), row_time(101))


def test_a_short_period_is_judged_by_the_rows_before_it(cli, folder):
    period = ("--since", row_time(SPIKE - 3), "--until", row_time(SPIKE + 3))
    assert len(cli.json("diagnose", folder, *period)) == 1
    assert cli.json("diagnose", folder, "--since", row_time(SPIKE + 1)) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--rank", "many"], "Choose robust, 3sigma"),
        (["--detectable"], "Add --routing"),
        (["--ds", "nope"], "data source called nope"),
        (["--until", "2001-01-01"], "two or more links"),
        (["--since", "2025-01-01"], "the links end at 2023-11-23"),
    ],
)
def test_a_wrong_call_says_what_to_do(cli, folder, options, message):
    assert message in cli("diagnose", folder, *options, code=2).stderr
