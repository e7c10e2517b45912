from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from clusterprism.analysis import build_estimator, make_spec, unsuitable_reason
from clusterprism.analysis.suitability import largest_value
from clusterprism.api import run
from clusterprism.errors import UserError
from clusterprism.models import MODELS
from clusterprism.samples import load_sample
from clusterprism.tables import Role, prepare
from tests.results import fit_frame, fit_model


def features_of(sample_id):
    return prepare(*load_sample(sample_id)).features


@pytest.mark.parametrize("model_id", [model.id for model in MODELS.values() if model.has_partition])
def test_the_space_that_is_named_is_the_one_that_is_measured(model_id):
    result = fit_model(model_id)
    width = result.n_components if result.model.has_subspace else len(result.coded_names)
    assert result.partition.centres.shape == (3, width)


def test_the_key_follows_everything_that_changes_the_fit():
    table, preparation = load_sample("oecd_1999")
    spec = make_spec(table, preparation, "fkm")
    others = [
        spec.with_settings(n_clusters=4),
        spec.with_settings(random_state=1),
        spec.with_settings(min_variance=0.1),
        spec.with_settings(model="rkm"),
        replace(spec, digest="another"),
        replace(spec, preparation=replace(preparation, excluded_rows=(0,))),
    ]
    assert len({each.key for each in [spec, *others]}) == 7
    assert (
        make_spec(table, preparation, "fkm", n_clusters=np.int64(3), alpha=0.2, min_variance=0).key
        == spec.key
    )


def test_another_model_keeps_the_settings_that_it_shares():
    spec = make_spec(*load_sample("oecd_1999"), "joint", n_clusters=4, alpha=0.2, rotation="varimax")
    parameters = build_estimator(spec.with_settings(model="fkm")).get_params()
    assert (parameters["n_clusters"], parameters["rotation"]) == (4, "varimax")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "pca"}, "no model 'pca'"),
        ({"clusters": 3}, "no setting 'clusters'"),
        ({"n_clusters": 1}, "from 2 to 100"),
        ({"n_clusters": 2.5}, "whole number"),
        ({"scale": "big"}, "one of zscore"),
        ({"model": "joint", "alpha": float("nan")}, "from 0 to 1"),
        ({"model": "dpca", "constraints": [1, -1]}, "one whole number per variable"),
        ({"model": "dpca", "constraints": [1, 1]}, "2 constraints for 6 variables"),
    ],
)
def test_impossible_settings_are_refused_with_a_remedy(settings, message):
    table, preparation = load_sample("oecd_1999")
    with pytest.raises(UserError, match=message):
        run(table, make_spec(table, preparation, **settings))


def test_constraints_stay_with_their_variables_when_a_constant_one_is_dropped():
    frame = features_of("oecd_1999").copy()
    frame.insert(0, "constant", 1.0)
    result = fit_frame(
        frame, "dpca", {"constant": Role.NUMERIC}, n_components=3, constraints=(2, 1, 1, 0, 0, 0, 0)
    )
    assert result.estimator.explained_share_ == pytest.approx(0.639645, abs=1e-6)


@pytest.mark.parametrize(
    ("sample_id", "refused"),
    [
        ("wine", {"mckm", "mcak"}),
        ("penguins", {"mckm", "mcak", "dkm", "dpcakm", "dpca", "dfa", "pdc", "fpdc", "multi"}),
        ("anes96", {"dkm", "dpcakm", "dpca", "dfa", "pdc", "fpdc", "multi"}),
    ],
)
def test_models_that_do_not_suit_the_columns_say_why(sample_id, refused):
    features = features_of(sample_id)
    reasons = {model.id: unsuitable_reason(model, features) for model in MODELS.values()}
    assert {model_id for model_id, reason in reasons.items() if reason} == refused
    assert all(any(name in reasons[model_id] for name in features) for model_id in refused)


def test_integer_codes_suit_the_model_for_categories_and_become_categories():
    codes = pd.DataFrame(np.random.default_rng(0).integers(1, 4, (40, 3)), columns=list("abc"))
    assert unsuitable_reason(MODELS["mckm"], codes.astype(float)) is None
    result = fit_frame(codes, "mckm", dict.fromkeys("abc", Role.NUMERIC), n_init=2)
    assert result.is_category.tolist() == [True] * 9


def test_the_largest_q_follows_the_table_and_the_other_settings():
    settings = {"n_clusters": 3, "n_clusterings": 4}
    mixed = pd.DataFrame({"x": np.arange(9.0), "kind": pd.Categorical(list("abcd") * 2 + ["a"])})
    assert largest_value("n_components", MODELS["rkm"], mixed, settings) == 4
    assert largest_value("n_components", MODELS["multi"], features_of("wine"), settings) == 3
    assert largest_value("n_clusters", MODELS["rkm"], mixed, settings) == 8
