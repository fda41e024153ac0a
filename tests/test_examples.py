import re
import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"


def example(name, *arguments):
    call = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.run(call, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_the_demo_finds_its_five_troubles_and_the_examples_read_its_files(tmp_path):
    output = example("demo.py", tmp_path)
    assert "not real measurements" in output
    for row in "critical +outage", "warning +filling", "notice +shift":
        assert re.search(row, output)
    assert (tmp_path / "uplink.png").read_bytes().startswith(b"\x89PNG")
    events = example("find_events.py", tmp_path / "rrd").splitlines()
    assert [line.split()[-3] for line in events] == ["rise", "rise", "drop", "drop", "gap"]
    lines = example("read_and_detect.py", tmp_path / "rrd" / "router" / "uplink.rrd")
    assert re.match(r"traffic_in: \d+ samples, median \S+, [1-9]\d* flagged", lines)
