from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from clusterprism.analysis import load_project, make_spec, save_project
from clusterprism.analysis.groupings import (
    distinct_rivals,
    group_columns,
    known_grouping,
    measure_agreement,
    moved_rows,
    own_grouping,
    rival_grouping,
    same_model_notes,
)
from clusterprism.analysis.size_grid import explore
from clusterprism.analysis.verdict import check_trust, partition_key, verdict_of
from clusterprism.errors import UserError
from clusterprism.outputs.charts.criteria import choice_charts
from clusterprism.outputs.charts.theme import ACCENT
from clusterprism.outputs.descriptions import describe
from clusterprism.outputs.headline import headline
from clusterprism.outputs.numbers import format_number
from clusterprism.samples import load_sample
from clusterprism.tables import Role
from engine import diagnostics
from testing.clouds import cloud
from tests.results import fit_frame, fit_sample


def test_a_wider_grid_fits_only_the_new_cells(monkeypatch):
    asked, fit_grid = [], diagnostics.fit_grid

    def watched(estimator, table, sizes, *arguments, **options):
        asked.append(sizes)
        return fit_grid(estimator, table, sizes, *arguments, **options)

    monkeypatch.setattr(diagnostics, "fit_grid", watched)
    table, preparation = load_sample("iris")
    narrow = explore(table, make_spec(table, preparation, random_state=71), 3, 1)
    wide = explore(table, make_spec(table, preparation, random_state=71, n_clusters=5), 4, 1, earlier=narrow)
    assert asked == [[(2, 1), (3, 1)], [(4, 1)]]
    assert wide.cells[:2] == narrow.cells


def test_impossible_cells_are_noted_and_the_others_kept():
    table, preparation = load_sample("iris")
    choice = explore(table, make_spec(table, preparation, "dpcakm", n_init=2), 2, 5)
    assert [cell.n_components for cell in choice.cells] == [1, 2, 3, 4]
    assert choice.notes[0].startswith("1 of 5 fits were not possible")


def test_a_model_without_clusters_gets_kaisers_rule():
    table, preparation = load_sample("oecd_1999")
    advice = explore(table, make_spec(table, preparation, "dfa")).recommendation
    assert (advice.n_clusters, advice.n_components) == (None, 3)


def test_a_sentence_gives_the_true_means_in_original_units_and_descriptive_columns():
    result = fit_sample("penguins")
    penguins = result.prepared.originals.assign(species=result.prepared.known_groups)
    gentoos = result.labels[(penguins["species"] == "Gentoo").to_numpy().argmax()]
    mass = penguins["body_mass_g"]
    description = describe(result)
    sentence = description.sentence(gentoos)
    assert description.size(gentoos) == "119 rows (36%)"
    assert "species: Gentoo (100% against 36%)" in sentence
    assert (
        f"body mass g: much higher ({mass[result.labels == gentoos].mean():,.0f} against {mass.mean():,.0f})"
        in sentence
    )


def test_typical_rows_are_those_nearest_the_centre():
    result = fit_sample("wine")
    for cluster, rows in enumerate(describe(result).typical_rows):
        members = np.flatnonzero(result.labels == cluster)
        distances = np.linalg.norm(result.scores[members] - result.scores[members].mean(axis=0), axis=1)
        assert rows.tolist() == members[distances.argsort()[:5]].tolist()


@pytest.mark.parametrize(
    ("value", "other", "text"),
    [
        (5092.4, 4207, "5,092"),
        (0.01234, 0.02, "0.0123"),
        (100.02, 100.05, "100.02"),
        (0.0, 0, "0.00"),
        (3e-12, 0, "3e-12"),
    ],
)
def test_numbers_keep_the_digits_that_tell_them_apart(value, other, text):
    assert format_number(value, other) == text


def test_a_rival_takes_the_names_of_the_clusters_it_matches():
    result = fit_sample("wine").with_names(["Ruby", "Amber", "Gold"])
    rival = fit_sample("wine", "tandem")
    own, other = own_grouping(result), rival_grouping(result, rival)
    agreement = measure_agreement(own, other, result.weights)
    differs = np.array(own.names)[own.labels] != np.array(other.names)[other.labels]
    assert 0 < differs.sum() < 15
    assert agreement.moved.tolist() == np.flatnonzero(differs).tolist()
    assert agreement.ari == pytest.approx(adjusted_rand_score(result.labels, rival.labels))
    assert np.array_equal(agreement.counts, pd.crosstab(result.labels, rival.labels))
    moved = moved_rows(result, own, other, agreement.moved)
    assert (moved["Reduced k-means"] != moved["Tandem analysis"]).all()


@pytest.mark.parametrize("role", [Role.KNOWN_GROUPS, Role.IGNORED])
def test_rows_of_unknown_group_are_no_group_of_their_own(role):
    planted = np.arange(60) % 3
    frame = pd.DataFrame(np.random.default_rng(0).normal(20 * np.eye(3)[planted]), columns=list("xyz"))
    frame["kind"] = np.array(["oak", "elm", "ash"], object)[planted]
    frame.loc[:4, "kind"], frame.loc[5:9, "kind"] = None, "N/A"
    result = fit_frame(frame, roles={"kind": role}, n_init=3)
    assert group_columns(result) == ["kind"]
    known = known_grouping(result, "kind")
    agreement = measure_agreement(own_grouping(result), known, result.weights)
    assert known.names == ("ash", "elm", "oak")
    assert (agreement.ari, agreement.counts.sum(), len(agreement.moved)) == (pytest.approx(1), 50, 0)
    with pytest.raises(UserError, match="60 different values"):
        known_grouping(result, "x")


def test_checks_survive_renaming_and_saving_and_the_verdict_uses_the_names():
    result = fit_sample("wine", n_clusters=5)
    renamed = load_project(save_project(result.with_names(list("VWXYZ"))))
    assert partition_key(renamed) == partition_key(result) != partition_key(fit_sample("wine"))
    fractions = []
    verdict = verdict_of(renamed, check_trust(result, 20, fractions.append))
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    assert verdict.level is not diagnostics.Level.RELIABLE
    assert "Z" in verdict.answers[1].text


def test_an_unrelated_partition_borrows_no_names_or_colours():
    random = np.random.default_rng(0)
    first, second = random.integers(2, size=(2, 200))
    frame = pd.DataFrame(random.normal(np.c_[first, first, first, 3 * second] * 4), columns=list("abcd"))
    result = fit_frame(frame, n_clusters=2).with_names(["Loyal", "Lapsed"])
    rival = fit_frame(frame, model="kmeans", n_clusters=2, scale="none")
    assert abs(adjusted_rand_score(result.labels, rival.labels)) < 0.05
    other = rival_grouping(result, rival)
    assert other.names == ("Other cluster 3", "Other cluster 4")
    assert other.counterparts.tolist() == [2, 3]


@pytest.mark.parametrize(("n_components", "is_same"), [(2, True), (1, False)])
def test_k_means_is_no_second_opinion_where_the_subspace_holds_every_centre(n_components, is_same):
    result = fit_sample("wine", n_components=n_components)
    groupings = [own_grouping(result), rival_grouping(result, fit_sample("wine", "kmeans"))]
    assert len(same_model_notes(groupings)) == is_same
    offered = {model.id for model in distinct_rivals(result)}
    assert ("kmeans" in offered) != is_same
    assert "joint" not in offered


def test_on_one_cloud_the_choice_the_headline_and_the_verdict_agree():
    result = fit_frame(cloud("normal", 400, 1), n_clusters=2)
    choice = explore(result.data, result.spec, 5, 3)
    assert choice.caveat.startswith("No gaps part these clusters")
    assert result.partition.silhouette.mean > 0.5
    assert headline(result)[-1].remark == "no gaps: cuts of one cloud"
    assert result.check().level is diagnostics.Level.SLICES

    advised = choice.recommendation
    for line in choice_charts(choice)[1].figure.data:
        if line.name and line.line.color == ACCENT:
            assert line.x[np.argmax(line.y)] == advised.n_clusters
    assert "Q = 1 (not counted)" in [line.name for line in choice_charts(choice)[1].figure.data]


def test_the_words_beside_the_silhouette_sharpen_with_the_checks():
    result = replace(fit_sample("iris"), checks={})
    assert headline(result)[-1].remark == "gaps, yet to be confirmed"
    assert result.check().headline == "Reliable clusters"
    assert headline(result)[-1].remark == "gaps between some clusters"
    assert result.table("gaps")["Between them"].value_counts().to_dict() == {"gap": 2, "no gap": 1}
    assert len(result.plot("gaps").data) == 6
