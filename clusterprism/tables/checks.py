"""Checks before fitting: what in the prepared table would mislead a model."""

import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from clusterprism.tables.cells import spread_rows
from clusterprism.tables.outliers import MeanMedianGap, extreme_rows, mean_median_gaps
from clusterprism.tables.prepared import Prepared
from clusterprism.tables.response_style import straight_liners
from clusterprism.tables.steps import Repeats, repeats_among
from clusterprism.tables.surveys.tools import preview_rows
from clusterprism.tables.table import Table
from engine.parallel import Progress, ignore_progress, part_of

DUPLICATE_CORRELATION = 0.98


@dataclass(frozen=True)
class NearDuplicate:
    """A variable that nearly repeats an earlier one."""

    variable: str
    repeats: str
    correlation: float


@dataclass(frozen=True)
class Checks:
    gaps: tuple[MeanMedianGap, ...]
    duplicates: tuple[NearDuplicate, ...]
    dominant: tuple[str, ...]  # the few variables that would decide the result if nothing were scaled
    dominant_share: float
    spellings: tuple[tuple[str, tuple[str, ...]], ...]  # categories that differ only in how they are typed
    extreme_rows: tuple[int, ...]  # positions in the table, as are the next
    straight_liners: tuple[int, ...]
    previews: tuple[int, ...]
    repeats: Repeats | None = None  # an identifier that makes the table a log or a panel

    @property
    def misspelt(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.spellings)


def run_checks(
    prepared: Prepared, progress: Progress = ignore_progress, table: Table | None = None
) -> Checks:
    """Check the variables as the model will see them, before centring and scaling, and without weights."""
    numeric = prepared.originals[list(prepared.numeric)].copy(deep=False)
    for name, shift in prepared.fills["log_shifts"].items():
        numeric[name] = np.log(numeric[name] + shift)
    # A share cannot pass 1, so what looks like its tail is a group with a taste of its own.
    shares = {name for step in (table.steps if table else ()) for name in step.fractions}
    unbounded = numeric.drop(columns=list(shares & set(numeric))) if shares else numeric
    gaps = mean_median_gaps(unbounded, prepared.rows, part_of(progress, 0.0, 0.9))
    spellings = {name: _alike(prepared.features[name].cat.categories) for name in prepared.categorical}
    previews = prepared.rows[np.isin(prepared.rows, preview_rows(table.columns if table else ()))]
    is_straight = straight_liners(prepared.answers, prepared.variables, prepared.mirrors)
    return Checks(
        tuple(gaps),
        _duplicates(numeric),
        *_dominant(gaps),
        tuple((name, alike) for name, alike in spellings.items() if alike),
        extreme_rows(unbounded, gaps, prepared.rows),
        tuple(prepared.rows[is_straight].tolist()),
        tuple(previews.tolist()),
        repeats_among(table, prepared.rows) if table else None,
    )


def _plain(level: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", level).casefold().rstrip(".").split())


def _alike(levels: pd.Index) -> tuple[str, ...]:
    counts = Counter(_plain(level) for level in levels)
    return tuple(level for level in levels if counts[_plain(level)] > 1)


def _duplicates(numeric: pd.DataFrame) -> tuple[NearDuplicate, ...]:
    n_rows, n_variables = numeric.shape
    if n_rows < 10 or n_variables < 2:
        return ()  # so few rows correlate by chance
    most_rows = int(np.clip(2e10 / n_variables**2, 200, 50_000))
    sample = numeric.iloc[spread_rows(n_rows, most_rows)].to_numpy()
    centred = sample - sample.mean(axis=0)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=0), np.finfo(float).tiny)
    duplicates, block, rough = [], 500, unit.astype(np.float32)
    for start in range(0, n_variables, block):
        end = start + block
        with_earlier = rough[:, start:end].T @ rough[:, :end]
        with_earlier[:, start:] = np.tril(with_earlier[:, start:], -1)
        strongest = np.maximum(with_earlier.max(axis=1), -with_earlier.min(axis=1))
        for offset in np.flatnonzero(strongest >= DUPLICATE_CORRELATION):
            closest = np.abs(with_earlier[offset]).argmax()
            names = numeric.columns[start + offset], numeric.columns[closest]
            duplicates.append(NearDuplicate(*names, float(unit[:, start + offset] @ unit[:, closest])))
    return tuple(duplicates)


def _dominant(gaps: list[MeanMedianGap]) -> tuple[tuple[str, ...], float]:
    """At most half of the variables, with 80 % of the variance and thrice the others' usual spread."""
    ordered = sorted(gaps, key=lambda gap: -gap.sd)
    sds = np.array([gap.sd for gap in ordered])
    if len(sds) < 2:
        return (), 0.0
    shares = np.cumsum(sds**2) / (sds**2).sum()
    count = int(np.argmax(shares >= 0.8)) + 1
    if count > len(sds) / 2 or sds[count - 1] < 3 * np.median(sds[count:]):
        return (), 0.0
    return tuple(gap.variable for gap in ordered[:count]), float(shares[count - 1])
