import dataclasses
import subprocess
import sys

import numpy as np
import pytest
import rrdtool

from rrdwrap.rrd import open_rrd
from rrdwrap.run import groups
from rrdwrap.run.groups import advance as group_run
from rrdwrap.sources.finding import is_track
from rrdwrap.store import Database
from rrdwrap.store.events import select_events
from tests.support.network import LINKS, add, loads, path_of, routing_text, write_links
from tests.support.rrds import MUNIN, extend, make_rrd, row_time

OUTAGE = slice(800, 830)
TABLE = add(loads(), OUTAGE, "b_d", 1e7)


class Site:
    """Link files that grow, and the cron job over them."""

    def __init__(self, cli, folder, table=TABLE, settings=""):
        self.cli, self.folder, self.table, self.rows = cli, folder, table, 0
        self.files = write_links(folder / "links", table[:0], archives=MUNIN)
        (folder / "routing.csv").write_text(routing_text())
        self.config, self.track = folder / "rrdwrap.toml", folder / "state/tracks/groups/core.rrd"
        self.configure(f'[[group]]\nname = "core"\nrouting = "routing.csv"\n{settings}')

    def configure(self, text):
        self.config.write_text(f'sources = ["links"]\ndetectors = ["auto"]\n{text}')

    def grow(self, rows):
        for path in self.files:
            extend(path, self.table[self.rows : rows, LINKS.index(path.stem)])
        self.rows = rows

    def run(self, *stops, code=0):
        for rows in stops:
            self.grow(rows)
            state = self.folder / "state"
            result = self.cli("run", "--config", self.config, "--state-dir", state, code=code)
        return result

    def events(self):
        with Database(self.folder / "state") as database:
            return select_events(database, "detector = 'subspace' ORDER BY start")

    def outcome(self):
        """What must not depend on the folder or on when runs happen."""
        events = [dataclasses.replace(each, file="", incident=None) for each in self.events()]
        return events, rrdtool.fetch(
            str(self.track), "AVERAGE", "-s", str(row_time(300)), "-e", str(row_time(self.rows - 2))
        )


@pytest.fixture
def site(cli, tmp_path):
    return Site(cli, tmp_path)


def test_a_shift_in_a_flow_opens_and_closes_an_event_that_names_it(site):
    assert site.run(400, 810).output == ""
    (event,) = site.events()
    assert (event.kind, event.end, event.history) == ("rise", None, False)
    assert (event.start, event.detected_at) == (row_time(800), row_time(802))
    assert (event.evidence["group"], event.evidence["flow"]) == ("core", "b_d")
    assert event.evidence["size"] == pytest.approx(1e7, rel=0.1)
    assert sorted(event.evidence["links"].split(", ")) == path_of("b_d")
    assert event.incident
    site.run(864)
    assert [(each.end, each.outcome) for each in site.events()] == [(row_time(830), "recovered")]


def test_the_track_holds_the_alert_and_the_error_with_its_threshold(site):
    site.run(400, 864)
    with open_rrd(site.track) as track:
        assert is_track(track.header)
    period = ("-s", str(row_time(789)), "-e", str(row_time(838)))
    _, names, rows = rrdtool.fetch(str(site.track), "AVERAGE", *period)
    columns = dict(zip(names, np.array(rows).T, strict=True))
    assert (790 + np.flatnonzero(columns["spe"] > columns["upper"])).tolist() == [*range(800, 830)]
    assert (790 + np.flatnonzero(columns["alert"])).tolist() == [*range(800, 830)]


def test_any_split_into_runs_gives_the_same_events_and_track(cli, tmp_path):
    few, many = Site(cli, tmp_path / "few"), Site(cli, tmp_path / "many")
    few.run(400, 864)
    many.run(10, 287, 288, 289, 500, 792, 800, 801, 802, 803, 803, 829, 831, 835, 864)
    assert few.outcome() == many.outcome()
    assert len(few.events()) == 1


def test_later_rows_change_no_score(cli, tmp_path):
    one = Site(cli, tmp_path / "one")
    other = Site(cli, tmp_path / "other", add(TABLE.copy(), slice(500, None), "a_e", 1e8))
    scores = []
    for each in (one, other):
        each.run(570)
        period = ("-s", str(row_time(300)), "-e", str(row_time(498)))
        scores.append(rrdtool.fetch(str(each.track), "AVERAGE", *period)[2])
    assert scores[0] == scores[1]
    assert None not in scores[0][-1]


def test_a_run_that_dies_after_writing_the_track_loses_and_repeats_nothing(
    cli, tmp_path, monkeypatch
):
    calm, killed = Site(cli, tmp_path / "calm"), Site(cli, tmp_path / "killed")
    calm.run(400, 864)
    killed.run(400)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(group_run.stored, "save_group", lambda *_: 1 / 0)
        killed.run(810)
    killed.run(864)
    assert killed.outcome() == calm.outcome()


def test_a_late_link_is_waited_for_and_a_dead_one_is_not(site):
    site.run(400, 797)
    site.files = site.files[1:]
    site.run(805)
    assert not site.events()
    site.run(815)
    assert [event.detected_at for event in site.events()] == [row_time(802)]


def test_a_link_that_joins_is_learned_from_then_on(site):
    site.configure('[[group]]\nname = "core"')
    site.table = add(loads(), OUTAGE, "e_d", 1e7)
    site.files.pop().unlink()
    site.run(216)
    site.files.append(make_rrd(site.folder / "links/e-d.rrd", start=row_time(215)))
    site.run(500, 864)
    assert [event.evidence["links"] for event in site.events()] == ["e-d"]


def test_a_level_that_lasts_is_adopted(cli, tmp_path):
    site = Site(cli, tmp_path, add(loads(7), slice(800, None), "b_d", 1e8), 'refit = "1d"')
    site.run(500, 1000, 1500, 2016)
    assert [event.outcome for event in site.events()] == ["adopted"]


def test_what_a_first_run_finds_in_the_past_is_history(cli, tmp_path):
    site = Site(cli, tmp_path)
    site.run(864)
    assert [event.history for event in site.events()] == [True]


def test_a_wrong_routing_file_is_reported_and_costs_only_the_flow(site):
    (site.folder / "routing.csv").write_text(routing_text(["x", *LINKS[1:]]))
    assert "routing.csv: it does not match" in site.run(400, 864, code=1).stderr
    assert ["flow" in event.evidence for event in site.events()] == [False]


def test_a_group_that_matches_nothing_says_so_once(site):
    site.configure('[[group]]\nname = "core"\nmatch = "nothing*"')
    assert "fewer than two series" in site.run(10).stderr
    assert site.run(20).stderr == ""


def test_a_group_that_is_removed_is_forgotten_and_its_event_closed(site, monkeypatch):
    site.run(400, 810)
    site.configure("")
    monkeypatch.setattr(groups, "FORGET_AFTER", -1)
    site.run(811)
    assert [event.outcome for event in site.events()] == ["adopted"]
    with Database(site.folder / "state") as database:
        assert not database.query("SELECT 1 FROM group_rows")


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [('name = "../x"', 2, "not allowed"), ('name = "a"\n[[group]]\nname = "a"', 1, "Rename one")],
)
def test_a_name_that_cannot_be_the_tracks_is_refused(site, text, code, message):
    site.configure(f"[[group]]\n{text}")
    assert message in site.run(10, code=code).stderr


def test_scoring_a_group_does_not_import_scipy(site):
    site.grow(570)
    script = (
        "import sys; from rrdwrap.config import load_config; from rrdwrap.run import run;"
        "run(config=load_config(sys.argv[1]).with_options(state_dir=sys.argv[2]), jobs=1);"
        "sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, site.config, site.folder / "state"], check=True)
    assert site.track.exists()
