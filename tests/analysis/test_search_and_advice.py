from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from clusterprism.analysis import Optimality
from clusterprism.analysis.advice import advice
from clusterprism.analysis.repeats import repeated_categories
from clusterprism.analysis.search import can_prove, prove, search_advice, search_sentence
from clusterprism.analysis.verdict import check_trust, verdict_of
from clusterprism.api import run
from clusterprism.tables import Role
from tests.results import fit_frame, fit_sample


def with_starts(*excesses):
    result = fit_sample("iris")
    return replace(result, start_losses=result.loss * (1 + np.array(excesses)))


def test_a_best_that_was_found_again_needs_no_advice():
    result = with_starts(0, 1e-12, 0.2)
    assert search_sentence(result).startswith("2 of 3 starts")
    assert search_advice(result) is None


def test_a_best_found_once_asks_for_more_starts_unless_it_is_proved_or_nearly_matched():
    assert "Try more starts" in search_advice(with_starts(0, 0.1, 0.2))
    assert "change little" in search_advice(with_starts(0, 1e-5, 0.2))
    assert search_advice(replace(with_starts(0, 0.1), optimality=Optimality.PROVED)) is None


def test_a_proof_replaces_a_poor_solution_and_keeps_the_record_of_the_search():
    poor = fit_sample("oecd_1999", "fkm", n_components=2, search="als", n_init=2).with_names("abc")
    proved = prove(poor, time_limit=300)
    assert poor.loss > 4.1
    assert proved.loss == pytest.approx(4.030142, abs=1e-6)
    assert (proved.optimality, proved.improved_by_proof) == (Optimality.PROVED, True)
    assert proved.start_losses is poor.start_losses
    assert not proved.is_renamed


@pytest.mark.parametrize("model", ["rkm", "kmeans"])
def test_a_proof_of_the_solution_on_show_keeps_its_names(model):
    proved = prove(fit_sample("oecd_1999", model, n_components=2).with_names("abc"), time_limit=300)
    assert (proved.optimality, proved.improved_by_proof) == (Optimality.PROVED, False)
    assert proved.cluster_names == ("a", "b", "c")


def test_a_proof_that_runs_out_of_time_does_not_claim_one():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 8)), columns=list("abcdefgh"))
    assert prove(fit_frame(noise, n_clusters=6, n_init=2), time_limit=0.01).optimality is Optimality.UNDECIDED


def test_a_proof_is_offered_for_small_tables_and_provable_models_only():
    assert can_prove(fit_sample("oecd_1999", "rkm", n_components=2))
    assert not can_prove(fit_sample("iris"))
    assert not can_prove(fit_sample("oecd_1999", "tandem"))


def test_each_remedy_for_a_trivial_subspace_removes_the_warning():
    result = fit_sample("iris", "fkm", n_components=2)
    (warning,) = [item for item in advice(result) if "hardly differ" in item.text]
    assert len(warning.remedies) == 2
    for remedy in warning.remedies:
        mended = run(result.data, remedy.applied_to(result.spec))
        assert not any("hardly differ" in item.text for item in advice(mended)), remedy.label


def test_the_remedy_for_a_one_row_cluster_leaves_out_that_row():
    result = fit_sample("oecd_1999", "fkm", n_components=2)
    (warning,) = [item for item in advice(result) if "single row" in item.text]
    without = run(result.data, warning.remedies[0].applied_to(result.spec))
    assert warning.remedies[0].label == "Refit without Mexico"
    assert set(result.prepared.row_names) - set(without.prepared.row_names) == {"Mexico"}


def test_collapsed_centres_point_to_the_factorial_model():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 30))).add_prefix("x")
    result = fit_frame(noise, "pdc", n_init=2)
    assert [remedy.settings for item in advice(result) for remedy in item.remedies] == [{"model": "fpdc"}]


def with_a_rare_category(n_related=0):
    random = np.random.default_rng(0)
    is_rare = np.arange(300) < 15
    frame = pd.DataFrame(random.normal(size=(300, 4)), columns=list("abcd"))
    frame.iloc[:15, :n_related] += 8
    departments = np.where(is_rare, "HR", "Sales")
    return frame.assign(
        department=departments, job=np.where(is_rare, "Recruiter", random.choice(list("xy"), 300))
    )


def test_a_cluster_that_merely_repeats_a_category_earns_a_warning_and_remedies():
    result = fit_frame(with_a_rare_category(), n_clusters=2, n_init=5).with_names(["", "Few"])
    (warning,) = advice(result)
    assert "Few merely repeats a category: it is exactly the rows where" in warning.text
    assert '"HR"' in warning.text or '"Recruiter"' in warning.text
    balanced, without = (remedy.applied_to(result.spec) for remedy in warning.remedies)
    assert balanced.settings["category_coding"] == "balanced"
    assert "department" not in without.preparation.variables


def test_a_column_of_two_numbers_counts_as_a_category():
    frame = with_a_rare_category().iloc[:, :2].assign(flag=np.arange(300) % 2)
    result = fit_frame(frame, "kmeans", {"flag": Role.NUMERIC}, n_clusters=2, scale="minmax", n_init=5)
    assert [(*one.variables, one.overlap) for one in repeated_categories(result)] == [("flag", 1)] * 2


def test_no_verdict_praises_clusters_that_only_repeat_a_category():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.standard_normal((300, 3)), columns=list("abc")).assign(
        flag=np.arange(300) % 2
    )
    result = fit_frame(frame.assign(a=frame.a + 12 * frame.flag), n_clusters=2, n_init=5)
    verdict = verdict_of(result, check_trust(result))
    assert verdict.headline == "Some structure, with doubts"
    assert "read off one or two columns" in str(verdict)


def test_a_gap_made_by_a_category_alone_does_not_count():
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((300, 2)), columns=list("ab"))
    result = fit_frame(frame.assign(side=["left", "right"] * 150), n_clusters=2, n_init=5)
    verdict = verdict_of(result, check_trust(result))
    assert verdict.headline == "No reliable clusters"
    assert "nothing to do with each other" in str(verdict)


def test_a_category_that_differs_in_most_variables_is_a_real_group():
    result = fit_frame(with_a_rare_category(n_related=4), n_clusters=2, n_init=5)
    assert result.partition.sizes.tolist() == [285, 15]
    assert not advice(result)
