"""Each kernel against its NumPy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from engine.kernels import assign, distance, explore, factors, groups, linalg, subspace, sweeps
from engine.kernels.descend import descend, steps_of
from engine.kernels.restart import descend_from_each
from engine.kernels.types import (
    ALL_VARIABLES,
    BETWEEN,
    GROUP_AXES,
    GROUP_MEANS,
    SPECTRAL,
    PartitionState,
    TraceCriterion,
)
from engine.search.layout import rows_of, take_rows
from tests.engine import twins

seeds = st.integers(0, 2**31)
NO_SLACK = np.empty(0)


class Case:
    """A weighted, centred table in principal coordinates, with a random partition, basis and grouping."""

    def __init__(self, seed, n_components=2, most_rows=500, n_variables=None):
        self.random = random = np.random.default_rng(seed)
        n_rows, n_variables = random.integers(30, most_rows), n_variables or random.integers(3, 15)
        self.weights = random.uniform(0.5, 3, n_rows)
        table = random.standard_normal((n_rows, n_variables)) * random.uniform(0.5, 2, n_variables)
        table -= np.average(table, 0, self.weights)
        self.variances, axes = np.linalg.eigh(table.T @ (self.weights[:, None] * table))
        self.table = table @ axes
        self.rows = rows_of(self.table, self.weights)
        self.basis = np.linalg.qr(random.standard_normal((n_variables, n_variables)))[0][:n_components].copy()
        self.groups = random.permutation(n_variables) % max(n_components, 1)
        self.state = self.state_of(random.permutation(n_rows) % 4)

    def state_of(self, labels):
        totals = np.zeros((4, self.table.shape[1])), np.zeros(4), np.zeros(4, np.int64)
        state = PartitionState(labels.astype(np.int32), *totals, self.basis.copy(), self.groups.copy())
        assign.tally(self.rows, state)
        return state

    @property
    def scores(self):
        return self.table @ self.state.basis.T if len(self.basis) else self.table

    def criterion(self, kind):
        offset = 0.0 if kind == SPECTRAL else self.variances.sum()
        return TraceCriterion(kind, offset, 1.0, self.variances, np.full(len(self.variances), -1))

    def loss(self, kind):
        """At the state's own basis."""
        _, between, within = twins.scatters(self.scores, self.state.labels, self.weights)
        return np.trace(within) if kind == SPECTRAL else self.variances.sum() - np.trace(between)

    def assert_totals_agree(self):
        members = np.eye(4)[self.state.labels]
        assert_array_equal(self.state.sizes, members.sum(axis=0))
        assert_allclose(self.state.masses, self.weights @ members, atol=1e-9)
        assert_allclose(self.state.sums, members.T @ (self.weights[:, None] * self.table), atol=1e-9)


@given(seeds, st.integers(1, 9), st.integers(1, 40))
def test_combine_rows_is_a_matrix_product(seed, inner, width):
    random = np.random.default_rng(seed)
    matrix, block, out = random.random((3, inner)), random.random((inner, width)), np.full((3, width), np.nan)
    linalg.combine_rows(matrix, block, out)
    assert_allclose(out, matrix @ block)


def test_orthonormalise_keeps_the_span_and_drops_dependent_rows(random):
    vectors = random.random((4, 6))
    vectors[1] = 3 * vectors[0]
    expected = np.linalg.qr(vectors[[0, 2, 3]].T)[0].T
    assert linalg.orthonormalise(vectors) == 3
    assert_allclose(np.abs(vectors[:3] @ expected.T), np.eye(3), atol=1e-12)
    assert not vectors[3].any()


@given(seeds, st.integers(2, 14))
def test_lowest_eigenvectors(seed, size):
    matrix = np.random.default_rng(seed).standard_normal((size, size))
    matrix += matrix.T
    out, lowest = np.empty((2, size)), np.linalg.eigvalsh(matrix)[:2]
    assert linalg.lowest_eigenvectors(matrix.copy(), out) == pytest.approx(lowest.sum())
    assert_allclose(out @ matrix, lowest[:, None] * out, atol=1e-8)
    assert_allclose(out @ out.T, np.eye(2), atol=1e-12)


@given(seeds, st.sampled_from([0, 2]))
def test_tiles_totals_and_centers(seed, n_components):
    case = Case(seed, n_components)
    assert_array_equal(take_rows(case.rows, np.arange(len(case.table))), case.table)
    assign.move_row(case.rows, case.state, len(case.table) - 1, 2)
    assert case.state.labels[-1] == 2
    case.assert_totals_agree()
    expected = twins.cluster_means(case.scores, case.state.labels, case.weights)
    assert_allclose(assign.centers_of(case.state), expected, atol=1e-12)


@given(seeds, st.sampled_from([0, 1, 3]))
def test_plain_pass_sends_each_row_to_its_nearest_center(seed, n_components):
    case = Case(seed, n_components)
    before, centers, slack = case.state.labels.copy(), case.scores[:4].copy(), np.empty(len(case.table))
    squared = twins.distances(case.scores, centers) ** 2
    assert assign.reassign(case.rows, case.state, centers, False, slack) == np.sum(
        squared.argmin(1) != before
    )
    assert_array_equal(case.state.labels, squared.argmin(axis=1))
    at_home = np.eye(4, dtype=bool)[before]
    assert_allclose(slack, np.where(at_home, np.inf, squared).min(axis=1) - squared[at_home], atol=1e-9)
    case.assert_totals_agree()


@pytest.mark.parametrize("seed", range(6))
def test_exchanges_end_where_no_single_move_gains(seed):
    case = Case(seed, most_rows=50)
    loss = case.loss(SPECTRAL)
    while assign.reassign(case.rows, case.state, assign.centers_of(case.state), True, NO_SLACK):
        assert loss > (loss := case.loss(SPECTRAL))
    case.assert_totals_agree()
    for row in np.flatnonzero(case.state.sizes[case.state.labels] > 1):
        for target in range(4):
            moved = np.where(np.arange(len(case.table)) == row, target, case.state.labels)
            assert twins.kmeans_loss(case.scores, moved, weights=case.weights) >= loss - 1e-9


@given(seeds)
def test_an_empty_cluster_takes_part_of_the_widest(seed):
    case = Case(seed)
    before = case.state.labels % 3
    case.state = case.state_of(before)
    loss = case.loss(SPECTRAL)
    gaps = case.scores - twins.cluster_means(case.scores, before, case.weights)[before]
    widest = np.bincount(before, case.weights * (gaps**2).sum(axis=1)).argmax()
    assign.refill_empty(case.rows, case.state)
    assert set(before[case.state.labels != before]) == {widest}
    assert case.state.sizes.all()
    assert case.loss(SPECTRAL) < loss
    case.assert_totals_agree()


@given(seeds)
def test_exact_subspace_steps(seed):
    for kind, twin in [
        (ALL_VARIABLES, twins.kmeans_loss),
        (BETWEEN, twins.rkm_loss),
        (SPECTRAL, twins.fkm_loss),
    ]:
        case = Case(seed, 0 if kind == ALL_VARIABLES else 2)
        expected = twin(case.table, case.state.labels, 2, case.weights)
        assert subspace.refit(case.criterion(kind), case.state, True) == pytest.approx(expected)
        assert case.loss(kind) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_cheap_subspace_steps_fall_to_the_exact_one(seed):
    case = Case(seed, n_variables=20)
    losses = [subspace.refit(case.criterion(SPECTRAL), case.state, False) for _ in range(200)]
    assert losses[0] > losses[-1]
    assert (np.diff(losses) < 1e-9).all()
    assert losses[-1] == pytest.approx(twins.fkm_loss(case.table, case.state.labels, 2, case.weights))


@given(seeds, st.booleans())
def test_regroup_only_gains_and_reports_what_it_has(seed, equal):
    random = np.random.default_rng(seed)
    factor, labels, basis = random.standard_normal((4, 12)), np.arange(12) % 3, np.zeros((3, 12))
    pinned = np.where(np.arange(12) < 2, labels, -1)
    explained = [groups.regroup(factor, pinned, labels, basis, equal) for _ in range(400)]
    assert (np.diff(explained) > -1e-9).all()
    assert list(labels[:2]) == [0, 1]
    assert set(labels) == {0, 1, 2}
    assert_array_equal(basis != 0, np.eye(3, dtype=bool)[labels].T)
    if equal:
        expected = sum(
            np.sum(factor[:, labels == q].sum(axis=1) ** 2) / np.sum(labels == q) for q in range(3)
        )
    else:
        expected = twins.disjoint_explained(factor.T @ factor, labels)
    assert explained[-1] == pytest.approx(expected)


def test_shuffling_groups_respects_pins_and_empties_none():
    pinned, labels, seen = np.array([2, -1, -1, -1, -1]), np.array([2, 0, 1, 1, 0]), set()
    groups.seed_kernels(0)
    for _ in range(300):
        groups.shuffle_groups(pinned, labels, 3)
        assert labels[0] == 2
        assert set(labels) == {0, 1, 2}
        seen.add(tuple(labels))
    assert len(seen) > 30


@given(seeds, st.sampled_from([ALL_VARIABLES, BETWEEN, SPECTRAL, GROUP_MEANS, GROUP_AXES]), st.booleans())
def test_descent_and_exploration_never_rise_and_report_their_true_loss(seed, kind, plain):
    case = Case(seed, 0 if kind == ALL_VARIABLES else 2)
    criterion, history = case.criterion(kind), np.empty(300)
    steps, stopped = descend(
        *steps_of(criterion), case.rows, criterion, case.state, plain, 1e-9, np.inf, history
    )
    loss = history[steps - 1]
    assert stopped
    assert (np.diff(history[:steps]) < 1e-9).all()
    assert loss == pytest.approx(case.loss(kind))
    trial, splits = case.state_of(case.state.labels), np.eye(len(case.variances))
    explored = explore.explore(
        *steps_of(criterion), case.rows, criterion, case.state, trial, splits, loss, 200, 1e-9, history, seed
    )
    assert explored <= loss
    assert explored == pytest.approx(case.loss(kind))
    case.assert_totals_agree()


@pytest.mark.parametrize("seed", range(5))
def test_plain_runs_are_the_papers_algorithm(seed):
    case = Case(seed, most_rows=300)
    case.table -= case.table.mean(axis=0)
    case.variances, axes = np.linalg.eigh(case.table.T @ case.table)
    case.table, case.weights = case.table @ axes, np.ones(len(case.table))
    case.rows = rows_of(case.table, case.weights)
    starts = np.array([case.random.permutation(len(case.table)) % 4 for _ in range(3)], np.int32)
    best, trial = case.state_of(starts[0]), case.state_of(starts[0])
    histories, lengths = np.empty((3, 200)), np.empty(3, np.int64)
    groupings = np.zeros((3, len(axes)), np.int64)
    arguments = (best, trial, starts, groupings, 0.0, histories, lengths)
    criterion = case.criterion(SPECTRAL)
    winner = descend_from_each(*steps_of(criterion), case.rows, criterion, *arguments)
    expected = [twins.fkm_alternation(case.table, start, 2) for start in starts]
    for history, length, (_, losses) in zip(histories, lengths, expected, strict=True):
        assert_allclose(history[:length], losses)
    assert winner == np.argmin([losses[-1] for _, losses in expected])
    assert_array_equal(best.labels, expected[winner][0])


@given(seeds)
def test_pull_centers(seed):
    case = Case(seed)
    centers = case.random.standard_normal((3, case.table.shape[1]))
    pulled, gaps = np.empty_like(centers), twins.distances(case.table, centers)
    squared = case.weights[:, None] * twins.pd_probabilities(case.table, centers) ** 2
    loss = distance.pull_centers(case.rows, centers, 1e-12, pulled)
    assert loss == pytest.approx(np.sum(squared * gaps))
    assert_allclose(
        pulled, (squared / gaps).T @ case.table / (squared / gaps).sum(axis=0)[:, None], atol=1e-12
    )


@pytest.mark.parametrize("seed", range(8))
def test_one_factor_fit_matches_a_general_optimiser(seed):
    random = np.random.default_rng(seed)
    table = np.outer(random.standard_normal(25), random.uniform(0.5, 3, 4)) + random.standard_normal((25, 4))
    correlations, parameters = np.corrcoef(table.T), np.outer([0.0, 1.0], np.ones(4))

    def twin(values):
        return twins.discrepancy(correlations, np.outer(values[:4], values[:4]) + np.diag(values[4:]))

    cost = factors.fit_group_factor(correlations, np.zeros(4, np.int64), 0, parameters, 5000)
    assert cost - np.log(np.linalg.det(correlations)) - 4 == pytest.approx(twin(parameters.ravel()), abs=1e-7)
    general = minimize(twin, np.full(8, 0.6), bounds=[(-2, 2)] * 4 + [(1e-6, 2)] * 4)
    assert twin(parameters.ravel()) <= general.fun + 1e-6


def test_regrouping_factors_finds_planted_groups(random):
    planted = np.arange(12) // 4
    correlations = np.corrcoef(
        (random.standard_normal((400, 3))[:, planted] + random.standard_normal((400, 12))).T
    )
    labels, parameters = (
        np.where(np.arange(12) % 4 == 0, (planted + 1) % 3, planted),
        np.outer([0.0, 1], np.ones(12)),
    )
    costs = [factors.regroup_factors(correlations, np.full(12, -1), labels, parameters, 3) for _ in range(5)]
    assert_array_equal(labels, planted)
    loadings = np.eye(3)[labels] * parameters[0][:, None]
    implied = loadings @ loadings.T + np.diag(parameters[1])
    assert costs[-1] - np.log(np.linalg.det(correlations)) - 12 == pytest.approx(
        twins.discrepancy(correlations, implied)
    )


@given(seeds, st.sampled_from(["C", "F", "reversed"]))
def test_sweeps_over_an_array_of_any_layout(seed, layout):
    case = Case(seed)
    block = case.table[::-1, ::-1] if layout == "reversed" else np.array(case.table, order=layout)
    block.flags.writeable = False
    (n_rows, n_columns), weights = block.shape, case.weights
    origin, factors = case.random.standard_normal((2, n_columns))
    labels = case.random.integers(3, size=n_rows, dtype=np.int32)
    moments, norms, sums = np.zeros((2, n_columns)), np.empty(n_rows), np.zeros((3, n_columns))
    sweeps.add_moments(block, origin, weights, moments)
    sweeps.measure_rows(block, origin, factors, norms)
    sweeps.add_by_cluster(block, origin, weights, labels, sums)
    centred = block - origin
    assert_allclose(moments, [weights @ centred, weights @ centred**2], atol=1e-9)
    assert_allclose(norms, np.square(centred * factors).sum(axis=1))
    assert_allclose(sums, [weights[labels == k] @ centred[labels == k] for k in range(3)], atol=1e-9)


@given(seeds, st.integers(1, 33))
def test_interpolation_equals_numpys_with_tied_knots_and_missing_values(seed, n_distinct):
    random = np.random.default_rng(seed)
    knots = np.sort(random.choice(random.standard_normal(n_distinct), 33))
    heights = np.searchsorted(knots, knots) / 33
    values, found = np.r_[3 * random.standard_normal(50), knots, np.nan][::-1], np.empty(84)
    sweeps.interpolate(values, knots, heights, found)
    assert_allclose(found, np.interp(values, knots, heights), atol=1e-12)


@given(seeds)
def test_the_cheapest_cluster_is_chosen_and_a_tie_changes_nothing(seed):
    random = np.random.default_rng(seed)
    products, prices = (
        random.integers(4, size=(5, 60)).astype(float),
        random.integers(2, size=5).astype(float),
    )
    before, leads = random.integers(5, size=60, dtype=np.int32), np.empty(60)
    labels, costs = before.copy(), prices[:, None] - products
    sweeps.choose_cheapest(products, prices, labels, leads)
    stays = costs[before, np.arange(60)] == costs.min(axis=0)
    assert_array_equal(labels, np.where(stays, before, costs.argmin(axis=0)))
    assert_array_equal(leads, np.sort(costs, axis=0)[1] - costs.min(axis=0))
