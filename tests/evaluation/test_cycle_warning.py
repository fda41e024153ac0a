import numpy as np
import pytest

from tests.support.labelled import make_path
from tests.support.rrds import make_rrd, noisy


@pytest.mark.parametrize("command", ["evaluate", "tune"])
def test_scoring_against_the_labeller_warns_of_a_cycle_as_label_does(cli, tmp_path, command):
    phase = np.arange(28 * 48) / 48 % 1
    values = noisy(len(phase)) * np.where((phase > 0.3) & (phase < 0.6), 2.5, 1)
    office = make_rrd(tmp_path / "office.rrd", values, step=1800)
    irregular = make_path(tmp_path / "b.rrd", drops=[(400, 420), (900, 920), (1310, 1330)])
    score = command, "--sweep", "plateau.threshold=0.4"
    warning = cli("label", office).stderr
    assert "28 of its 28 labels mark ordinary peaks" in warning
    assert warning in cli(*score, office, "--labeller").stderr
    assert "ordinary peaks" not in cli(*score, office, "--inject").stderr
    assert "ordinary peaks" not in cli(*score, irregular, "--labeller").stderr
