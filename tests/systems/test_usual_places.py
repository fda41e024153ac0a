"""Names that need no configuration, because they lie where their system usually keeps them."""

import dataclasses

import pytest

from rrdwrap.config import Config, planner
from rrdwrap.first_run.name_sources import survey_names
from rrdwrap.sources.finding import find_sources
from rrdwrap.systems import load_preset
from tests.support.described import munin_tree, watched
from tests.support.hosts import GUEST, PINGS, configured, host_file

# The RRD file and its data sources, the usual place and a file there, its text, and a name.
SYSTEMS = {
    "smokeping": (
        ("EU/par1.rrd", PINGS),
        ("config", "config"),
        "*** Targets ***\n+ EU\nmenu = Europe\n++ par1\nmenu = Paris\nhost = p.example.com\n",
        "Europe Paris latency",
    ),
    "mrtg": (
        ("sw1_2.rrd", "ds0 ds1"),
        ("mrtg.cfg", "mrtg.cfg"),
        "Target[sw1_2]: 2:secret@sw1\nTitle[sw1_2]: Uplink\n",
        "Uplink in",
    ),
    "proxmox": (
        ("pve2-vm/100", GUEST),
        ("nodes", "nodes/pve1/lxc/100.conf"),
        "hostname: mail\n",
        "mail (CT 100) CPU usage",
    ),
}


@pytest.fixture(params=SYSTEMS)
def name(request, tmp_path, monkeypatch):
    """Moves the system's usual places to `usual` and `etc`, and puts a copy in `elsewhere`."""
    (file, sources), (place, inside), text, name = SYSTEMS[request.param]
    for folder in ("usual", "elsewhere"):
        host_file(request.param, tmp_path / folder / file, sources)
    (tmp_path / "etc" / inside).parent.mkdir(parents=True)
    (tmp_path / "etc" / inside).write_text(text)
    moved = dataclasses.replace(
        load_preset(request.param),
        folders=(f"{tmp_path}/usu*",),
        name_files=(f"{tmp_path}/absent", f"{tmp_path}/etc/{place}"),
    )
    monkeypatch.setattr(planner, "recognise", lambda header, path: moved)
    return name


def test_the_usual_configuration_names_only_the_files_in_the_usual_folder(tmp_path, name):
    assert name in watched(Config(), tmp_path / "usual")
    assert name not in watched(Config(), tmp_path / "elsewhere")


def test_init_tries_it_on_files_elsewhere_and_gives_the_lines_for_it(tmp_path, name):
    found = survey_names(find_sources([tmp_path / "elsewhere"], Config()).files, Config())
    assert "named 1 of 1 file, on 1 host." in found.learned[0]
    assert name in watched(configured(tmp_path, found.tables), tmp_path / "elsewhere")


def test_init_says_what_matters_and_which_files_have_no_name(tmp_path):
    lines = "df.graph_title Disk usage in percent\ndf.a.label /var\ndf.a.warning 92\ndf.shm.label x"
    files = [*munin_tree(tmp_path, lines), host_file("munin", tmp_path / "g/web1-df-b-g.rrd", "42")]
    assert survey_names(list(map(str, files)), Config()).learned == [
        "Munin named 2 of 3 files, on 1 host. You would be told of trouble in 1 series, such as "
        '"web1 disk usage /var". rrdwrap knows the capacity of 1 and the limits of 1. Another 1 '
        "would give only notices, which are not sent. For 1 file, such as web1-df-b-g.rrd, the "
        "name comes from the path. Such files are mostly left over from things that have gone."
    ]
