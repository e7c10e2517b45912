"""What is suspect about a result, and the changes that would put it right."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.repeats import repeated_categories
from clusterprism.analysis.spec import Spec
from clusterprism.analysis.suitability import n_directions
from clusterprism.models import DEFAULT_MODEL, MODELS, SETTINGS
from clusterprism.models.parts import LatentClasses, SoftCentres
from clusterprism.tables import Role
from clusterprism.tables.wording import listed, quoted
from engine.diagnostics import cautions

_ROWS_INSPECTED = 5000
_MOST_REPEATS_NAMED = 3


@dataclass(frozen=True)
class Remedy:
    """One click's worth of change: other settings (or "model"), or rows or variables to leave out."""

    label: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    excluded_rows: tuple[int, ...] = ()
    excluded_variables: tuple[str, ...] = ()

    def applied_to(self, spec: Spec) -> Spec:
        """The fit to try next."""
        excluded = tuple(sorted({*spec.preparation.excluded_rows, *self.excluded_rows}))
        preparation = spec.preparation.with_roles(dict.fromkeys(self.excluded_variables, Role.DESCRIPTIVE))
        changed = spec.with_settings(**self.settings)
        return replace(changed, preparation=replace(preparation, excluded_rows=excluded))


@dataclass(frozen=True)
class Advice:
    """A warning, which may quote the user's text, with the remedies on offer."""

    text: str
    remedies: tuple[Remedy, ...] = ()


def advice(result: FitRecord) -> list[Advice]:
    """The cautions about the solution, then the estimator's own warnings."""
    remedies = {"trivial_subspace": _for_trivial_subspace, "one_row_cluster": _for_single_rows}
    found = [
        Advice(caution.text, tuple(remedies[caution.kind](result)))
        for caution in cautions(
            result.estimator,
            result.prepared.features,
            result.prepared.weights,
            result.clustering,
            result.labels if result.model.has_partition else None,
        )
    ]
    found += _about_repeats(result)
    found += [Advice(text) for text in result.estimator.warnings_]
    if (centres := result.parts.get(SoftCentres)) and centres.collapsed and found:
        found[-1] = replace(found[-1], remedies=tuple(_for_collapsed_centres(result)))
    return found


def result_warnings(result: FitRecord) -> list[str]:
    """Every warning about the result, as plain sentences."""
    return [item.text for item in advice(result)]


def _about_repeats(result: FitRecord) -> Iterator[Advice]:
    """One warning for all the clusters that merely repeat a category."""
    # With few items, every latent class is a few patterns of answers.
    if LatentClasses in result.parts or not (repeats := repeated_categories(result)):
        return
    label_of = {
        name: result.prepared.variables[name].label for repeat in repeats for name in repeat.variables
    }
    sentences = [
        f"{result.cluster_names[repeat.cluster]} merely repeats a category: it is "
        f"{'almost ' * bool(repeat.overlap < 1)}exactly the rows where "
        f"{repeat.condition(lambda name: quoted(label_of[name]), quoted)}."
        for repeat in repeats
    ]
    if len(sentences) > _MOST_REPEATS_NAMED:
        sentences[_MOST_REPEATS_NAMED - 1 :] = [
            f"So do {len(repeats) - _MOST_REPEATS_NAMED + 1} more clusters."
        ]
    remedies = []
    if result.spec.settings.get("category_coding") == "mca":
        remedies.append(Remedy("Refit with balanced categories", {"category_coding": "balanced"}))
    if len(label_of) < len(result.variables) and not result.spec.settings.get("constraints"):
        remedies.append(
            Remedy(f"Refit without {listed(label_of.values(), 2)}", excluded_variables=tuple(label_of))
        )
    ending = "If such a split tells you nothing new, cluster without the column."
    yield Advice(" ".join([*sentences, ending]), tuple(remedies))


def _switch_to(model_id: str) -> Remedy:
    return Remedy(f"Use {MODELS[model_id].title[0].lower()}{MODELS[model_id].title[1:]}", {"model": model_id})


def _for_trivial_subspace(result: FitRecord) -> Iterator[Remedy]:
    if result.model.id != DEFAULT_MODEL:
        yield _switch_to(DEFAULT_MODEL)
    settings = result.spec.settings
    if "min_variance" in settings and (floor := _variance_floor(result)) > settings["min_variance"]:
        yield Remedy(f"Ignore directions under {floor * 100:g}% of the variance", {"min_variance": floor})


def _variance_floor(result: FitRecord) -> float:
    """Half an even share of the variance, or less if that would leave too few directions for the model."""
    features = result.prepared.features
    rows = features.iloc[:: max(1, len(features) // _ROWS_INSPECTED)]
    coded = np.asarray(result.estimator.coding_.transform(rows)) * np.sqrt(result.weights[rows.index, None])
    variances = np.linalg.svd(coded, compute_uv=False) ** 2
    last_needed = variances[result.n_components * len(result.views) - 1] / variances.sum()
    floor = min(0.5 / n_directions(result.model, features), 0.9 * last_needed)
    digits = 1 - math.floor(math.log10(max(floor, 1e-12)))
    return round(math.floor(floor * 10**digits) / 10**digits, digits)


def _for_single_rows(result: FitRecord) -> Iterator[Remedy]:
    partition = result.partition
    alone = np.flatnonzero(partition.sizes[partition.labels] == 1)
    if result.n_rows - len(alone) > result.n_fitted_clusters:
        who = result.names_of(alone)[0][:40] if len(alone) == 1 else f"these {len(alone)} rows"
        who = f"row {who}" if who.isdigit() else who
        yield Remedy(f"Refit without {who}", excluded_rows=tuple(result.prepared.rows[alone].tolist()))
    if result.n_fitted_clusters > SETTINGS["n_clusters"].minimum:
        yield Remedy(
            f"Refit with {result.n_fitted_clusters - 1} clusters",
            {"n_clusters": result.n_fitted_clusters - 1},
        )


def _for_collapsed_centres(result: FitRecord) -> Iterator[Remedy]:
    if not result.model.has_subspace:
        yield from (_switch_to(m.id) for m in MODELS.values() if SoftCentres in m.parts and m.has_subspace)
    elif result.n_components > 1:
        yield Remedy("Refit with one dimension fewer", {"n_components": result.n_components - 1})


def all_warnings(result: FitRecord) -> list[str]:
    """What is suspect about the table, and then about the result."""
    return [*map(str, result.concerns), *result_warnings(result)]
