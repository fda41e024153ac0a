import re
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.support.rrds import MUNIN, ROWS_PER_DAY, make_rrd, noisy, row_time, with_outage


def columns(records, *names):
    return np.array([[record[name] for name in names] for record in records], dtype=float).T


@pytest.fixture
def outage(tmp_path):
    values, rows = with_outage(hours=2)
    values[100:110] = np.nan
    return make_rrd(tmp_path / "link: a.rrd", values), values, rows


def test_bands_add_up_and_only_the_outage_has_high_confidence(cli, outage):
    path, values, rows = outage
    time, low, mid, high, score = columns(
        cli.json("bands", path), "time", "low", "mid", "high", "score"
    )
    np.testing.assert_allclose(low + mid + high, values)
    confident = time[score >= 2]
    assert row_time(rows.start - 48) < confident[0] <= row_time(rows.start)
    assert row_time(rows.stop) <= confident[-1] < row_time(rows.stop + 48)


def test_low_band_exposes_an_event_of_days_under_a_larger_daily_cycle(cli, tmp_path):
    days = np.arange(28 * ROWS_PER_DAY) / ROWS_PER_DAY
    values = noisy(len(days)) + 60 * np.cos(2 * np.pi * days) + 20 * (abs(days - 16) < 2)
    (low,) = columns(cli.json("bands", make_rrd(tmp_path / "a.rrd", values)), "low")
    assert low[16 * ROWS_PER_DAY] == pytest.approx(120, abs=3)
    assert np.ptp(low[2 * ROWS_PER_DAY : 12 * ROWS_PER_DAY]) < 3


def test_mixed_resolutions_are_evened_out_so_that_fine_rows_are_no_anomaly(cli, tmp_path):
    path = make_rrd(tmp_path / "a.rrd", noisy(8 * ROWS_PER_DAY), archives=MUNIN)
    time, score = columns(cli.json("bands", path), "time", "score")
    assert set(np.diff(time)) == {1800}
    assert np.nanmean(score[-96:]) < 1.25
    (time,) = columns(cli.json("bands", path, "--since", row_time(7 * ROWS_PER_DAY)), "time")
    assert set(np.diff(time)) == {300}


def test_png_holds_five_panels(cli, outage, tmp_path):
    assert not cli("bands", outage[0], "-o", tmp_path / "a.png").stdout
    image = (tmp_path / "a.png").read_bytes()
    width, height = int.from_bytes(image[16:20]), int.from_bytes(image[20:24])
    assert height > 5 * 100
    assert len(zlib.decompress(image[41:-16])) in (height * (1 + n * width) for n in (3, 4))


def test_svg_panels_keep_their_own_glyphs(cli, outage, tmp_path):
    cli("bands", outage[0], "-o", tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text()
    assert len(ElementTree.fromstring(text)) == 5
    names = re.findall(r' id="([^"]+)"', text)
    assert len(names) == len(set(names))
    assert set(names) >= set(re.findall(r'href="#([^"]+)"', text)) != set()


@pytest.mark.parametrize("values", [[], [1.0] * 5, [np.nan] * 50])
def test_too_few_rows_are_refused_with_the_remedy(cli, tmp_path, values):
    result = cli("bands", make_rrd(tmp_path / "a.rrd", values), code=2)
    assert "a.rrd" in result.stderr
    assert "longer period" in result.stderr
