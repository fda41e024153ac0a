"""Runs the commands of the manual's walkthrough. packaging/check-deb runs its `apt install`."""

import re
import shlex
import time
from pathlib import Path

import numpy as np

from rrdwrap.first_run import survey
from tests.support.listeners import Smtp
from tests.support.rrds import ROWS_PER_DAY, STEP, extend, make_rrd, noisy

WALKTHROUGH = Path(__file__).parents[1] / "docs/walkthrough.md"
DATAFILE = """\
version 2.0.73
lab;web1:load.graph_title Load average
lab;web1:load.load.label load
lab;web1:if_eth0.graph_title eth0 traffic
lab;web1:if_eth0.down.label received
lab;web1:if_eth0.down.cdef down,8,*
lab;web1:if_eth0.down.type DERIVE
lab;web1:if_eth0.up.label bps
lab;web1:if_eth0.up.negative down
"""


def munin_tree(folder):
    """Returns the file of the link. Its rows end a quarter of an hour ago."""
    rows = 14 * ROWS_PER_DAY
    start = int(time.time()) // STEP * STEP - (rows + 3) * STEP
    for name, level in ("load-load-g", 0.8), ("if_eth0-down-d", 5e6):
        path = folder / f"lab/web1-{name}.rrd"
        make_rrd(path, noisy(rows, level), sources=["42"], start=start)
    (folder / "datafile").write_text(DATAFILE)
    return path


def test_the_walkthrough_leads_to_a_test_message_and_an_alert(
    cli, etc, listen, tmp_path, monkeypatch
):
    link, server = munin_tree(tmp_path / "munin"), listen(Smtp()).up()
    monkeypatch.setattr(survey, "usual_places", lambda: ([str(tmp_path / "munin")], []))
    monkeypatch.setenv("RRDWRAP_CONFIG", str(etc / "rrdwrap.toml"))
    monkeypatch.chdir(tmp_path)
    setting_up, _, alerting = WALKTHROUGH.read_text().partition("## 4.")

    def follow(text, example, real):
        lines = re.findall(r"(?m)^    \$ (?:sudo )?rrdwrap (.*)", text.replace(example, real))
        return "".join(cli(*shlex.split(line)).stdout for line in lines)

    said = follow(setting_up, "mail.example.org", f"127.0.0.1:{server.port}")
    assert "Amiss" not in said
    assert len(server.received) == 1

    extend(link, np.zeros(3))
    cli("run")
    subject = re.search(r"Subject: (.*) since", alerting)[1]
    assert server.received[1]["Subject"].startswith(subject)
    (event,) = cli.json("events", "--open")
    follow(alerting, re.search(r"rrdwrap ack (\w+)", alerting)[1], event["incident"])
    assert [ack["comment"] for ack in cli.json("ack")] == ["Carrier called"]
    assert (tmp_path / "outage.png").read_bytes().startswith(b"\x89PNG")
