"""The segment table: every variable's mean or percentages in each cluster, and how much they differ."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from clusterprism.segments.answers import plain_subjects, scale_words
from clusterprism.segments.sample import Respondents
from clusterprism.segments.significance import adjusted, mean_p_values, share_p_values
from clusterprism.tables import Measure, Variable
from engine.coding import membership_matrix
from engine.columns import row_chunks

FALSE_DISCOVERY_RATE = 0.05
_MOST_CATEGORIES = 30
_LEAST_DIFFERENCE = 0.3
_LEAST_DESCRIPTIVE_DIFFERENCE = 0.1
# A difference must also be this many standard errors, so that chance in a small cluster is no trait.
_LEAST_ERRORS = 1.96


@dataclass(frozen=True, eq=False)
class Scale:
    """How the answers to a question with worded points are spread, from its low end to its high end."""

    words: tuple[str, ...]
    totals: np.ndarray
    shares: np.ndarray
    """Points x clusters."""


@dataclass(frozen=True, eq=False)
class Line:
    """A variable's mean, or the share of one of its categories. Arrays have one entry per cluster."""

    variable: Variable
    category: str | None
    is_share: bool
    is_clustered: bool
    total: float
    values: np.ndarray
    """nan where nobody in the cluster answered."""
    spread: float
    """The standard deviation over all rows."""
    bases: np.ndarray
    """How many answered: the counts' sum, or Kish's effective size under sampling weights."""
    effect_size: float
    """Of the whole variable, from 0 to 1: eta for a mean, Cramér's V for categories."""
    p_values: np.ndarray
    """Adjusted, against the other clusters together; nan for a clustered variable."""
    scale: Scale | None = None
    """Beside a mean, if every answer has its words."""
    distances: np.ndarray | None = None
    """Beside a mean: how far a cluster's rows lie from `total`, on average and to either side."""
    total_distance: float = 0.0
    """The same for all rows."""

    @property
    def label(self) -> str:
        return with_answer(self.variable.label, self.category)

    @cached_property
    def differences(self) -> np.ndarray:
        """From the total, in standard deviations."""
        return (self.values - self.total) / (self.spread or np.inf)

    @cached_property
    def marks(self) -> np.ndarray:
        """1 where significantly higher than the other clusters, -1 where lower, else 0."""
        return np.where(self.p_values < FALSE_DISCOVERY_RATE, np.sign(self.differences), 0).astype(int)

    def is_trait_of(self, cluster: int) -> bool:
        """Whether the difference is large enough to speak of, and unlikely to be chance."""
        size = abs(self.differences[cluster])
        if not self.is_clustered:
            return bool(self.marks[cluster] and size >= _LEAST_DESCRIPTIVE_DIFFERENCE)
        return bool(size >= _LEAST_DIFFERENCE) and self.is_beyond_chance(cluster, size)

    def is_beyond_chance(self, cluster: int, difference: float) -> bool:
        """Whether rows drawn at random would seldom lie so many standard deviations from the total."""
        error = np.sqrt(max(1 / self.bases[cluster] - 1 / self.bases.sum(), 0))
        return bool(difference >= _LEAST_ERRORS * error)


@dataclass(frozen=True, eq=False)
class SegmentTable:
    """It holds no names of clusters, so renaming leaves it true."""

    lines: tuple[Line, ...]
    """Clustered variables first, each battery together, and otherwise in the order of the file."""
    shares: np.ndarray
    sizes: np.ndarray
    """Rows in each cluster, or their counts' sum."""
    skipped: tuple[str, ...]
    """Descriptive columns with too many categories."""
    set_aside: frozenset[str] = frozenset()
    """Clustered columns that had no say. They have lines, and give no traits."""
    _traits: dict[int, list[Line]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def telling_lines(self) -> tuple[Line, ...]:
        """Those of the columns that were not set aside."""
        return tuple(line for line in self.lines if line.variable.name not in self.set_aside)

    @cached_property
    def largest_difference(self) -> float:
        """Of any trait, so that the charts of all clusters can share a scale."""
        sizes = (
            abs(line.differences[cluster])
            for cluster in range(len(self.sizes))
            for line in self.traits(cluster)
        )
        return float(max(sizes, default=1.0))

    @cached_property
    def subjects(self) -> dict[str, str]:
        """What each column is called in names and on cards."""
        uses = ({line.variable for line in self.lines if line.is_clustered is use} for use in (True, False))
        return {name: subject for variables in uses for name, subject in plain_subjects(variables).items()}

    def by_effect_size(self) -> "SegmentTable":
        """The most telling variables first. A battery stays together, at the place of its best item."""
        best: dict[tuple[bool, str, str], float] = {}
        for line in self.lines:
            best[_block(line)] = max(best.get(_block(line), 0.0), line.effect_size)

        def place(line: Line) -> tuple[object, ...]:
            return not line.is_clustered, -best[_block(line)], _block(line), -line.effect_size

        return replace(self, lines=tuple(sorted(self.lines, key=place)))

    def traits(self, cluster: int) -> list[Line]:
        """What sets one cluster apart, strongest first: one line per variable, and its commoner category."""
        if cluster in self._traits:
            return list(self._traits[cluster])
        strongest: dict[str, Line] = {}
        clear = (line for line in self.telling_lines if line.is_trait_of(cluster))
        for line in sorted(clear, key=lambda line: -round(abs(float(line.differences[cluster])), 9)):
            if line.category is None or line.differences[cluster] > 0:
                strongest.setdefault(line.variable.name, line)
        return list(self._traits.setdefault(cluster, list(strongest.values())))


def with_answer(question: str, answer: str | None) -> str:
    return question if answer is None else f"{question}{'' if question[-1:] in '?:' else ':'} {answer}"


def _block(line: Line) -> tuple[bool, str, str]:
    battery = line.variable.battery
    return line.is_clustered, battery, "" if battery else line.variable.name


def segment_table(sample: Respondents) -> SegmentTable:
    """Profile every column on the rows that have a value in it."""
    lines: list[Line] = []
    skipped, clustered = [], set(sample.clustered)
    means = _mean_lines(sample, clustered)
    for name in sample.answers.columns.tolist():
        variable, is_clustered = sample.variables[name], name in clustered
        column = sample.answers[name]
        is_by_category = _is_shown_by_category(variable, column, is_clustered)
        if name in means and not is_by_category:
            lines.append(replace(means[name], scale=_scale(sample, variable)))
            continue
        if is_by_category:
            column = pd.Series(variable.labelled(column.to_numpy()))
        if not is_clustered and column.notna().any() and _is_free_text(column):
            skipped.append(variable.label)
        elif column.notna().any():
            lines += _category_lines(sample, variable, column, is_clustered)
    first = {block: place for place, block in enumerate(dict.fromkeys(map(_block, lines)))}
    lines.sort(key=lambda line: (not line.is_clustered, first[_block(line)]))
    corrected = adjusted(np.array([line.p_values for line in lines]))
    sizes = np.bincount(
        sample.labels, sample.weights if sample.weights_are_counts else None, sample.n_clusters
    )
    return SegmentTable(
        tuple(
            line if line.is_clustered else replace(line, p_values=row)
            for line, row in zip(lines, corrected, strict=True)
        ),
        sample.shares,
        np.rint(sizes).astype(np.int64),
        tuple(skipped),
        sample.set_aside,
    )


def _is_free_text(column: pd.Series) -> bool:
    """Or names and IDs, which a profile would give away one by one."""
    return column.nunique() > min(_MOST_CATEGORIES, max(column.count() / 2, 4))


def _is_shown_by_category(variable: Variable, column: pd.Series, is_clustered: bool) -> bool:
    """Nobody reads the mean of age bands or of education, but everyone reads that of a battery's ratings."""
    if variable.is_tick or not variable.value_labels:
        return False
    if len(points := dict(variable.value_labels)) == 2 and column.dropna().isin(list(points)).all():
        return True
    return variable.measure is Measure.ORDERED and not (is_clustered or variable.battery)


def _scale(sample: Respondents, variable: Variable) -> Scale | None:
    if variable.is_tick or len(words := scale_words(variable)) < 2:
        return None
    values, points = sample.answers[variable.name].to_numpy(float), np.array(sorted(words))
    known = ~np.isnan(values)
    if not np.isin(values[known], points).all():
        return None
    cell = np.searchsorted(points, values[known]) * sample.n_clusters + sample.labels[known]
    cells = np.bincount(cell, sample.weights[known], len(points) * sample.n_clusters).reshape(len(points), -1)
    shares = cells / np.where(cells.any(axis=0), cells.sum(axis=0), np.nan)
    return Scale(tuple(words[point] for point in points), cells.sum(axis=1) / cells.sum(), shares)


def _mean_lines(sample: Respondents, clustered: set[str]) -> dict[str, Line]:
    """Of the numeric columns that have any value, many columns at a time."""
    answers, weights, lines = sample.answers, sample.weights, {}
    members = membership_matrix(sample.labels, weights, sample.n_clusters)
    squared = members if sample.weights_are_counts else members.power(2)
    numeric = np.flatnonzero(
        [not isinstance(dtype, pd.CategoricalDtype) for dtype in answers.dtypes.tolist()]
    )
    untested = np.full(sample.n_clusters, np.nan)
    for part in row_chunks(len(numeric), len(answers)):
        block = answers.iloc[:, numeric[part]]
        values = block.to_numpy(float, na_value=np.nan)
        known = ~np.isnan(values)
        sizes, sums = members @ known, members @ np.where(known, values, 0.0)
        with np.errstate(invalid="ignore", divide="ignore"):
            totals, means, bases = (
                sums.sum(axis=0) / sizes.sum(axis=0),
                sums / sizes,
                sizes**2 / (squared @ known),
            )
            away = np.abs(np.where(known, values - totals, 0.0))
            variances = weights @ away**2 / sizes.sum(axis=0)
            distances, total_distances = members @ away / sizes, weights @ away / sizes.sum(axis=0)
            spreads = np.where(np.fmin.reduce(values) < np.fmax.reduce(values), np.sqrt(variances), 0.0)
            between = np.nansum(sizes * (means - totals) ** 2, axis=0) / sizes.sum(axis=0)
            etas, bases = np.where(spreads > 0, np.sqrt(between) / spreads, 0.0), np.nan_to_num(bases)
        names = block.columns.tolist()
        for j in np.flatnonzero(known.any(axis=0)):
            variable, is_clustered, p_values = sample.variables[names[j]], names[j] in clustered, untested
            if not is_clustered:
                rows = known[:, j]
                design = (sample.labels[rows], sample.n_clusters, weights[rows], sample.weights_are_counts)
                given = values[rows, j]
                p_values = (
                    share_p_values(given > 0, *design) if variable.is_tick else mean_p_values(given, *design)
                )
            figures = float(totals[j]), means[:, j], float(spreads[j]), bases[:, j], float(etas[j])
            line = Line(variable, None, variable.is_tick, is_clustered, *figures, p_values)
            lines[names[j]] = replace(
                line, distances=distances[:, j], total_distance=float(total_distances[j])
            )
    return lines


def _category_lines(
    sample: Respondents, variable: Variable, column: pd.Series, is_clustered: bool
) -> Iterator[Line]:
    known = column.notna().to_numpy()
    labels, weights, n_clusters = sample.labels[known], sample.weights[known], sample.n_clusters
    sizes = np.bincount(labels, weights, n_clusters)
    divisors = np.where(sizes > 0, sizes, np.nan)
    squares = np.bincount(labels, weights if sample.weights_are_counts else weights**2, n_clusters)
    bases = np.nan_to_num(sizes**2 / np.where(sizes > 0, squares, np.nan))
    design = (labels, n_clusters, weights, sample.weights_are_counts)
    untested = np.full(n_clusters, np.nan)
    categories = column[known].cat.remove_unused_categories().cat
    codes, n_levels = categories.codes.to_numpy(np.intp), len(categories.categories)
    cells = np.bincount(codes * n_clusters + labels, weights, n_levels * n_clusters).reshape(n_levels, -1)
    effect_size = _cramers_v(cells[:, sizes > 0])
    for code, category in enumerate(categories.categories):
        total = float(cells[code].sum() / sizes.sum())
        spread = float(np.sqrt(max(total * (1 - total), 0))) if n_levels > 1 else 0.0
        p_values = untested if is_clustered else share_p_values(codes == code, *design)
        shares = cells[code] / divisors
        yield Line(
            variable, str(category), True, is_clustered, total, shares, spread, bases, effect_size, p_values
        )


def _cramers_v(cells: np.ndarray) -> float:
    if min(cells.shape) < 2:
        return 0.0
    phi_squared = (cells**2 / np.outer(cells.sum(axis=1), cells.sum(axis=0))).sum() - 1
    return float(np.sqrt(max(phi_squared, 0) / (min(cells.shape) - 1)))
