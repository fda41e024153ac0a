import dataclasses
import io

import pytest

from rrdwrap.analysis import scan
from rrdwrap.events import Event
from rrdwrap.listing.plateau_report import write_plateau_report
from tests.support.hosts import configured
from tests.support.rrds import make_rrd, with_outage

# The figures of a row that SLAC published, whose F1 is 1.69.
FIGURES = {"lastmean": 987.34, "laststdev": 80.7157, "trigmean": 633.01, "trigstdev": 285.5772}
EVENT = Event(file="f", ds="d", detector="plateau", kind="drop", start=0, detected_at=3600)


def report(*events):
    write_plateau_report(out := io.StringIO(), events)
    header, *rows = map(str.split, out.getvalue().splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_columns_are_slacs():
    evidence = FIGURES | {"trigger_values": [600.0, 666.02]}
    first = dataclasses.replace(EVENT, label="node 1", evidence=evidence)
    second = dataclasses.replace(EVENT, id="", detected_at=7200, value=316.505)
    later, row = report(second, first, dataclasses.replace(EVENT, id="", kind="gap"))
    assert " ".join(row.values()) == (
        "node_1 987.34 80.7157 633.01 285.577 35.89 1.69 - "
        "1970-01-01T01:00:00 1970-01-01T00:00:00 60 600,666.02"
    )
    assert (later["%change_prev"], later["F1"]) == ("50.00", "-")


def test_plateaus_own_settings_give_its_report(tmp_path):
    text = """detectors = ["plateau"]
              [parameters.plateau]
              history_length = 1440
              trigger_length = 60
              sensitivity = 2
              threshold = 40"""
    path = make_rrd(tmp_path / "node.rrd", with_outage()[0])
    (row,) = report(*scan([path], configured(tmp_path, text)).events)
    assert float(row["%change"]) == pytest.approx(80, abs=8)
    assert len(row["trigger_values"].split(",")) == 12
    assert scan([path], configured(tmp_path, text.replace("= 40", "= 90"))).events == []
