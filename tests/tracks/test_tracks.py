import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rrdtool

from rrdwrap.rrd import open_rrd
from rrdwrap.rrd.writer import Design, new_rrd
from rrdwrap.store import Database
from rrdwrap.tracks.design import ARCHIVES, DETAIL_ARCHIVES, archives_of
from rrdwrap.tracks.track import track_path
from tests.support.outcome import assert_same_outcome, track_rows
from tests.support.rrds import (
    MONDAY,
    MUNIN,
    ROWS_PER_DAY,
    STEP,
    extend,
    make_rrd,
    noisy,
    with_outage,
)

VALUES, OUTAGE = with_outage()


@pytest.fixture
def source(cli, tmp_path):
    cli("run", path := make_rrd(tmp_path / "a.rrd", VALUES))
    return path


@pytest.fixture
def track(source, state):
    return Path(track_path(str(state), str(source), "value"))


def test_a_track_is_a_small_ordinary_rrd_on_the_sources_rows(cli, source, track):
    (event,) = cli.json("events")
    end = rrdtool.last(str(source))
    assert rrdtool.last(str(track)) == end
    assert track.stat().st_size < 180 * 1024
    (start, _, step), names, rows = rrdtool.fetch(
        str(track), "AVERAGE", f"-s{end - 86400}", f"-e{end - 1}"
    )
    assert step == 300
    assert names == (
        "alert",
        "score",
        "expected",
        "lower",
        "upper",
        "plateau",
        "hw",
        "dta",
        "severity",
    )
    times, rows = start + step * np.arange(1, len(rows) + 1), np.array(rows, dtype=float)
    assert times[rows[:, 0] == 1][0] == event["start"]
    assert (rows[:, 1].max(), rows[-1, 0]) == (event["score"], 0)
    assert ((rows[:, 3] < rows[:, 2]) & (rows[:, 2] < rows[:, 4])).all()


def test_an_alert_survives_consolidation(cli, source, track):
    end = extend(source, noisy(3 * ROWS_PER_DAY, seed=3))
    cli("run", source)
    for resolution in 1800, 7200, 86400:
        period = f"-s{MONDAY + 2 * 86400}", f"-e{end // 86400 * 86400}"
        (_, _, step), _, rows = rrdtool.fetch(str(track), "MAX", f"-r{resolution}", *period)
        assert (step, max(row[0] or 0 for row in rows)) == (resolution, 1)


@pytest.mark.parametrize("new_rows", [0, 3])
@pytest.mark.parametrize("harm", ["delete", "truncate", "overwrite", "dump and restore"])
def test_a_lost_track_is_rebuilt(cli, source, track, state, tmp_path, harm, new_rows):
    shutil.copytree(state, tmp_path / "undisturbed")
    if harm == "delete":
        shutil.rmtree(state / "tracks")
    elif harm == "dump and restore":
        subprocess.run(["rrdtool", "dump", track, tmp_path / "a.xml"], check=True)
        subprocess.run(["rrdtool", "restore", "-f", tmp_path / "a.xml", track], check=True)
    else:
        track.write_bytes(track.read_bytes()[:9000] if harm == "truncate" else b"x" * 200_000)
    extend(source, noisy(new_rows))
    for folder in state, tmp_path / "undisturbed":
        assert cli("run", source, "--state-dir", folder).output == ""
    assert_same_outcome(state, tmp_path / "undisturbed")


def test_another_detector_gets_a_column_and_the_past_is_kept(cli, source, state):
    before = track_rows(state, source, archive=2)[1]
    cli("run", source, "--detector", "auto", "--detector", "ks", "--detector", "dta")
    after = track_rows(state, source, archive=2)[1]
    assert list(after)[5:] == ["ks", "dta", "severity"]
    for name in "alert", "dta":
        np.testing.assert_array_equal(after[name], before[name])


def test_a_track_of_a_newer_format_is_refused_and_kept(cli, source, track):
    with open_rrd(track) as rrd:
        mark_at = rrd.layout.shape.parameters_at
    data = bytearray(track.read_bytes())
    data[mark_at] = 3
    track.write_bytes(data)
    assert "format 3 is newer" in cli("run", source, code=1).stderr
    assert track.read_bytes() == data


def shown(state, source, name, archive=0):
    times, columns = track_rows(state, source, archive=archive)
    return dict(zip(times.tolist(), columns[name].tolist(), strict=True))


def test_an_event_is_painted_from_its_start_at_its_highest_severity(cli, state, tmp_path):
    path = make_rrd(tmp_path / "a.rrd", VALUES[: OUTAGE.start])
    cli("run", path)
    newest = []
    for level, rows in (50, 30), (0, 6), (100, 60):
        extend(path, noisy(rows, level))
        cli("run", path)
        columns = track_rows(state, path)[1]
        newest.append((columns["alert"][-1], columns["severity"][-1]))
    assert newest == [(1, 2), (1, 3), (0, 0)]
    (event,) = cli.json("events")
    for archive, (function, steps, _) in enumerate(ARCHIVES):
        for end, severity in shown(state, path, "severity", archive).items():
            share = np.mean([event["start"] <= end - STEP * n < event["end"] for n in range(steps)])
            if end > MONDAY + 86400:
                assert severity == pytest.approx(3 * (share > 0 if function == "MAX" else share))


def test_a_gap_has_a_severity_and_no_alert(cli, source, state):
    extend(source, [np.nan] * 12)
    cli("run", source)
    columns = track_rows(state, source)[1]
    assert (columns["severity"][-13:] > 0).tolist() == [False] + [True] * 12
    assert not columns["alert"][-13:].any()


@pytest.mark.parametrize("how", ["tune", "resize"])
def test_a_track_that_someone_lengthens_stays_so(cli, source, track, state, tmp_path, how):
    before = shown(state, source, "expected")
    change = ("RRA#0:+400", "RRA:AVERAGE:0.5:288:400") if how == "tune" else ("0", "GROW", "400")
    subprocess.run(["rrdtool", how, track, *change], cwd=tmp_path, check=True)
    if how == "resize":
        (tmp_path / "resize.rrd").rename(track)
    size = track.stat().st_size
    for _ in range(2):
        extend(source, noisy(3))
        assert cli("run", source).output == ""
    assert track.stat().st_size == size
    assert before.items() <= shown(state, source, "expected").items()


def test_a_change_to_a_track_that_cannot_be_kept_gets_a_note(cli, source, track):
    rrdtool.tune(str(track), "RRA:MIN:0.5:6:100")
    assert "were not kept" in cli("run", source).stderr
    assert cli("run", source).output == ""


def test_a_track_of_version_1_keeps_its_rows_and_gains_a_severity(cli, source, track, state):
    with open_rrd(track) as new:
        times, rows = new.fetch(new.header.archives[0])
        design = Design(STEP, new.header.names[:-1], ARCHIVES, 1)
    wanted = rows[:, -1].copy()
    rows[np.flatnonzero(rows[:, 0])[:3], 0] = 0  # it showed an event from its detection
    with new_rrd(str(track), design, 0) as old:
        old.append(int(times[0]), rows[:, :-1].copy())
    assert cli("run", source).output == ""
    columns = track_rows(state, source)[1]
    np.testing.assert_array_equal(columns["expected"], rows[:, 2])
    np.testing.assert_array_equal(columns["severity"], wanted)
    np.testing.assert_array_equal(columns["alert"], wanted > 0)


def tracked(state):
    return sorted(path.parent.name for path in state.rglob("*.rrd"))


def test_a_detail_has_a_track_from_its_first_event_or_by_a_setting(cli, state, tmp_path):
    paths = [make_rrd(tmp_path / "rrd" / f"{name}.rrd", VALUES) for name in "abc"]
    config = tmp_path / "c.toml"
    rule = '[[rule]]\nmatch = "*"\nrole = "detail"\n'
    config.write_text(f'{rule}[[rule]]\nmatch = "c.rrd"\ntracks = true')
    run = "run", tmp_path / "rrd", "--config", config
    cli(*run)
    assert tracked(state) == ["c"]
    config.write_text(rule)
    for level in 0, 100:
        for path in paths:
            last = extend(path, noisy(12, level if path.stem == "a" else 100))
        cli(*run)
    assert tracked(state) == ["a", "c"]
    for path in paths[0], paths[2]:
        assert not np.isnan(shown(state, path, "expected")[last - 86400])
        assert track_rows(state, path)[0][-1] == last


def archives(state, source):
    with open_rrd(track_path(str(state), str(source), "value")) as track:
        return archives_of(track.header)


def test_a_details_track_is_short_and_one_that_exists_stays_as_it_is(cli, state, tmp_path):
    paths = [make_rrd(tmp_path / "rrd" / f"{name}.rrd", VALUES) for name in "ab"]
    cli("run", paths[0])
    config = tmp_path / "c.toml"
    for level, setting in (100, ""), (0, ""), (100, ""), (100, "tracks = true"):
        config.write_text(f'[[rule]]\nmatch = "*"\nrole = "detail"\n{setting}')
        for path in paths:
            last = extend(path, noisy(12, level))
        assert cli("run", tmp_path / "rrd", "--config", config).output == ""
    assert [archives(state, path) for path in paths] == [ARCHIVES, DETAIL_ARCHIVES]
    (times, long), (_, short) = (track_rows(state, path) for path in paths)
    assert times[-1] == last
    assert long.keys() == short.keys()
    np.testing.assert_array_equal(short["alert"][-48:], long["alert"][-48:])
    assert short["alert"][-48:].any()


def disk_use(folder):
    return sum(-(-path.stat().st_size // 4096) for path in folder.rglob("*"))


def test_a_munin_tree_outweighs_its_state_when_every_detail_has_a_track(cli, state, tmp_path):
    """A real master had 1 main series, 6 details and 16 files to skip in every 23."""
    roles = ["main"] + ["detail"] * 6 + ["copy"] * 16
    paths = [
        make_rrd(tmp_path / "rrd" / f"{role}{number}.rrd", VALUES, archives=MUNIN)
        for number, role in enumerate(roles)
    ]
    config = tmp_path / "c.toml"
    config.write_text("".join(f'[[rule]]\nmatch = "{r}*"\nrole = "{r}"\n' for r in set(roles)))
    run = "run", tmp_path / "rrd", "--config", config
    cli(*run)
    for path in paths:
        extend(path, noisy(12, 0))
    cli(*run)
    assert len(tracked(state)) == 7
    # The empty tables of a database weigh nothing in a whole tree.
    with Database(state) as database:
        ((learned,),) = database.query("SELECT sum(length(state)) FROM states")
    assert disk_use(state / "tracks") + learned / 4096 < 0.9 * disk_use(tmp_path / "rrd")


def test_a_file_that_stopped_long_before_the_rest_is_free_until_it_moves(cli, state, tmp_path):
    old = make_rrd(tmp_path / "rrd" / "old.rrd", VALUES)
    make_rrd(tmp_path / "rrd" / "new.rrd", VALUES, start=MONDAY + 31 * 86400)
    cli("run", old.parent)
    assert tracked(state) == ["new"]
    assert len(cli.json("events", "--kind", "drop")) == 2
    with Database(state) as database:
        assert database.query("SELECT count(*) FROM states") == [(1,)]
    extend(old, noisy(2 * ROWS_PER_DAY))
    assert cli("run", old.parent).output == ""
    assert tracked(state) == ["new", "old"]
