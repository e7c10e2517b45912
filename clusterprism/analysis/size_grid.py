"""Choosing K and Q for a table and a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from clusterprism.analysis import Spec, make_spec, prepare_for, run
from clusterprism.analysis.fitting import estimator_for
from clusterprism.analysis.verdict import first_checks
from clusterprism.models import AUTO, ModelEntry
from clusterprism.tables import Prepared, Table
from engine import InputError, Progress, diagnostics
from engine.diagnostics import Cell, Gaps, Recommendation, Scree
from engine.diagnostics.choice import TOLERANCE
from engine.diagnostics.refit import MAX_ROWS
from engine.parallel import part_of

MOST_CLUSTERS = 8
MOST_COMPONENTS = 4
# These models count clusters by one rule, that of the automatic fit.
_COUNTED_AUTOMATICALLY = (AUTO, "mixture")
VOTE_CAPTION = "Each check is read at each Q. Q = 1 counts only if no larger Q was tried."

Sizes = tuple[int | None, int | None]


@dataclass(frozen=True, eq=False)
class Choice:
    """A grid of fits, empty for a model without clusters, and the table's scree."""

    spec: Spec
    """What was explored; see `without_sizes`."""
    cells: tuple[Cell, ...]
    scree: Scree
    notes: tuple[str, ...]
    """They may quote the user's text."""
    tolerance: float = TOLERANCE
    trial: tuple[Sizes, Gaps] | None = None
    """The K and Q recommended at the usual tolerance, and the gaps between the clusters of that fit."""
    settled_count: int | None = None
    """The K of an automatic fit of the same table. The grid then advises only on Q, so that both agree."""

    @property
    def model(self) -> ModelEntry:
        return self.spec.model

    @property
    def own_advice(self) -> Recommendation:
        """What the grid's criteria alone would choose."""
        return diagnostics.recommend(self.cells, self.tolerance)

    @property
    def recommendation(self) -> Recommendation:
        if self.cells:
            advised = self.own_advice
            return advised if self.settled_count in (None, advised.n_clusters) else self._settled(advised)
        kaiser = self.scree.kaiser
        reason = f"Q = {kaiser} components each hold more variance than an average variable (Kaiser's rule)."
        if kaiser == 1:
            reason = "No second component holds more variance than an average variable (Kaiser's rule)."
        return Recommendation(None, kaiser, reason)

    def _settled(self, advised: Recommendation) -> Recommendation:
        """K as the automatic fit chose it, and the best Q for that K, or for the nearest that was tried."""
        count = self.settled_count or 0
        nearest = min((cell.n_clusters for cell in self.cells), key=lambda tried: abs(tried - count))
        cells = [cell for cell in self.cells if cell.n_clusters == nearest]
        n_components = diagnostics.recommend(cells, self.tolerance).n_components
        reason = (
            f"The automatic fit chooses {count} clusters for this table, after trying several models. "
            "The charts show how each number scores for this model alone."
        )
        return Recommendation(count, n_components, reason, advised.votes)

    @property
    def caveat(self) -> str:
        """What the recommended K is worth, by the verdict's own test for gaps."""
        advised = self.recommendation
        if not self.cells:
            return ""
        if self.trial is None or self.trial[0] != (advised.n_clusters, advised.n_components):
            return "Some K always scores best, even in one cloud. The fit's verdict tells whether it is real."
        gaps = self.trial[1]
        if gaps.is_unclear:
            return "There are too few rows to tell whether gaps part these clusters, so K is uncertain."
        if gaps.is_cut:
            return (
                "No gaps part these clusters: they are cuts of one cloud, so no K is the true one. "
                "Take this K, or as many segments as you can use."
            )
        found = (
            "all of these clusters" if gaps.is_complete else f"these clusters into {len(gaps.groups)} groups"
        )
        return f"Gaps appear to part {found}. The fit's verdict tests them on other samples."

    def with_tolerance(self, tolerance: float) -> "Choice":
        return replace(self, tolerance=tolerance)


def without_sizes(spec: Spec) -> Spec:
    """`spec` with K, Q and what depends on them reset, so that every fit of one grid gives the same."""
    return spec.with_settings(
        n_clusters=None, n_components=None, constraints=None, cluster_rank=None, rotation=None
    )


def sizes_text(model: ModelEntry, recommendation: Recommendation) -> str:
    """Such as "3 clusters in 2 dimensions"."""
    n_clusters, n_components = recommendation.n_clusters, recommendation.n_components
    if n_components is None:
        return f"{n_clusters} clusters"
    noun = "variable group" if model.has_variable_groups else "dimension"
    components = f"{n_components} {noun}{'s' * (n_components > 1)}"
    if n_clusters is None:
        return components
    return f"{n_clusters} clusters {'and' if model.has_variable_groups else 'in'} {components}"


def _cells(
    spec: Spec,
    prepared: Prepared,
    sizes: list[tuple[int, int | None]],
    known: Sequence[Cell],
    progress: Progress,
) -> tuple[list[Cell], list[str]]:
    """The cells that can be fitted, and a note on the others."""
    by_size = {(cell.n_clusters, cell.n_components): cell for cell in known}
    outcomes: dict[tuple[int, int | None], Cell | InputError | None] = {
        size: by_size.get(size) for size in sizes
    }
    missing = [size for size, outcome in outcomes.items() if outcome is None]
    estimator = estimator_for(spec, prepared)
    fitted = diagnostics.fit_grid(estimator, prepared.features, missing, prepared.weights, progress=progress)
    outcomes.update(zip(missing, fitted, strict=True))
    cells = [outcome for outcome in outcomes.values() if isinstance(outcome, Cell)]
    refusals = [outcome for outcome in outcomes.values() if isinstance(outcome, InputError)]
    if not cells:
        raise refusals[0]
    return cells, [
        f"{len(refusals)} of {len(sizes)} fits were not possible. {refusals[0]}"
    ] if refusals else []


def _automatic_count(table: Table, spec: Spec, progress: Progress | None = None) -> int:
    """The K that the automatic fit chooses for the same rows and variables, with nothing else set."""
    automatic = make_spec(table, spec.preparation, AUTO)
    prepared = prepare_for(table, automatic)
    estimator = estimator_for(automatic, prepared)
    estimator.fit(prepared.features, sample_weight=prepared.weights, progress=progress)
    return max(2, int(estimator.n_clusters_))


def explore(
    table: Table,
    spec: Spec,
    most_clusters: int = MOST_CLUSTERS,
    most_components: int = MOST_COMPONENTS,
    progress: Progress | None = None,
    earlier: Choice | None = None,
    count: int | str | None = None,
) -> Choice:
    """Fit every K from 2 and every Q from 1, with a quick search. An `earlier` grid's fits are reused.

    A `count` is recommended as K whatever the grid says. "auto" takes the automatic fit's K, as the
    mixture does unasked.
    """
    settled_count = count if isinstance(count, int) else None
    is_automatic = count == AUTO or (count is None and spec.model_id in _COUNTED_AUTOMATICALLY)
    if is_automatic and spec.model.has_partition:
        settled_count = _automatic_count(table, spec, part_of(progress, 0.0, 0.3))
        progress = part_of(progress, 0.3, 1.0)
    spec = without_sizes(spec)
    prepared = prepare_for(table, spec)
    cells: list[Cell] = []
    notes: list[str] = []
    if spec.model.has_partition:
        counts = range(1, most_components + 1) if "n_components" in spec.settings else [None]
        sizes = [(n_clusters, count) for count in counts for n_clusters in range(2, most_clusters + 1)]
        known = earlier.cells if earlier and earlier.spec == spec else ()
        cells, notes = _cells(spec, prepared, sizes, known, part_of(progress, 0.0, 0.85))
        if len(prepared.rows) > MAX_ROWS:
            notes.append(f"The fits use a random {MAX_ROWS:,} of the {len(prepared.rows):,} rows.")
    scree = diagnostics.scree(estimator_for(spec, prepared), prepared.features, prepared.weights)
    choice = Choice(spec, tuple(cells), scree, tuple(notes), settled_count=settled_count)
    if not cells:
        return choice
    advised = choice.recommendation
    sized = spec.with_settings(n_clusters=advised.n_clusters)
    if advised.n_components is not None:
        sized = sized.with_settings(n_components=advised.n_components)
    gaps = first_checks(run(table, sized, part_of(progress, 0.85, 1.0))).assessment.gaps
    return replace(choice, trial=((advised.n_clusters, advised.n_components), gaps))


def grid_table(choice: Choice) -> pd.DataFrame:
    """One row per fit."""
    frame = pd.DataFrame(
        {
            "K": cell.n_clusters,
            "Q": cell.n_components,
            "Pseudo-F": cell.pseudo_f,
            "Two-mode pseudo-F": cell.two_mode_pseudo_f,
            "Silhouette": cell.silhouette,
            "Loss": cell.loss,
            "Variance between clusters (%)": 100 * cell.separated_share,
            "Pseudo-F on all variables": cell.overall_pseudo_f,
            "Mixture score (ICL)": cell.mixture_score,
            "Smallest cluster": cell.smallest_cluster,
        }
        for cell in choice.cells
    )
    return frame.dropna(axis=1, how="all")


def vote_table(choice: Choice) -> pd.DataFrame:
    """The K that each criterion prefers at each Q."""
    rows: dict[str, dict[str, object]] = {}
    for vote in choice.recommendation.votes:
        name = vote.criterion[0].upper() + vote.criterion[1:]
        heading = "Best K" if vote.n_components is None else f"Best K at Q = {vote.n_components}"
        rows.setdefault(name, {"Check": name})[heading] = vote.n_clusters
    return pd.DataFrame(list(rows.values())).convert_dtypes()


def scree_table(choice: Choice) -> pd.DataFrame:
    """The eigenvalues, and how much of the variance the first so many hold."""
    eigenvalues = choice.scree.eigenvalues
    columns = {
        "Component": range(1, len(eigenvalues) + 1),
        "Eigenvalue": eigenvalues,
        "Cumulative share (%)": 100 * eigenvalues.cumsum() / eigenvalues.sum(),
    }
    return pd.DataFrame(columns)
