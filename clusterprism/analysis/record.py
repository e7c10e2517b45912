"""What a fit produced, and what follows from that directly."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from itertools import chain, count, islice
from typing import Any, Self, TypeVar

import numpy as np

from clusterprism.analysis.spec import Spec
from clusterprism.analysis.views import Partition, View
from clusterprism.errors import UserError
from clusterprism.models import AUTO, SETTINGS, ModelEntry
from clusterprism.models.parts import LatentClasses, Parts, Selection
from clusterprism.models.settings import ABOUT_CATEGORIES
from clusterprism.tables import Measure, Prepared, Table
from clusterprism.tables.checks import run_checks
from clusterprism.tables.concerns import Concern, find_concerns
from clusterprism.tables.wording import Label, valid_text
from engine.models.base import Estimator
from engine.search.partition import MANY_ROWS
from engine.weights import read_weights

LONGEST_NAME = 60
LONGEST_TITLE = 120
LONGEST_NOTES = 2000


class Optimality(StrEnum):
    """What is known about whether a better solution exists."""

    UNTRIED = "untried"
    UNDECIDED = "undecided"
    PROVED = "proved"


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord:
    """A finished fit, as analyses and outputs read it. `clusterprism.Result` adds the methods for users."""

    spec: Spec
    data: Table
    prepared: Prepared
    estimator: Estimator
    parts: Parts
    views: tuple[View, ...]
    start_losses: np.ndarray
    """Of the search, even if a proof then found something better."""
    names: tuple[tuple[str, ...], ...]
    """The clusters' names, for each view."""
    clustering: int = 0
    """Which view the properties below describe."""
    optimality: Optimality = Optimality.UNTRIED
    improved_by_proof: bool = False
    title: str = ""
    report_notes: str = ""
    """The user's own words, with which every report opens."""
    colours: tuple[int, ...] = ()
    """The first view's places in the palette, where they were taken over from an earlier fit."""

    checks: dict[Hashable, Any] = field(default_factory=dict)
    """What the checks have found, by partition, so that renaming a cluster does not cost them."""

    @property
    def key(self) -> str:
        """Identifies the solution on show, whatever its clusters are called."""
        return f"{self.spec.key}/{self.clustering}/{self.view.digest}"

    @property
    def model(self) -> ModelEntry:
        """The model's entry in `clusterprism.models.MODELS`."""
        return self.spec.model

    @property
    def view(self) -> View:
        """The components and partition on show."""
        return self.views[self.clustering]

    @property
    def partition(self) -> Partition:
        """The clusters on show. Check `model.has_partition` first."""
        if self.view.partition is None:
            raise UserError(
                f"{self.model.title} groups variables, not rows. Fit a model that clusters the rows."
            )
        return self.view.partition

    @property
    def labels(self) -> np.ndarray:
        """The cluster of each row used, from 0."""
        return self.partition.labels

    @property
    def scores(self) -> np.ndarray:
        """Rows used x Q."""
        return self.view.scores

    @property
    def loss(self) -> float:
        """The value that the model minimises."""
        return float(self.estimator.loss_)

    @property
    def n_rows(self) -> int:
        """How many rows the fit used."""
        return len(self.scores)

    @property
    def n_clusters(self) -> int:
        """K; 0 for a model that only groups variables."""
        return len(self.cluster_names)

    @property
    def arrangements(self) -> tuple[tuple[int, ...], ...]:
        """For each view, the cluster on show, from 0, that each of the estimator's became."""
        return tuple(view.partition.arrangement if view.partition else () for view in self.views)

    @property
    def n_fitted_clusters(self) -> int:
        """K before any clusters were merged by hand."""
        return len(self.arrangements[self.clustering])

    @property
    def is_merged(self) -> bool:
        """Whether any clusters on show were merged by hand."""
        return self.n_clusters < self.n_fitted_clusters

    @property
    def n_components(self) -> int:
        """Q as fitted."""
        return int(self.scores.shape[1])

    @property
    def variables(self) -> list[str]:
        """The columns that the fit used."""
        return self.prepared.features.columns.tolist()

    @property
    def numeric_variables(self) -> list[str]:
        """Those of `variables` that the model saw as numbers."""
        described = self.prepared.variables
        return [name for name in self.variables if described[name].measure is not Measure.CATEGORICAL]

    @property
    def coded_names(self) -> list[str]:
        """One name for each numeric variable and each category."""
        return [str(name) for name in self.estimator.coding_.names]

    @cached_property
    def coded_labels(self) -> list[Label]:
        """`coded_names` for readers: with each column's question, shortened, in place of its name."""
        variables, labels = self.variables, []
        for coded, source in zip(self.coded_names, self.estimator.coding_.sources, strict=True):
            label, category = self.label_of(variables[source]), coded.removeprefix(variables[source])
            # A model that takes a scale as categories knows only its points.
            points = self.prepared.variables[variables[source]].value_labels if category else ()
            category = next(
                (f" = {words}" for point, words in points if category == f" = {point:g}"), category
            )
            labels.append(Label(label + category, label.whole + category))
        return labels

    def with_labels(self, sentence: str) -> str:
        """A sentence of the engine's, with labels in place of names such as Q1_4. Plain words stay."""
        variables = self.prepared.variables
        named = [name for name in variables if name in sentence and variables[name].label != name]
        coded = sorted(
            (name for name in named if not (name.isalpha() or name.isdigit())), key=len, reverse=True
        )
        names = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, coded))})(?!\w)")
        return names.sub(lambda name: f'"{variables[name[0]].label}"', sentence) if coded else sentence

    def label_of(self, name: str) -> Label:
        """What charts and sentences call a column. Any other name stands for itself."""
        variable = self.prepared.variables.get(name)
        if variable is None:
            return Label(name)
        points = variable.value_labels
        scale = (
            f" ({points[0][0]:g}: {points[0][1]}; {points[-1][0]:g}: {points[-1][1]})" if points[1:] else ""
        )
        column = "" if name in variable.question else f"{name}: "
        return Label(variable.label, column + variable.question + scale)

    @property
    def is_category(self) -> np.ndarray:
        """For each coded variable, whether it stands for a category."""
        return np.asarray(self.estimator.coding_.is_indicator, bool)

    @property
    def weights(self) -> np.ndarray:
        """The weight of each row used; ones for a table without weights."""
        return read_weights(self.prepared.weights, self.n_rows).values

    @property
    def component_names(self) -> list[str]:
        """Such as "Dimension 1"."""
        return [f"{self.model.component_word} {index + 1}" for index in range(self.n_components)]

    @property
    def cluster_names(self) -> tuple[str, ...]:
        """What every chart and export calls the clusters: "Cluster 1" until the user renames it."""
        return self.names[self.clustering]

    @property
    def is_renamed(self) -> bool:
        """Whether any cluster on show has a name of the user's."""
        return self.cluster_names != default_names(self.n_clusters)

    @property
    def gives_probabilities(self) -> bool:
        """Whether a row's memberships are the probabilities of a model fitted by its likelihood.

        Any others only rank the rows by how firmly they belong, and are never called probabilities.
        """
        selection = self.parts.get(Selection)
        return selection.has_probabilities if selection else LatentClasses in self.parts

    @property
    def membership_word(self) -> str:
        """What outputs call a row's share in a cluster."""
        return "probability" if self.gives_probabilities else "membership"

    @property
    def space_name(self) -> str:
        """The space in which distances and silhouettes are measured, in words."""
        if self.model.has_subspace:
            width = self.partition.centres.shape[1] if self.model.has_partition else self.n_components
            return f"the model's {width}-dimensional subspace"
        return "all variables, as scaled for the fit"

    @property
    def searched_a_sample(self) -> bool:
        """On a long table the starts are run on a sample, and `start_losses` may hold only the best."""
        return (
            self.n_rows > MANY_ROWS
            and self.model.has_partition
            and self.spec.settings["search"] == "thorough"
        )

    @property
    def settings_shown(self) -> dict[str, str]:
        """The model and each of its settings, in words, with automatic choices resolved."""
        values = self.spec.settings
        if "n_components" in values:
            values["n_components"] = self.n_components
        if values.get("n_clusters") == AUTO:
            values["n_clusters"] = self.n_fitted_clusters
        if not self.searched_a_sample:
            values["n_init"] = values["n_init"] or len(self.start_losses)
        if not self.is_category.any():
            values = {name: value for name, value in values.items() if name not in ABOUT_CATEGORIES}
        shown = {self.model.label_of(name): SETTINGS[name].shown(value) for name, value in values.items()}
        return {"Model": self.model.title} | shown

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading the table, and which rows and columns were left out."""
        return [*self.data.notes, *self.prepared.notes]

    @property
    def concerns(self) -> list[Concern]:
        """What the checks before fitting find in the table, as on the Data page."""
        checks = run_checks(self.prepared, table=self.data)
        is_scaled = self.spec.settings.get("scale") != "none"
        found = find_concerns(self.data, self.spec.preparation, checks, is_scaled=is_scaled)
        is_straightened = self.spec.settings.get("transformation") == AUTO
        return [concern for concern in found if not (is_straightened and concern.is_about_tails)]

    @property
    def explanation(self) -> list[str]:
        """What the model "auto" chose, and why. `table("solutions")` has the other answers."""
        selection = self.parts.get(Selection)
        return [self.with_labels(str(text)) for text in selection.explanation] if selection else []

    def colour_of(self, cluster: int) -> int:
        """A cluster's place in the palette. Numbers past the last cluster get the places left free."""
        taken = () if self.clustering else self.colours
        free = (place for place in count() if place not in taken)
        return next(islice(chain(taken, free), int(cluster), None))

    def names_of(self, rows: np.ndarray) -> list[str]:
        """The names of these rows, which are positions among the rows used."""
        return self.prepared.row_names[rows].tolist()

    def with_names(self, names: Sequence[str]) -> Self:
        """Rename the clusters on show. A blank name restores the default."""
        if len(names) != self.n_clusters:
            raise UserError(
                f"There are {self.n_clusters} clusters but {len(names)} names. Give one for each."
            )
        defaults = default_names(self.n_clusters)
        tidy = tuple(" ".join(name.split()) or default for name, default in zip(names, defaults, strict=True))
        for name in tidy:
            if any("\ud800" <= character <= "\udfff" for character in name):
                raise UserError("A cluster's name holds a broken character. Type it again.")
            if len(name) > LONGEST_NAME:
                raise UserError(f"A cluster's name has {len(name)} characters. Use at most {LONGEST_NAME}.")
            if tidy.count(name) > 1:
                raise UserError(f'Two clusters are called "{name}". Give each a name of its own.')
        return replace(self, names=(*self.names[: self.clustering], tidy, *self.names[self.clustering + 1 :]))

    def with_title(self, title: str | None = None, notes: str | None = None) -> Self:
        """Set the title and the notes that reports open with. None leaves one as it is."""
        title = self.title if title is None else " ".join(valid_text(title).split())
        notes = self.report_notes if notes is None else "\n".join(valid_text(notes).strip().splitlines())
        if len(title) > LONGEST_TITLE or len(notes) > LONGEST_NOTES:
            raise UserError(
                f"Shorten the title to {LONGEST_TITLE} characters and the notes to {LONGEST_NOTES:,}."
            )
        return replace(self, title=title, report_notes=notes)

    def with_clustering(self, clustering: int) -> Self:
        """Show another of the model's clusterings, counted from 0."""
        if not 0 <= clustering < len(self.views):
            raise UserError(f"There is no clustering {clustering + 1}. Choose from 1 to {len(self.views)}.")
        return replace(self, clustering=clustering)


AnyFit = TypeVar("AnyFit", bound=FitRecord)


def default_names(n_clusters: int) -> tuple[str, ...]:
    """People count clusters from 1."""
    return tuple(f"Cluster {index + 1}" for index in range(n_clusters))
