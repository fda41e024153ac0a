import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrdwrap_plugins.wavelet import framelet
from rrdwrap_plugins.wavelet.framelet import (
    analyse,
    band_levels,
    decompose,
    deviation_score,
    synthesise,
)


def noise(rows, seed=1):
    return np.random.default_rng(seed).normal(size=rows)


@given(rows=st.integers(1, 3000), levels=st.integers(1, 9), seed=st.integers(0, 99))
def test_reconstruction_is_perfect(rows, levels, seed):
    values = noise(rows, seed)
    np.testing.assert_allclose(synthesise(*analyse(values, levels)), values, rtol=0, atol=1e-13)


def test_high_pass_filters_have_two_three_and_four_vanishing_moments():
    moments = framelet.ANALYSIS[1:] @ np.vander(np.arange(-3, 4), 5, increasing=True)
    assert np.argmax(moments != 0, axis=1).tolist() == [2, 3, 4]


@pytest.mark.parametrize(("degree", "kept"), [(3, True), (4, False)])
def test_low_band_keeps_cubics_but_not_quartics(degree, kept):
    values = np.arange(-50.0, 50) ** degree
    assert np.allclose(decompose(values, (1, 2)).low[20:80], values[20:80], 0, 1e-6) == kept


@pytest.mark.parametrize("rows", [1, 2, 30, 4000])
def test_bands_add_up_to_the_series_and_unknowns_stay_unknown(rows):
    values = 50 + noise(rows)
    values[5::7] = np.nan
    np.testing.assert_allclose(sum(decompose(values, (5, 8))), values)


def test_levels_at_five_minutes_are_the_papers():
    assert (band_levels(300, "hours"), band_levels(300, "days")) == ((3, 5), (5, 8))


@pytest.mark.parametrize(("rows_a_cycle", "band"), [(12, "high"), (288, "mid"), (2016, "low")])
def test_hourly_daily_and_weekly_cycles_each_have_their_band(rows_a_cycle, band):
    values = np.sin(2 * np.pi * np.arange(8065) / rows_a_cycle)
    assert getattr(decompose(values, (5, 8)), band).var() > 0.9 * values.var()


def test_causal_filters_give_the_last_values_of_the_decomposition():
    values = noise(400)
    filters, bands = framelet.causal_filters((3, 5)), decompose(values, (3, 5))
    newest = filters @ values[::-1][: filters.shape[1]]
    np.testing.assert_allclose(newest, [bands.high[-1], bands.mid[-1]])


def test_score_is_the_mean_local_variance_of_the_normalised_bands():
    bands = decompose(noise(500), (3, 5))
    wanted = np.mean([band[182:218].var() / band.var() for band in (bands.high, bands.mid)])
    assert deviation_score(bands, 36)[200] == pytest.approx(wanted)


def test_the_corner_that_mirroring_makes_of_a_slope_lies_within_the_edge():
    bands = decompose(20 * np.sin(2 * np.pi * np.arange(2016) / 288) + noise(2016), (3, 5))
    assert deviation_score(bands, 36)[-1] > 2 > np.nanmax(deviation_score(bands, 36, 32)[-72:])


@pytest.mark.parametrize("level", [0, 0.1, 7e12])
def test_a_constant_scores_zero(level):
    assert not deviation_score(decompose(np.full(300, level), (3, 5)), 36).any()
