"""What was done, in a paragraph that a paper could quote, with references."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files

from clusterprism.analysis import FitRecord, Optimality
from clusterprism.analysis.arrangement import arrangement_sentence
from clusterprism.analysis.axes import Convention
from clusterprism.analysis.size_grid import Choice
from clusterprism.models import SETTINGS
from clusterprism.models.parts import Blocks, LatentClasses, Relevance, Selection, SeveralClusterings
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.summaries.check_tables import trust_methods
from clusterprism.outputs.summaries.dimensions import rotation_in_words
from clusterprism.outputs.summaries.latent import latent_methods
from clusterprism.outputs.summaries.selection import selection_methods
from clusterprism.tables import Measure
from clusterprism.tables.steps import steps_of
from clusterprism.tables.wording import counted
from clusterprism.version import __version__
from engine.weights import read_weights

_REFERENCES = tomllib.loads(files("clusterprism.models").joinpath("references.toml").read_text("utf-8"))
_SCALING = {
    "zscore": "standardised to z-scores",
    "minmax": "centred and divided by their range",
    "robust": "centred and divided by their interquartile range",
    "none": "centred and left in their own units",
}
_CODING = {
    "mca": "divided by the square root of its frequency",
    "balanced": "scaled so that any two categories of a variable lie equally far apart",
}
_LINKS = {"inverse": "1/d", "exponential": "exp(-d)"}
# The settings that have a sentence of their own.
_DESCRIBED = {
    *("n_clusters", "n_components", "n_init", "random_state", "search", "scale"),
    *("category_coding", "min_category_count", "alpha", "whiten", "link", "rotation"),
}


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: tuple[str, ...]


def product_name() -> str:
    return f"ClusterPrism {__version__}"


def _data_sentences(result: FitRecord) -> Iterator[str]:
    n_numeric = len(result.numeric_variables)
    n_categorical = len(result.variables) - n_numeric
    kinds = {"numeric variable": n_numeric, "categorical variable": n_categorical}
    variables = " and ".join(counted(count, kind) for kind, count in kinds.items() if count)
    weighted = "" if result.prepared.weights is None else ", with row weights"
    yield from (step.sentence for step in steps_of(result.data))
    yield f"We analysed {result.n_rows:,} of {counted(result.data.n_rows, 'row')} on {variables}{weighted}."
    if statement := read_weights(result.weights, result.n_rows).statement:
        yield statement
    yield from _survey_sentences(result)
    if result.prepared.fills["values"]:
        yield "Any missing values were replaced by the column's median or commonest category."
    if n_logged := len(result.prepared.fills["log_shifts"]):
        yield f"We took the logarithm of {counted(n_logged, 'variable')}."
    if LatentClasses in result.parts:
        return
    if Relevance in result.parts:
        if (selection := result.parts.get(Selection)) is None or selection.method == "mixture":
            yield "Within a cluster, numbers were modelled as Gaussian and categories as independent."
        return
    if n_numeric:
        yield f"Numeric variables were {_SCALING[result.spec.settings['scale']]}."
    if n_categorical:
        settings = result.spec.settings
        if (fewest := settings.get("min_category_count") or 1) > 1:
            yield f"Categories with fewer than {fewest:,} rows were pooled."
        yield f"Each category became a centred indicator, {_CODING[settings.get('category_coding', 'mca')]}."


def _setting_sentences(result: FitRecord) -> Iterator[str]:
    """Every setting that shaped the result, so that a reader could repeat it."""
    model, settings = result.model, result.spec.settings
    if "alpha" in settings:
        yield f"Alpha, which weights the two parts of the loss, was {settings['alpha']:g}."
    if "whiten" in settings:
        whitened = "were scaled to unit variance (whitened)" if settings["whiten"] else "were not whitened"
        yield f"The component scores {whitened} before k-means."
    if "link" in settings:
        yield f"The membership of a cluster at distance d was proportional to {_LINKS[settings['link']]}."
    if result.view.axes.convention is Convention.ROTATED:
        yield f"The scaled loadings were rotated by {rotation_in_words(result)}, and the scores standardised."
    elif result.view.axes.convention is Convention.PRINCIPAL:
        yield "Rows and categories are given in principal coordinates."
    others = [
        f"{model.label_of(name)}: {SETTINGS[name].shown(value)}"
        for name, value in settings.items()
        if name not in _DESCRIBED and value != model.settings[name]
    ]
    if others:
        yield f"Other settings were {'; '.join(others)}."


def _survey_sentences(result: FitRecord) -> Iterator[str]:
    prepared = result.prepared
    if prepared.subgroup:
        yield f"Only the rows where {prepared.subgroup} were considered."
    n_ordered = sum(prepared.variables[name].measure is Measure.ORDERED for name in result.variables)
    if n_ordered and LatentClasses not in result.parts:
        yield f"The answers on {counted(n_ordered, 'ordered scale')} entered as their scale points."
    if prepared.mirrors:
        yield f"We reversed {counted(len(prepared.mirrors), 'scale')}."
    if prepared.fills["gap_model"] and prepared.fills["n_with_gaps"]:
        how = (
            "left to the model"
            if result.model.takes_gaps
            else "estimated from their other answers by probabilistic PCA"
        )
        yield f"Rows with at least half of the answers were kept, and their missing answers were {how}."
    if prepared.fills.get("centred"):
        yield "Ratings were centred on each respondent's own mean."
    if prepared.variable_weights and LatentClasses not in result.parts:
        unless = " (which a mixture model passes over)" * result.model.takes_gaps
        yield f"The items of each battery were weighted by one over its first eigenvalue{unless}."


def _class_sentences(result: FitRecord) -> Iterator[str]:
    classes = f"{result.n_fitted_clusters} {'class' if result.n_fitted_clusters == 1 else 'classes'}"
    yield f"{result.model.title} ({result.model.source}) was fitted with {classes} in {product_name()}."
    yield from _setting_sentences(result)
    yield from latent_methods(result)
    if result.is_merged:
        yield arrangement_sentence(result)


def _fit_sentences(result: FitRecord) -> Iterator[str]:
    model, settings = result.model, result.spec.settings
    if LatentClasses in result.parts:
        yield from _class_sentences(result)
        return
    sizes = [counted(result.n_fitted_clusters, "cluster")] * model.has_partition
    if "n_components" in settings:
        sizes.append(
            counted(result.n_components, "variable group" if model.has_variable_groups else "dimension")
        )
    cited = f" ({model.source})" if model.source else ""
    yield f"{model.title}{cited} was fitted with {' and '.join(sizes)} in {product_name()}."
    yield from _setting_sentences(result)
    if Relevance in result.parts:
        yield from selection_methods(result)
    search = "a thorough search" if settings["search"] == "thorough" else "plain alternation"
    # The automatic choice's loss only compares mixtures and k-means, and its other winners minimise none.
    if Selection in result.parts:
        yield f"The seed was {settings['random_state']}."
    else:
        yield (
            f"The loss, the {model.loss}, was {result.loss:,.6g} after {search} from "
            f"{counted(len(result.start_losses), 'start')} (seed {settings['random_state']})"
            + (" and branch and bound." if result.improved_by_proof else ".")
        )
    if result.optimality is Optimality.PROVED:
        yield "Branch and bound proved that no partition has a lower loss."
    if result.is_merged:
        yield arrangement_sentence(result)
    if SeveralClusterings in result.parts:
        yield f"This report describes clustering {result.clustering + 1} of {len(result.views)}."
    if model.has_partition:
        mean = result.partition.silhouette.mean
        yield f"The mean silhouette (Rousseeuw, 1987), measured in {result.space_name}, was {mean:.2f}."


def _choice_sentence(choice: Choice) -> str:
    kaiser = "the scree plot with Kaiser's rule (Kaiser, 1960)"
    if not choice.cells:
        return f"For the number of components we consulted {kaiser}."
    two_mode = ", two-mode pseudo-F (Rocci and Vichi, 2008)" * (Blocks in choice.model.parts)
    return (
        f"Up to {max(cell.n_clusters for cell in choice.cells)} clusters were compared by pseudo-F "
        f"(Caliński and Harabasz, 1974){two_mode}, silhouette and the elbow of the loss, beside {kaiser}."
    )


def describe_methods(findings: Findings) -> Methods:
    """The references are exactly the works that the paragraph cites."""
    sentences = [*_data_sentences(findings.result), *_fit_sentences(findings.result)]
    if findings.choice:
        sentences.append(_choice_sentence(findings.choice))
    if findings.trust:
        sentences += trust_methods(findings.trust)
    paragraph = " ".join(sentences)
    return Methods(paragraph, tuple(work for short, work in _REFERENCES.items() if f"({short})" in paragraph))
