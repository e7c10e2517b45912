"""What the tables show follows other software's conventions, and says which. Values are R's."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import clusterprism as cp
from clusterprism.outputs.findings import findings_of
from clusterprism.outputs.headline import headline
from clusterprism.outputs.report.methods import describe_methods
from tests.checkout import ROOT
from tests.results import all_tables, fit_sample

SAMPLES = ROOT / "sample_data"


def caption(result, name):
    return next(summary.caption for summary in all_tables(result) if summary.id == name)


def measure(result, label):
    return float(result.table("fit").set_index("Measure").loc[label, "Value"].replace(",", ""))


def paragraph(result):
    return describe_methods(findings_of(result)).paragraph


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize(
    ("rotation", "variances", "alcohol", "first_row"),
    [
        ("varimax", [4.3431, 2.6711, 1.6346], [0.0305, 0.8567, -0.0969], [1.1499, 1.3482, -0.1828]),
        ("promax", [4.3987, 2.5795, 1.6707], [-0.0425, 0.8792, -0.1209], [1.3430, 1.4002, -0.2794]),
    ],
)
def test_rotated_components_are_shown_as_psych_does(rotation, variances, alcohol, first_row, whiten):
    result = fit_sample(
        "wine", "tandem", n_components=3, rotation=rotation, whiten=whiten, search="als", n_init=2
    )
    assert_allclose(result.table("components")["SS loadings"], variances, atol=1e-3)
    assert_allclose(result.table("loadings").iloc[0, 1:].astype(float), alcohol, atol=5e-4)
    assert_allclose(result.scores[0], first_row, atol=5e-4)
    assert "with Kaiser normalisation" in caption(result, "loadings")
    if rotation == "promax":
        assert_allclose(result.table("dimension_correlations").iloc[:, 1], [1, 0.1896, -0.3139], atol=5e-4)


@pytest.mark.parametrize("scale", ["minmax", "none"])
def test_varimax_loadings_are_correlations_under_any_scaling(scale):
    result = fit_sample(
        "wine", "tandem", n_components=3, rotation="varimax", scale=scale, search="als", n_init=2
    )
    assert_allclose(result.view.components, result.view.correlations, atol=1e-8)


@pytest.mark.parametrize(
    ("sample", "model", "settings"),
    [
        ("wine", "tandem", {"whiten": True}),
        ("wine", "tandem", {"whiten": True, "rotation": "varimax"}),
        ("penguins", "rkm", {"rotation": "promax"}),
        ("oecd_1999", "fkm", {"rotation": "varimax"}),
        ("likert", "mckm", {"rotation": "varimax"}),
        ("likert", "mckm", {}),
        ("likert", "mcak", {}),
    ],
)
def test_shares_add_up_to_the_variance_kept_and_new_rows_get_the_same_scores(sample, model, settings):
    result = fit_sample(sample, model, n_components=2, search="als", n_init=2, **settings)
    cumulative = result.table("components")["Cumulative (%)"]
    assert cumulative.iloc[-1] == pytest.approx(100 * result.estimator.subspace_share_)
    assert_allclose(
        result.predict(result.data).dropna()[["dimension_1", "dimension_2"]], result.scores, atol=1e-9
    )


def test_correspondence_analysis_is_shown_as_factominer_does():
    table = pd.read_csv(SAMPLES / "anes96.csv").iloc[:, :5]
    settings = {
        "model": "tandem",
        "n_clusters": 3,
        "n_components": 2,
        "category_coding": "mca",
        "search": "als",
    }
    assert "Chi-square" not in cp.fit(table, **settings).table("inertias")
    result = cp.fit(table, balance_batteries=False, **settings)
    points = result.table("category_points").set_index("Category")
    assert_allclose(-points.loc["party = leans Democrat"], [0.667358, -0.397628], atol=1e-6)
    assert_allclose(result.scores[0], [0.995184, -0.903886], atol=1e-6)
    inertias = result.table("inertias")
    assert_allclose(inertias["Cumulative (%)"], [7.32726, 13.21245], atol=1e-5)
    assert_allclose(inertias["Chi-square"], result.estimator.chi_squares_)
    assert measure(result, "Loss of both steps") == pytest.approx(result.estimator.combined_loss_)


def test_balanced_categories_have_no_inertias():
    result = fit_sample("likert", "tandem", category_coding="balanced", search="als", n_init=2)
    assert "inertias" not in {summary.id for summary in all_tables(result)}
    assert "equally far apart" in paragraph(result)


@pytest.mark.parametrize("scale", ["zscore", "none"])
def test_both_alphas_are_those_of_psych(scale):
    table = pd.read_csv(SAMPLES / "wine.csv").iloc[:, [5, 6, 7, 11, 0, 4, 9, 12]]
    result = cp.fit(
        table, model="dpca", n_components=2, constraints=[1] * 4 + [2] * 4, scale=scale, search="als"
    )
    groups = result.table("groups")
    assert_allclose(groups["Cronbach's alpha (standardised)"], [0.876932, 0.723152], atol=1e-6)
    assert_allclose(groups["Cronbach's alpha (raw)"], [0.826426, 0.055923], atol=1e-6)


def test_pseudo_f_on_all_variables_is_that_of_fpc():
    result = fit_sample("oecd_1999", "rkm", n_clusters=5, n_components=3)
    assert (measure(result, "Pseudo-F"), measure(result, "Pseudo-F on all variables")) == (17.04, 6.018)


def test_the_dendrogram_is_wards():
    result = fit_sample("oecd_1999", "rkm", n_clusters=5, n_components=3)
    heights = [line.x[1] for line in result.plot("dendrogram").data if line.mode == "lines"]
    centres = result.partition.centres
    # Ward's squared heights are twice the sum of squares that each merger adds.
    assert np.sum(np.square(heights)) / 2 == pytest.approx(np.sum((centres - centres.mean(axis=0)) ** 2))


def test_every_row_has_its_joint_distance():
    result = fit_sample("iris", "pdc", search="als", n_init=2)
    assert result.table("rows")["joint_distance"].sum() == pytest.approx(result.loss)
    assert result.predict(result.data)["joint_distance"].sum() == pytest.approx(result.loss)
    assert "Joint distance" in result.table("uncertain_rows")


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        ("rkm", {"rotation": "promax"}, "promax (power 4) after varimax without Kaiser"),
        ("tandem", {"whiten": True}, "(whitened)"),
        ("joint", {"alpha": 0.25}, "was 0.25"),
        ("fkm", {"min_variance": 0.05}, "0.05"),
        ("pdc", {"link": "exponential"}, "exp(-d)"),
        ("fpdc", {"row_rank": 4}, "(Tucker3): 4"),
        ("dpca", {"constraints": (1, 1, 0, 0, 0, 0)}, "1, 1, 0, 0, 0, 0"),
        ("multi", {"mode": "simultaneous"}, "All at once"),
    ],
)
def test_the_methods_paragraph_names_every_setting(model, settings, words):
    assert words in paragraph(fit_sample("oecd_1999", model, search="als", n_init=2, **settings))


@pytest.mark.parametrize("model", ["tandem", "dkm", "dfa"])
def test_no_table_depends_on_the_scale_of_sampling_weights(model):
    table = pd.read_csv(SAMPLES / "wine.csv").iloc[:, :8]
    weights = np.random.default_rng(0).lognormal(size=len(table))
    small, large = (
        cp.fit(table.assign(survey_weight=weights * by), model=model, search="als", n_init=2)
        for by in (2.0**-6, 2.0**9)
    )
    for one, other in zip(all_tables(small), all_tables(large), strict=True):
        pd.testing.assert_frame_equal(one.frame, other.frame)
    assert "sampling weights" in paragraph(small)


def test_whole_numbers_can_be_marked_as_sampling_weights(tmp_path):
    table = pd.read_csv(SAMPLES / "wine.csv").iloc[:, :8].assign(people=1000 * (1 + np.arange(178) % 3))
    settings = {"model": "dfa", "n_components": 2, "weight": "people", "search": "als"}
    assert any("read as counts" in note for note in cp.fit(table, **settings).notes)
    cp.fit(table, sampling_weights=True, **settings).save(tmp_path / "survey.prism")
    marked = cp.load(tmp_path / "survey.prism")
    assert any("effective sample of 152" in note for note in marked.notes)
    fractions = cp.fit(table.assign(people=table["people"] / 7000), **settings)
    pd.testing.assert_frame_equal(marked.table("factor_statistics"), fractions.table("factor_statistics"))


def test_counts_give_the_tables_of_the_expanded_rows():
    table = pd.read_csv(SAMPLES / "likert.csv").iloc[:, :3]
    counts = 1 + np.arange(len(table)) % 3
    counted = cp.fit(table.assign(frequency_weight=counts), model="mckm", n_clusters=3)
    expanded = cp.fit(table.loc[table.index.repeat(counts)], model="mckm", n_clusters=3)
    for name in ("inertias", "components"):
        pd.testing.assert_frame_equal(counted.table(name), expanded.table(name))
    assert measure(counted, "Pseudo-F on all variables") == measure(expanded, "Pseudo-F on all variables")
    assert counted.plot("sizes").data[0].text == expanded.plot("sizes").data[0].text
    assert headline(counted)[0].remark == headline(expanded)[0].remark.replace("rows", "observations")
    assert "read as counts" in paragraph(counted)
