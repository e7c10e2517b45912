from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris, load_wine

import engine
from engine import FactorialKMeans, KMeans, ReducedKMeans, diagnostics
from engine.diagnostics import Level, assess
from engine.diagnostics.answers import gap_answer
from engine.diagnostics.gaps import summarise_valleys
from engine.diagnostics.refit import Refitter
from engine.diagnostics.valley import Valley
from testing.clouds import cloud, mixture, with_coin


def assessed(model, table, n_clusters, weights=None, **options):
    fitted = model(n_clusters, effort=0.2, random_state=0).fit(table, sample_weight=weights)
    return assess(fitted, table, weights, **options)


def shorts(assessment):
    return [answer.short for answer in assessment.verdict().answers]


@pytest.mark.parametrize(("load", "gaps"), [(load_iris, "Yes, between some"), (load_wine, "Yes")])
def test_real_groups_are_reliable_and_settle_early(load, gaps):
    found = assessed(ReducedKMeans, load().data, 3)
    assert found.level is Level.RELIABLE
    assert shorts(found)[0].startswith(gaps)
    assert len(found.stability.aris) <= 20


def test_masked_groups_are_reliable_in_ninety_rows():
    table = engine.simulate_masking(90, random_state=0).table
    assert assessed(FactorialKMeans, table, 3).level is Level.RELIABLE


@pytest.mark.parametrize("kind", ["ratings", "categories"])
def test_a_cloud_gives_repeatable_segments_and_a_coin_does_not_improve_them(kind):
    table = cloud(kind, 500, 1)
    assert assessed(ReducedKMeans, table, 2).level is Level.SLICES
    assert assessed(ReducedKMeans, with_coin(table), 2).level in (Level.SLICES, Level.NONE)


def test_clusters_that_are_one_column_are_said_to_be():
    table = with_coin(pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3))).add_prefix("x"))
    found = assessed(KMeans, table, 2)
    assert shorts(found) == ["No, they touch", "Yes", "One variable only"]
    assert "follow coin alone" in str(found.verdict())


def test_gaps_that_a_hard_search_opens_in_noise_are_not_confirmed():
    tables = (np.random.default_rng(seed).normal(size=(100, 25)) for seed in range(30))
    fits = ((FactorialKMeans(2, effort=0.2, random_state=0).fit(table), table) for table in tables)
    fitted, table = next(fit for fit in fits if not assess(*fit, refit=False).gaps.is_cut)
    found = assess(fitted, table)
    assert found.level is Level.NONE
    assert shorts(found)[0] == "Not confirmed"


def test_a_check_that_has_not_run_never_counts_in_favour():
    table, _ = mixture("normal", 150, 2, 0)
    first = assessed(KMeans, table, 2, refit=False)
    assert first.verdict().headline == "Gaps show, still to be confirmed"
    assert first.level is Level.MIXED and not first.verdict().is_final
    refused = first.refitted(KMeans(149), table)
    assert refused.level is Level.MIXED and refused.verdict().is_final
    assert shorts(refused)[1] == "Could not be tested"
    final = first.refitted(KMeans(2), table)
    assert final.level is Level.RELIABLE
    assert replace(final, cautions=(diagnostics.Caution("one_row_cluster", ""),)).level is Level.MIXED


def test_real_groups_cut_too_fine_leave_doubts_and_one_cluster_has_none_to_trust():
    table, _ = mixture("normal", 400, 2, 0)
    assert assessed(KMeans, table, 5).level is Level.MIXED
    assert assessed(KMeans, table, 1).level is Level.NONE


def test_clusters_merged_by_hand_are_judged_as_merged():
    table, groups = mixture("normal", 400, 2, 0)
    fitted = KMeans(5, effort=0.2, random_state=0).fit(table)
    merged = diagnostics.cross_table(fitted.labels_, groups).argmax(axis=1)[fitted.labels_]
    assert assess(fitted, table, labels=merged).level is Level.RELIABLE


def test_a_table_of_counts_gets_the_verdict_of_its_expanded_rows():
    answers = cloud("yes or no", 2000, 0).iloc[:, :4]
    counted = answers.value_counts().reset_index()
    counts = counted.pop("count").to_numpy()
    short = assessed(KMeans, counted, 2, counts)
    long = assessed(KMeans, counted.loc[counted.index.repeat(counts)], 2)
    assert short.stability.n_drawn == 2000
    assert short.stability.jaccard == pytest.approx(long.stability.jaccard, abs=0.02)
    assert short.coverage.shares == pytest.approx(long.coverage.shares)
    assert shorts(short) == shorts(long)


def test_a_row_that_counts_many_is_no_outlier_and_no_rare_trait():
    table = pd.DataFrame({"sex": list("mmff"), "lived": list("nyny")})
    counts = [1329, 338, 109, 316]
    assert diagnostics.cautions(KMeans(4).fit(table, sample_weight=counts), table, counts) == []
    profile = diagnostics.profile_clusters(table, [0, 1, 1, 1], counts).categories
    assert profile.groupby("cluster")["observations"].first().tolist() == [1329, 763]


def test_no_index_depends_on_the_scale_of_sampling_weights():
    table, labels = mixture("normal", 60, 3, 0)
    weights = np.random.default_rng(0).uniform(0.2, 5, 60)

    def measures(weights):
        (cell,) = diagnostics.fit_grid(KMeans(random_state=0), table, [(3, None)], weights)
        return [
            diagnostics.pseudo_f(table, labels, weights),
            diagnostics.silhouette(table, labels, weights).mean,
            diagnostics.adjusted_rand(labels, labels // 2, weights),
            *diagnostics.profile_clusters(table, labels, weights).numbers[["sd", "observations"]].sum(),
            cell.mixture_score,
            cell.overall_pseudo_f,
        ]

    assert measures(weights * 1000) == pytest.approx(measures(weights / 1000))


def test_coverage_is_eta_squared_for_numbers_and_tau_for_categories():
    table, labels = mixture("mixed", 120, 3, 0)
    coverage = diagnostics.measure_coverage(table.assign(same=0.1, word="a"), labels)
    expected = {}
    for name, column in table.items():
        values = pd.get_dummies(column, dtype=float) if name == "answer" else column.to_frame()
        means = values.groupby(labels).transform("mean")
        expected[name] = means.var().sum() / values.var().sum()
    assert dict(zip(coverage.variables, coverage.shares, strict=True)) == pytest.approx(expected)


def test_a_wide_table_is_reduced_without_changing_its_fit():
    table = engine.simulate_blobs(30, 200, 3, 2, 12.0, 0).table
    whole = Refitter.of(ReducedKMeans(3, random_state=0), table, None, 0.2)
    reduced = whole.in_row_space()
    assert reduced.table.shape == (30, 29)
    assert reduced.fit(lambda: None).loss_ == pytest.approx(whole.fit(lambda: None).loss_)


@pytest.mark.parametrize(("shares", "where"), [([0.5, 0.45, 0.05], " in C"), ([0.4, 0.3, 0.3], "")])
def test_a_doubt_about_gaps_names_the_small_cluster_that_causes_it(shares, where):
    shallow, unsure = (Valley(depth, 1.0, 0.5, np.zeros((2, 76))) for depth in (0.1, 0.6))
    gaps = summarise_valleys({(0, 1): shallow, (0, 2): unsure}, [0, 1, 2], np.array(shares))
    assert gap_answer(gaps, None, "ABC").text == f"There are too few rows{where} to tell a gap from chance."
