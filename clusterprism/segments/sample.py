"""Rows with their clusters, and the folds on which rules and short models are cross-validated."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from clusterprism.errors import UserError
from clusterprism.segments.notation import Notation
from clusterprism.tables import Variable
from engine import Progress

_N_FOLDS = 5
_MOST_TRAINING_ROWS = 5_000
_MOST_TRAINING_COLUMNS = 150
_FEWEST_KEPT_PER_CLUSTER = 100


@dataclass(frozen=True, eq=False)
class Respondents:
    """Every array has one entry per row of `answers`."""

    answers: pd.DataFrame
    """In the table's own units, with gaps: floats, or categoricals of labels."""
    variables: Mapping[str, Variable]
    clustered: tuple[str, ...]
    """The columns that made the clusters. The others only describe them."""
    labels: np.ndarray
    n_clusters: int
    weights: np.ndarray
    weights_are_counts: bool = False
    as_typed: Mapping[str, Mapping[str, str | float]] = field(default_factory=dict)
    """By column, the answer that each spelling or code in the file stands for."""
    missing_codes: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    notations: Mapping[str, Notation] = field(default_factory=dict)
    set_aside: frozenset[str] = frozenset()
    """Clustered columns that the fit did not read, such as a twin of another."""

    def take(self, rows: np.ndarray) -> "Respondents":
        answers = self.answers.iloc[rows].reset_index(drop=True)
        return replace(self, answers=answers, labels=self.labels[rows], weights=self.weights[rows])

    @property
    def shares(self) -> np.ndarray:
        """Each cluster's part of the total weight."""
        return np.bincount(self.labels, self.weights, self.n_clusters) / self.weights.sum()


def training_sample(sample: Respondents) -> Respondents:
    """The clustered columns of a few thousand rows at most, with weights that average 1.

    A row that is a count is repeated, so that a fold holds out people and not whole patterns of answers.
    Small clusters keep more than their share of rows, and less weight for each.
    """
    present = np.unique(sample.labels)
    if len(present) < 2:
        raise UserError("All rows are in one cluster, so there is nothing to tell apart. Fit two or more.")
    repeats = np.rint(sample.weights) if sample.weights_are_counts else np.ones(len(sample.labels))
    generator = np.random.default_rng(0)
    picked = []
    for cluster in present:
        members = np.flatnonzero(sample.labels == cluster)
        ends = np.cumsum(repeats[members])
        wanted = max(_FEWEST_KEPT_PER_CLUSTER, int(_MOST_TRAINING_ROWS * ends[-1] / repeats.sum()))
        drawn = generator.choice(int(ends[-1]), min(wanted, int(ends[-1])), replace=False)
        picked.append(members[np.searchsorted(ends, drawn, side="right")])
    taken = replace(sample, answers=sample.answers[list(sample.clustered)]).take(np.concatenate(picked))
    weights = np.ones(len(taken.labels)) if sample.weights_are_counts else taken.weights
    weights = weights * sample.shares[taken.labels] / np.bincount(taken.labels, weights)[taken.labels]
    return replace(taken, weights=weights / weights.mean(), weights_are_counts=False)


def promising_columns(training: Respondents) -> list[str]:
    """Every column, or of a very wide table those that best set each cluster apart."""
    answers = training.answers
    if answers.shape[1] <= _MOST_TRAINING_COLUMNS:
        return list(answers.columns)
    categorical = answers.select_dtypes("category")
    numbers = answers.drop(columns=categorical.columns)
    blocks = [
        numbers.to_numpy(float),
        *(pd.get_dummies(column).to_numpy(float) for _, column in categorical.items()),
    ]
    sources = np.r_[numbers.columns, np.repeat(categorical.columns, [block.shape[1] for block in blocks[1:]])]
    values = np.hstack(blocks)
    n_known = np.maximum(np.isfinite(values).sum(axis=0), 1)
    standardised = np.nan_to_num(values - np.nansum(values, axis=0) / n_known)
    standardised /= np.maximum(np.sqrt(np.square(standardised).sum(axis=0) / n_known), 1e-300)
    strengths = np.abs(
        (training.labels == np.unique(training.labels)[:, None]) * training.weights @ standardised
    )
    in_turn = sources[np.argsort(-strengths, axis=1, kind="stable").T.ravel()]
    kept = set(pd.unique(in_turn)[:_MOST_TRAINING_COLUMNS])
    return [name for name in answers.columns.tolist() if name in kept]


def folds(
    training: Respondents, progress: Progress | None = None
) -> Iterator[tuple[Respondents, np.ndarray]]:
    """The rows to learn from, and the positions held out.

    `training_sample` lists its rows by cluster, shuffled within each, so dealing them out stratifies.
    """
    fold_of = np.arange(len(training.labels)) % _N_FOLDS
    for fold in np.unique(fold_of):
        if progress:
            progress((fold + 1) / (_N_FOLDS + 1))
        yield training.take(np.flatnonzero(fold_of != fold)), np.flatnonzero(fold_of == fold)


@dataclass(frozen=True, eq=False)
class HitRates:
    """The shares of held-out rows, by weight, that were put in their own cluster."""

    overall: float
    by_cluster: np.ndarray
    """nan for a cluster without rows."""

    @property
    def balanced(self) -> float:
        """With every cluster counting the same, so that ignoring a small one shows."""
        return float(np.nanmean(self.by_cluster))


def hit_rates(sample: Respondents, assigned: np.ndarray) -> HitRates:
    hits = np.bincount(sample.labels, sample.weights * (assigned == sample.labels), sample.n_clusters)
    sizes = np.bincount(sample.labels, sample.weights, sample.n_clusters)
    return HitRates(float(hits.sum() / sizes.sum()), hits / np.where(sizes > 0, sizes, np.nan))
