"""Which rows a fit can use, and why the others are left out."""

from collections.abc import Mapping

import numpy as np

from clusterprism.tables.preparation import Missing, Preparation
from clusterprism.tables.recoding import Recoding, Values, gaps_in
from clusterprism.tables.wording import Notes, counted, quoted

COSTLIEST = "Gaps cost the most rows in"


def usable_rows(
    variables: Mapping[str, Values],
    recodings: Mapping[str, Recoding],
    is_chosen: np.ndarray,
    weights: np.ndarray | None,
    preparation: Preparation,
    notes: Notes,
) -> np.ndarray:
    """The rows' positions. The first note says how many they are."""
    n_rows = len(is_chosen)
    n_gaps = np.zeros(n_rows, dtype=np.int32)
    for values in variables.values():
        n_gaps += gaps_in(values)
    faults = {
        "outside the subgroup": ~is_chosen,
        "excluded": np.isin(np.arange(n_rows), preparation.excluded_rows),
    }
    if weights is not None:
        faults["with no weight"] = ~(weights > 0)
    is_wanted = ~np.any(list(faults.values()), axis=0)
    faults["with no value in any variable"] = n_gaps == len(variables)
    if preparation.missing is Missing.DROP:
        faults["with missing values"] = n_gaps > 0
    elif preparation.missing is Missing.ESTIMATE:
        # A blank box is no sign that its question was reached.
        n_questions = sum(not recodings[name].is_tick for name in variables)
        has_tick = (
            sum((np.asarray(variables[name]) == 1 for name in variables if recodings[name].is_tick), False)
            > 0
        )
        faults["with fewer than half of the answers"] = 2 * n_gaps > n_questions + has_tick
    used = np.ones(n_rows, dtype=bool)
    causes = []
    for cause, faulty in faults.items():
        if count := int((used & faulty).sum()):
            causes.append(f"{count:,} {cause}")
        used &= ~faulty
    left_out = f" Left out: {', '.join(causes)}." if causes else ""
    notes.add(f"{used.sum():,} of {counted(n_rows, 'row')} used.{left_out}", first=True)
    if preparation.missing is Missing.DROP and (lost := is_wanted & ~used).any():
        notes.add(f"{COSTLIEST} {_costliest_columns(variables, lost, n_gaps == 1)}.")
    return np.flatnonzero(used)


def _costliest_columns(variables: Mapping[str, Values], lost: np.ndarray, has_one_gap: np.ndarray) -> str:
    """The columns with the most gaps among the lost rows, and how many rows each loses by itself."""
    gaps = {name: gaps_in(values) & lost for name, values in variables.items()}
    worst = sorted((name for name in gaps if gaps[name].any()), key=lambda name: -gaps[name].sum())
    return ", ".join(
        f"{quoted(name)} ({gaps[name].sum():,}; the only gap in {(gaps[name] & has_one_gap).sum():,})"
        for name in worst[:3]
    )
