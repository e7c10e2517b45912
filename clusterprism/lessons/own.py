"""Lesson 9: the picture of lesson 1, on the teacher's own table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from clusterprism.errors import UserError
from clusterprism.lessons.controls import SAMPLE, SCALE, Slider, setting
from clusterprism.lessons.fits import Recovery, aris_of, estimator, view_of
from clusterprism.lessons.wording import misplaced, who_wins
from clusterprism.outputs.charts.theme import CLUSTER_COLOURS
from clusterprism.tables import Preparation, Role, Table, prepare
from clusterprism.tables.names import unique_names
from clusterprism.tables.wording import counted, quoted
from engine import Progress, Simulation

METHODS = ("tandem", "fkm", "kmeans", "rkm")
MOST_GROUPS = len(CLUSTER_COLOURS)
MOST_ROWS = 1000
_ROWS_LOOKED_AT = 2000
_RIDGE = 1e-3
_NOISE = Slider("Add noise variables", 0, 30, 1, "Columns of random numbers, as widely spread as your own.")


@dataclass(frozen=True)
class OwnSettings:
    noise: int = setting(_NOISE, 0)
    scale: str = setting(SCALE, "zscore")
    sample: int = setting(SAMPLE, 1)


@dataclass(frozen=True)
class OwnTask:
    """What the picture depends on. The table's `digest` stands for it in a job's key."""

    digest: str
    preparation: Preparation
    column: str
    settings: OwnSettings


@dataclass(frozen=True)
class OwnOutcome:
    """The plane (n, 2) that shows the known groups best, and each method's view by model id."""

    plane: np.ndarray
    truth: np.ndarray
    groups: tuple[str, ...]
    views: dict[str, Recovery]
    n_variables: int
    n_rows: int
    """Those with a known group, of which the pictures may hold a sample."""


def group_columns(table: Table, preparation: Preparation) -> list[str]:
    """The columns that could hold known groups: the one with that role first, and the variables last."""
    rows = np.unique(np.linspace(0, table.n_rows - 1, _ROWS_LOOKED_AT).astype(int))
    n_values = table.cells(rows, table.names).nunique()
    offered = [name for name in table.names if 2 <= n_values[name] <= min(MOST_GROUPS, len(rows) // 2)]
    marked, variables = preparation.named(Role.KNOWN_GROUPS), preparation.variables
    return sorted(offered, key=lambda name: (name not in marked, name in variables))


def _known_rows(table: Table, task: OwnTask) -> tuple[pd.DataFrame, pd.Series]:
    """No method sees the column of groups, even if it is one of the variables."""
    roles = dict.fromkeys(task.preparation.named(Role.KNOWN_GROUPS), Role.DESCRIPTIVE)
    preparation = task.preparation.with_roles(roles | {task.column: Role.DESCRIPTIVE})
    prepared = prepare(table, preparation)
    groups = pd.Series(table.column(task.column).categories()[prepared.rows])
    is_known = groups.notna().to_numpy()
    # A category's values are perfectly tight clusters, on which FKM would always settle.
    names = prepared.numeric if len(prepared.numeric) >= 2 else prepared.features.columns
    return prepared.features.loc[is_known, list(names)], groups[is_known]


def _with_noise(features: pd.DataFrame, n_columns: int, random: np.random.Generator) -> pd.DataFrame:
    spreads = features.select_dtypes("number").std()
    noise = random.normal(0, spreads.median() if len(spreads) else 1, (len(features), n_columns))
    names = unique_names([*features.columns, *(f"noise_{j + 1}" for j in range(n_columns))])
    table = pd.concat([features.reset_index(drop=True), pd.DataFrame(noise)], axis=1)
    return table.set_axis(names, axis=1)


def discriminant_plane(features: pd.DataFrame, truth: np.ndarray) -> np.ndarray:
    """The rows on Fisher's first two discriminants. Two groups have one, and variance picks the other."""
    values = pd.get_dummies(features, dtype=float)
    values = ((values - values.mean()) / values.std().replace(0, 1)).to_numpy()
    means = pd.DataFrame(values).groupby(truth).transform("mean").to_numpy()
    total, between = values.T @ values / len(values), means.T @ means / len(values)
    within = total - between + _RIDGE * np.eye(len(total))
    return values @ eigh(between + 1e-6 * total @ total, within)[1][:, :-3:-1]


def one_table(table: Table, task: OwnTask, progress: Progress | None = None) -> OwnOutcome:
    """Each method is asked for as many clusters as there are known groups, in a plane."""
    features, groups = _known_rows(table, task)
    n_rows, random = len(features), np.random.default_rng(task.settings.sample)
    rows = np.sort(random.permutation(n_rows)[:MOST_ROWS])
    features, (truth, names) = features.iloc[rows], pd.factorize(groups.iloc[rows], sort=True)
    if not 2 <= len(names) <= MOST_GROUPS:
        raise UserError(
            f"{quoted(task.column)} has {counted(len(names), 'value')} in the rows used. "
            f"Choose a column with 2 to {MOST_GROUPS} groups."
        )
    if features.shape[1] < 2:
        raise UserError("A plane needs two variables beside the known groups. Add one on the Data page.")
    plane = discriminant_plane(features, truth)
    data = Simulation(_with_noise(features, task.settings.noise, random), truth, tuple(features))
    views = {}
    for done, model in enumerate(METHODS):
        if progress:
            progress(done / len(METHODS))
        unfitted = estimator(model, n_clusters=len(names), scale=task.settings.scale)
        views[model] = view_of(data, unfitted, plane)
    return OwnOutcome(plane, truth, tuple(map(str, names)), views, features.shape[1], n_rows)


def takeaway(settings: OwnSettings, outcome: OwnOutcome) -> str:
    tandem, fkm = outcome.views["tandem"], outcome.views["fkm"]
    text = misplaced(len(outcome.truth), "rows", {"tandem": tandem.n_misplaced, "FKM": fkm.n_misplaced})
    if settings.noise:
        text += f" Tandem's PCs are {tandem.noise_share:.0%} added noise, FKM's plane {fkm.noise_share:.0%}."
    text += f" On your {counted(outcome.n_variables, 'variable')} **{who_wins(aris_of(outcome.views))}**."
    if len(outcome.truth) < outcome.n_rows:
        text += f" The rows are a sample of your {outcome.n_rows:,}."
    return text
