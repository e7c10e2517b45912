"""From a Spec to a fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from clusterprism.analysis.record import FitRecord, default_names
from clusterprism.analysis.spec import Spec, build_estimator
from clusterprism.analysis.views import measure_views
from clusterprism.models import Takes
from clusterprism.models.parts import Parts
from clusterprism.tables import Preparation, Prepared, Table, prepare, with_variables
from engine import Progress
from engine.models.base import Estimator
from engine.parallel import part_of, single_threaded_blas


def effective_preparation(table: Table, spec: Spec) -> Preparation:
    """The Spec's preparation as its model needs it: a model for categories reads numbers as codes."""
    preparation = spec.preparation
    if not spec.model.weighs_variables:
        preparation = replace(preparation, balance_batteries=False)
    if spec.model.columns is Takes.CATEGORICAL:
        return with_variables(table, preparation, preparation.variables, as_categorical=True)
    return preparation


def prepare_for(table: Table, spec: Spec) -> Prepared:
    """The rows and variables that `spec` is fitted on."""
    if table.digest != spec.digest:
        raise ValueError("The Spec was made for another table.")
    return prepare(table, effective_preparation(table, spec), keep_gaps=spec.model.takes_gaps)


def estimator_for(spec: Spec, prepared: Prepared, **overrides: Any) -> Estimator:
    """The unfitted estimator for these variables, with the weights that balance their batteries."""
    balance = {"variable_weights": prepared.variable_weights} if prepared.variable_weights else {}
    return build_estimator(spec, prepared.features.columns, **balance | overrides)


def run(table: Table, spec: Spec, progress: Progress | None = None, **overrides: Any) -> FitRecord:
    """Fit `spec` and measure the outcome. `overrides` are those of `build_estimator`."""
    prepared = prepare_for(table, spec)
    estimator = estimator_for(spec, prepared, **overrides)
    estimator.fit(prepared.features, sample_weight=prepared.weights, progress=part_of(progress, 0.0, 0.95))
    return assemble(table, spec, prepared, estimator)


def assemble(table: Table, spec: Spec, prepared: Prepared, estimator: Estimator) -> FitRecord:
    """The record of an estimator that is fitted already."""
    parts = Parts(spec.model.parts, estimator)
    with single_threaded_blas:
        views = measure_views(spec.model, estimator, parts, prepared)
    names = tuple(default_names(len(view.partition.sizes) if view.partition else 0) for view in views)
    return FitRecord(
        spec, table, prepared, estimator, parts, views, np.asarray(estimator.start_losses_), names
    )
