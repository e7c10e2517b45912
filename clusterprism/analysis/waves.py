"""A new wave against the fitted one: the clusters' shares, who moved, and whether the clusters still fit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy import stats

from clusterprism.analysis.misfit import misfit_warnings
from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.rows import Prediction
from clusterprism.errors import UserError
from clusterprism.tables import Role, Table
from clusterprism.tables.names import name_words
from clusterprism.tables.steps import dated_log, plan_of
from clusterprism.tables.steps.panel import periods_of
from clusterprism.tables.steps.units import Units, look_for, units_of
from clusterprism.tables.wording import counted, listed, quoted
from engine.weights import RowWeights, WeightKind, read_weights

WAVE_TABLES = ("shares", "moves", "movers")
_LEVEL = 0.05
_ROW_NUMBERS = re.compile(r"column 1|unnamed ?\d*|row ?(?:names?|no|number)?|index|idx|obs|x|n|no|nr|#|")


@dataclass(frozen=True, eq=False)
class WaveComparison:
    """`moves` and `movers` are None unless both waves have the same identifiers."""

    shares: pd.DataFrame
    moves: pd.DataFrame | None
    movers: pd.DataFrame | None
    sentences: tuple[str, ...]
    warnings: tuple[str, ...]

    def table(self, name: str) -> pd.DataFrame:
        if name not in WAVE_TABLES:
            raise UserError(f"A comparison has no table {name!r}. Choose among {listed(WAVE_TABLES)}.")
        if (frame := getattr(self, name)) is None:
            raise UserError(
                "No identifier occurs in both waves, so nobody can be followed. Give both a column that "
                "identifies each row, and make it the row names."
            )
        return frame


@dataclass(frozen=True, eq=False)
class _Wave:
    """The rows that were placed. `who` is equal for rows of one unit, in this wave and in the other."""

    labels: np.ndarray
    weights: RowWeights
    who: np.ndarray

    @cached_property
    def latest(self) -> pd.Series:
        """For each unit, the position of its last row."""
        positions = pd.Series(np.arange(len(self.who)), self.who)
        return positions[~positions.index.duplicated(keep="last")]

    def shares(self, n_clusters: int) -> np.ndarray:
        return np.bincount(self.labels, self.weights.values, n_clusters) / self.weights.values.sum()


def compare_wave(result: FitRecord, table: Table, prediction: Prediction) -> WaveComparison:
    """`prediction` places the rows of `table`, which has been through the fit's steps."""
    if prediction.labels is None:
        raise UserError(f"{result.model.title} makes no clusters of rows to compare. Fit a model that does.")
    key, units = _identifiers(result, table)
    n_old, n_known = result.data.n_rows, len(units) if units else 0
    who = np.full(n_old + table.n_rows, -1) if units is None else units.codes
    who = np.where(who < 0, n_known + np.arange(len(who)), who)
    old_who, new_who = who[result.prepared.rows], who[n_old + prediction.rows]
    old = _compared(result, result.data, result.prepared.rows, old_who)
    new = _compared(result, table, prediction.rows, new_who)
    kind = read_weights(result.prepared.weights, result.n_rows).kind
    old_weights = read_weights(result.weights[old], len(old), sampling=kind is WeightKind.SAMPLING)
    new_weights, warnings = _new_weights(result, kind, table, prediction.rows[new])
    before = _Wave(result.labels[old], old_weights, old_who[old])
    now = _Wave(prediction.labels[new], new_weights, new_who[new])
    shares = _shares(result, before, now)
    sentences = [_on_shares(shares), *filter(None, [new_weights.statement])]
    if (plan := plan_of(result.data)) and plan.how == "periods":
        sentences.append(f"Each {quoted(plan.per)} counts with its latest {quoted(plan.date)} in each wave.")
    moves = movers = None
    if units is not None and len(both := before.latest.index.intersection(now.latest.index, sort=True)):
        was, is_now = before.labels[before.latest[both]], now.labels[now.latest[both]]
        for column, wave, stayed in (("n_gone", before, was), ("n_new", now, is_now)):
            everyone = np.bincount(wave.labels[wave.latest], minlength=result.n_clusters)
            shares[column] = everyone - np.bincount(stayed, minlength=result.n_clusters)
        moves = _moves(result, was, is_now, before.weights.values[before.latest[both]])
        fitted = result.data.index.get_level_values(0)
        as_numbers = fitted.name != key or fitted.dtype.kind == "i"
        index = Units(units.labels.take(both.to_numpy()), both.to_numpy()).index(key, as_numbers)
        movers = pd.DataFrame({"cluster_before": was + 1, "cluster_now": is_now + 1}, index)[was != is_now]
        sentences += _on_moves(key, was, is_now, len(before.latest), len(now.latest))
    warnings += misfit_warnings(result, prediction.features.iloc[new], now.labels, new_weights)
    return WaveComparison(shares, moves, movers, tuple(sentences), tuple(warnings))


def _new_weights(
    result: FitRecord, kind: WeightKind, table: Table, rows: np.ndarray
) -> tuple[RowWeights, list[str]]:
    """The column of the fit's name, or else the one that the reader takes for weights."""
    names = result.spec.preparation.named(Role.WEIGHT)
    guessed = [
        column
        for column in table.columns
        if column.role is Role.WEIGHT and column.name not in result.data.names
    ]
    column = (look_for(table, names[0]) if names else None) or next(iter(guessed), None)
    if column is None:
        lacking = [f"The new rows have no weights in {quoted(name)}, so each counts once." for name in names]
        return read_weights(None, len(rows)), lacking
    values = column.values()[rows]
    if (values < 0).any() or not np.nansum(values):
        raise UserError(f"The new weights in {quoted(column.name)} are negative or all blank. Correct them.")
    n_blank = int(np.isnan(values).sum())
    warnings = [f"The shares leave out {counted(n_blank, 'new row')} with no weight."] * bool(n_blank)
    return read_weights(np.nan_to_num(values), len(rows), sampling=kind is not WeightKind.COUNTS), warnings


def _identifiers(result: FitRecord, table: Table) -> tuple[str, Units | None]:
    """The identifying column, and its units over the fitted table's rows and then the new ones."""
    plan, fitted = plan_of(result.data), result.data
    names = [plan.per] if plan and plan.how != "rows" else [*result.spec.preparation.named(Role.ROW_NAME)]
    names += [str(fitted.index.name)] if fitted.index.name in fitted.names else []
    for name in names:
        if (column := look_for(table, name)) and not _ROW_NUMBERS.fullmatch(name_words(name)):
            old, new = units_of(fitted.column(name)), units_of(column)
            if plan or max(old.sizes.max(initial=0), new.sizes.max(initial=0)) == 1:
                known = pc.index_in(new.labels, old.labels).fill_null(-1).to_numpy()
                places = np.append(np.where(known < 0, len(old) + np.arange(len(new)), known), -1)
                labels = pa.concat_arrays([old.labels, new.labels])
                return name, Units(labels, np.append(old.codes, places[new.codes]))
    return "", None


def _compared(result: FitRecord, table: Table, rows: np.ndarray, who: np.ndarray) -> np.ndarray:
    """Which of the rows that were placed stand for their wave, as positions in `rows`."""
    plan, log, everyone = plan_of(result.data), dated_log(result.data), np.arange(len(rows))
    if plan and plan.how == "periods" and (period := look_for(table, plan.date)):
        order = np.argsort(periods_of(period, plan.day_first).codes[rows], kind="stable")
        return np.sort(order[~pd.Index(who[order]).duplicated(keep="last")])
    # The fitted log did not hold those who had bought nothing for its whole length.
    if log and table is not result.data and (is_kept := ~log.is_lapsed(table)[rows]).any():
        return everyone[is_kept]
    return everyone


def _shares(result: FitRecord, before: _Wave, now: _Wave) -> pd.DataFrame:
    old, new = before.shares(result.n_clusters), now.shares(result.n_clusters)
    p_values = np.array([_p_value(before, now, one, old[one], new[one]) for one in range(result.n_clusters)])
    order = np.argsort(p_values)
    holm = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return pd.DataFrame(
        {
            "cluster": np.arange(1, result.n_clusters + 1),
            "name": result.cluster_names,
            "share_before": old,
            "share_now": new,
            "change": new - old,
            "p_value": p_values,
            "p_holm": holm[np.argsort(order)],
        }
    )


def _p_value(before: _Wave, now: _Wave, cluster: int, old: float, new: float) -> float:
    """A score test of two shares. For plain samples it is the pooled z-test; for the same people, McNemar's.

    Sampling weights count by Kish's effective size, or by their linearised variance where that is larger.
    """
    sizes = np.array([before.weights.n_observations, now.weights.n_observations])
    pooled = float(sizes @ [old, new] / sizes.sum())
    variance, parts = 0.0, []
    for wave, share, size in zip((before, now), (old, new), sizes, strict=True):
        weights, is_member = wave.weights.values / wave.weights.values.sum(), wave.labels == cluster
        own = pooled * (1 - pooled) / size
        if wave.weights.kind is not WeightKind.COUNTS:
            linearised = np.square(np.bincount(wave.who, weights * (is_member - share))).sum()
            own *= max(1.0, linearised * size / (share * (1 - share))) if 0 < share < 1 else 1.0
            parts.append(pd.Series(weights * (is_member - pooled)).groupby(wave.who).sum())
        variance += own
    if len(parts) == 2 and (covariance := (parts[0] * parts[1]).sum()):
        # Where few moved, the difference is of two like numbers. Summing it unit by unit keeps it above 0.
        variance = max(variance - 2 * covariance, np.square(parts[1].sub(parts[0], fill_value=0)).sum())
    if np.isclose(old, new) or variance <= 0:
        return 1.0
    return float(2 * stats.norm.sf(abs(new - old) / np.sqrt(variance)))


def _moves(result: FitRecord, was: np.ndarray, is_now: np.ndarray, weights: np.ndarray) -> pd.DataFrame:
    n_clusters, names = result.n_clusters, np.array(result.cluster_names, object)
    cells = was.astype(np.int64) * n_clusters + is_now
    masses = np.bincount(cells, weights, n_clusters**2).reshape(n_clusters, -1)
    source, target = np.divmod(np.arange(n_clusters**2), n_clusters)
    return pd.DataFrame(
        {
            "cluster_before": source + 1,
            "cluster_now": target + 1,
            "name_before": names[source],
            "name_now": names[target],
            "count": np.bincount(cells, minlength=n_clusters**2),
            "share_of_before": (masses / masses.sum(axis=1, keepdims=True).clip(min=1e-300)).ravel(),
        }
    )


def _on_shares(shares: pd.DataFrame) -> str:
    changed = shares[shares["p_holm"] < _LEVEL].sort_values("p_value")
    if changed.empty:
        return "No share has changed by more than chance would explain."
    each = [
        f"{quoted(one['name'])} {'grew' if one['change'] > 0 else 'shrank'} from {one['share_before']:.1%} "
        f"to {one['share_now']:.1%}"
        for _, one in changed.iterrows()
    ]
    return f"{'; '.join(each)}. That is more than chance would explain."


def _on_moves(key: str, was: np.ndarray, is_now: np.ndarray, n_before: int, n_now: int) -> Iterator[str]:
    n_both, n_stayed = len(was), int((was == is_now).sum())
    yield (
        f"Going by {quoted(key)}, {n_both:,} are in both waves, and {n_stayed / n_both:.0%} of them are "
        f"in the same cluster. New: {n_now - n_both:,}. Gone: {n_before - n_both:,}."
    )
    by_chance = sum((was == one).mean() * (is_now == one).mean() for one in np.unique(was))
    if n_both >= 30 and by_chance < 1 and stats.binom.sf(n_stayed - 1, n_both, by_chance) > 0.01:
        yield "No more stayed than by chance. Check that an identifier means the same one in both waves."
