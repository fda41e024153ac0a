import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.errors import UsageError
from rrdwrap.network import diagnose_table
from rrdwrap.network.fit import fit_plain
from rrdwrap.network.spikes import Spikes
from rrdwrap.network.subspace import q_statistic
from tests.support.network import FLOWS, LINKS, ROUTING, add, loads, path_of


def found(table, **options):
    return {each.row: each for each in diagnose_table(table, ROUTING, **options).anomalies}


def flows(anomaly):
    return {FLOWS[flow]: size for flow, size in anomaly.flows.items()}


@pytest.mark.parametrize("variances", [np.ones(20), 0.7 ** np.arange(12), np.ones(1)])
def test_gaussian_rows_exceed_q_about_as_often_as_the_confidence_says(variances):
    rows = np.random.default_rng(1).standard_normal((100_000, len(variances)))
    assert 0.006 < np.mean(rows**2 @ variances > q_statistic(variances, 0.99)) < 0.012


def test_q_stays_near_the_true_limit_where_one_axis_dwarfs_many():
    variances = np.array([1, *[0.02] * 100])  # h is negative
    rows = np.random.default_rng(1).standard_normal((30_000, len(variances)))
    assert q_statistic(variances, 0.99) == pytest.approx(
        np.quantile(rows**2 @ variances, 0.99), 0.2
    )


def test_the_plain_fit_is_the_papers_projection():
    table = loads()
    centred = table - table.mean(axis=0)
    normal = np.linalg.svd(centred, full_matrices=False)[2][:2].T
    expected = ((centred - centred @ normal @ normal.T) ** 2).sum(axis=1)
    np.testing.assert_allclose(fit_plain(table, 2).spe(table), expected, rtol=1e-6)


def test_the_three_sigma_rule_stops_at_the_first_axis_with_a_spike():
    assert diagnose_table(add(loads(), 100, "a_b", 1e7), rank="3sigma").rank == 1
    assert diagnose_table(add(loads(), 100, "a_e", 2e8), rank="3sigma").rank == 0


def test_ordinary_traffic_raises_almost_nothing():
    assert sum(len(found(loads(7, seed))) for seed in range(3)) <= 3


@settings(max_examples=20)
@given(st.sampled_from(FLOWS), st.integers(0, 863), st.sampled_from([-3e6, 4e6, 1e9]))
def test_a_spike_in_any_flow_is_found_named_and_sized(flow, row, size):
    anomaly = found(add(loads(), row, flow, size))[row]
    assert flows(anomaly) == {flow: pytest.approx(size, rel=0.25)}
    assert LINKS[next(iter(anomaly.links))] in path_of(flow)


@pytest.mark.parametrize("rank", ["robust", 1])
def test_the_links_named_are_those_on_the_path(rank):
    anomaly = found(add(loads(), 300, "b_e", 8e6), rank=rank)[300]
    assert {LINKS[link] for link in anomaly.links} == set(path_of("b_e"))


@pytest.mark.parametrize(
    "sizes",
    [{"a_c": 2e7, "e_d": -1e7}, {"a_d": 3e7, "a_b": 1e7}, {"a_b": 3e7, "d_e": 2e7, "e_b": 1e7}],
)
def test_an_anomaly_in_several_flows_names_each_with_its_size(sizes):
    table = loads()
    for flow, size in sizes.items():
        add(table, 400, flow, size)
    assert flows(found(table)[400]) == pytest.approx(sizes, rel=0.1)


def test_a_huge_anomaly_hides_neither_itself_nor_a_small_one_but_spoils_the_plain_fit():
    table = add(add(loads(), slice(200, 224), "a_c", 5e8), 600, "a_c", 5e6)
    anomalies = found(table)
    assert set(anomalies) == {*range(200, 224), 600}
    assert flows(anomalies[210]) == {"a_c": pytest.approx(5e8, rel=0.02)}
    assert 600 not in found(table, rank=2)


def test_a_new_level_is_listed_once_with_its_end_unless_every_row_is_wanted():
    table = add(loads(7), slice(1000, 1288), "c_e", 2e7)
    (anomaly,) = found(table).values()
    assert (anomaly.row, anomaly.last_row) == (1000, 1287)
    assert flows(anomaly) == {"c_e": pytest.approx(2e7, rel=0.1)}
    assert set(found(add(loads(), slice(100, 160), "c_e", 2e7), every_row=True)) >= {
        *range(100, 160)
    }


def test_a_change_that_no_flow_fits_is_reported_as_poorly_explained():
    table = add(loads(), 200, "a_c", 1e7)
    add(table, 400, "e_a", 1e7)
    fits, misfits = diagnose_table(table, ROUTING[:, :4]).anomalies
    assert misfits.explained < 0.3 and fits.explained > 0.95


def wandering():
    """Flows that drift by far more in a day than from row to row, as real ones do."""
    steps = np.random.default_rng(2).normal(0, 1e5, (864, len(FLOWS)))
    return loads() + steps.cumsum(axis=0) @ ROUTING.T


@pytest.mark.parametrize("routing", [ROUTING, None])
@pytest.mark.parametrize("length", [2, 3, 12, 40])
def test_a_shift_in_drifting_traffic_is_found_and_its_end_is_no_anomaly(length, routing):
    table = add(wandering(), slice(400, 400 + length), "b_d", 5e6)
    anomalies = diagnose_table(table, routing).anomalies
    assert (anomalies[0].row, anomalies[0].last_row) == (400, 399 + length)
    assert anomalies[-1].row < 400 + length
    assert {LINKS[link] for link in anomalies[0].links} == set(path_of("b_d"))


def test_a_strong_shift_of_an_hour_has_every_row_listed():
    anomalies = found(add(wandering(), slice(400, 412), "b_d", 2e7))
    assert list(anomalies) == list(range(400, 412))
    assert all(flows(each)["b_d"] == pytest.approx(2e7, rel=0.2) for each in anomalies.values())


@pytest.mark.parametrize("flow", ["c_e", "b_a"])
@pytest.mark.parametrize("length", [1, 6])
def test_an_anomaly_inside_a_new_level_is_listed_and_sized_on_its_own(flow, length):
    table = add(add(loads(7), slice(1000, 1288), "c_e", 2e7), slice(1100, 1100 + length), flow, 5e6)
    anomalies = found(table)
    assert set(anomalies) <= {1000, *range(1100, 1100 + length)}
    assert flows(anomalies[1100]) == {flow: pytest.approx(5e6, rel=0.15)}


@pytest.mark.parametrize("rank", ["robust", 1])
def test_twice_the_smallest_size_is_always_found_and_a_tenth_is_not(rank):
    table = loads()
    smallest = diagnose_table(table, ROUTING, rank=rank).smallest
    rows = 20 + 40 * np.arange(len(FLOWS))
    for factor, expected in ((2, len(rows)), (0.1, 0)):
        spiked = table.copy()
        spiked[rows] += factor * (smallest * ROUTING).T
        assert len(set(rows) & set(found(spiked, rank=rank))) == expected


def test_gaps_raise_nothing_and_hide_nothing():
    table = add(loads(), 500, "a_e", 1e7)
    table[np.random.default_rng(1).random(table.shape) < 0.05] = np.nan
    table[100:350, 2], table[700:720], table[500, LINKS.index("b-c")] = np.nan, np.nan, np.nan
    result = diagnose_table(table, ROUTING)
    assert [anomaly.row for anomaly in result.anomalies] == [500]
    assert flows(result.anomalies[0]) == {"a_e": pytest.approx(1e7, rel=0.1)}
    assert np.isnan(result.scores[700:720]).all()


@pytest.mark.parametrize("factor", [1e-12, 1e9])
def test_the_unit_changes_nothing(factor):
    table = add(loads(), 500, "a_e", 1e7)
    expected = diagnose_table(table).scores
    np.testing.assert_allclose(diagnose_table(table * factor).scores, expected, rtol=1e-5)


def test_links_that_are_noiseless_or_copies_of_each_other_raise_only_the_spike():
    wave = 100 + 30 * np.sin(np.arange(900) / 46)
    table = np.column_stack([wave, wave, 2 * wave, np.full(900, 5.0)])
    table[300, 3] = 50
    assert [(each.row, list(each.links)) for each in diagnose_table(table).anomalies] == [
        (300, [3])
    ]


def test_more_links_than_rows_raise_only_the_spike():
    table = np.random.default_rng(1).normal(100, 1, (100, 150))
    table[40, :3] += 30
    (anomaly,) = diagnose_table(table).anomalies
    assert (anomaly.row, set(anomaly.links)) == (40, {0, 1, 2})


def test_a_spikes_error_is_the_length_of_its_jump_on_the_shrunken_axes():
    table = add(loads(1), slice(100, 103), "a_e", 1e7)
    spikes = Spikes.measure(table, ROUTING[:, :0], 0.999)
    jump = table[97] - np.median(table[95:100], axis=0) - spikes.surroundings.model.mean
    deviation = spikes.deviation(97)
    assert spikes.scores[97] == pytest.approx(((deviation.axes @ jump) ** 2).sum() / deviation.q)


@pytest.mark.parametrize(
    ("table", "rank", "message"),
    [
        (np.ones((100, 3)), "robust", "two or more links"),
        (loads()[:20], "robust", "only 20 rows"),
        (loads(), 8, "Choose 0 to 7"),
    ],
)
def test_too_little_to_fit_is_refused(table, rank, message):
    with pytest.raises(UsageError, match=message):
        diagnose_table(table, rank=rank)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.1, 0.4]), st.sampled_from([ROUTING, None]))
def test_any_mix_of_shifts_and_gaps_gives_whole_findings(seed, unknown, routing):
    random, table = np.random.default_rng(seed), loads(0.5, seed)
    for first, length in random.integers(1, (len(table), 20), (4, 2)):
        add(table, slice(first, first + length), random.choice(FLOWS), random.normal(0, 5e7))
    table[random.random(table.shape) < unknown] = np.nan
    for anomaly in diagnose_table(table, routing).anomalies:
        assert anomaly.row <= anomaly.last_row < len(table) and anomaly.score > 1
        assert anomaly.links and np.isfinite([*anomaly.links.values(), anomaly.explained]).all()
