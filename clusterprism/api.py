"""`read`, `fit` and `load`: the way in for notebooks, the command line and the pages."""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

from clusterprism import analysis, defaults, tables
from clusterprism.analysis import Spec, make_spec, open_project
from clusterprism.analysis.size_grid import explore
from clusterprism.errors import UserError
from clusterprism.models import AUTO, MODELS, SETTINGS, ModelEntry, get_model
from clusterprism.models.settings import COMMON_SETTINGS
from clusterprism.result import Result, as_result
from clusterprism.tables import Preparation, ReadOptions, Table
from clusterprism.tables.choices import expand_names
from clusterprism.tables.reshaping import RepeatedIdentifierWarning, one_row_per
from clusterprism.tables.steps import repeats_among
from clusterprism.tables.wording import listed
from engine import Progress
from engine.parallel import part_of

# They go straight to the estimator, and are no part of a Spec.
_RUN_OPTIONS = ("init", "n_jobs")
_TABLE_OPTIONS = tuple(inspect.signature(tables.adjust_preparation).parameters)[3:]


def read(source: Any, *, name: str | None = None, **options: Any) -> Table:
    """Read a table as the dashboard does, and guess what each column holds and what it is for.

    Parameters
    ----------
    source : path, DataFrame, array or Table
        A CSV, Excel, Parquet, SPSS, Stata, SAS or ARFF file, a pandas or polars frame, or a two-dimensional
        array, whose columns are called x0, x1 and so on.
    name : str, optional
        What reports call the table. By default it is the file's name.
    **options
        Overrides of the guesses about a file: `sheet`, `encoding`, `separator`, `quote`, `decimal`,
        `header_row` (from 1; 0 for none), `question_rows`, `footer_rows` and `na_is_missing`.

    Returns
    -------
    clusterprism.tables.Table
        Its `notes` say what was assumed, and each of its `columns` has the guessed `role` and the `reason`.

    Raises
    ------
    InputError
        If the file cannot be read. The message gives the cause and a remedy.
    """
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [option for option in options if option not in known]:
        raise UserError(f"There is no option {unknown[0]!r}. Choose among {', '.join(known)}.")
    return tables.read(source, ReadOptions(**options), name=name)


def fit(
    source: Any,
    model: str = AUTO,
    n_clusters: int | str | None = AUTO,
    columns: str | Iterable[str] | None = None,
    *,
    per: str | None = None,
    preparation: Preparation | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Find the clusters in a table. The same table and arguments always give the same result.

    Parameters
    ----------
    source : path, DataFrame, array or Table
        Anything that `read` takes.
    model : str
        "auto" chooses the model too. The others, such as "mixture", "rkm" or "fkm", are the keys of
        `clusterprism.models.MODELS`.
    n_clusters : int or "auto"
        How many clusters to look for. "auto" chooses from the table, and None is the estimator's default.
    columns : list of str, optional
        The columns or batteries to cluster on; the others then describe the clusters. By default "auto"
        takes a survey's main batteries, and leaves demographics, codes and outcomes to describe. A named
        model takes all that look usable.
    per : str, optional
        For a log, a panel or a long table: the column, such as "customer_id", to make one row for each value
        of. The clusters are indexed by it. `one_row_per` does the same, with a say in how.
    preparation : clusterprism.tables.Preparation, optional
        The roles, gaps and exclusions to start from, in place of the reader's guesses.
    progress : callable, optional
        Called with the fraction done. It stops the fit by raising `engine.Cancelled`.
    **settings
        The estimator's parameters, such as `n_components`, `scale`, `n_init`, `random_state` (0 unless given)
        and `n_jobs`, and the options of `clusterprism.tables.adjust_preparation`, such as:

        - `roles`: a role for any column, as in `{"age": "descriptive"}`. `categorical`, `weight` and
          `row_names` are short for those roles.
        - `orders`, `reverse`: the answers of a scale from low to high, and the scales to turn round.
        - `where`: the subgroup to cluster, as "age >= 30" or a mask such as `earlier.clusters == 2`.
        - `missing`: "estimate" (the default) keeps rows with half of the answers; or "drop" or "impute".
        - `missing_codes`: values that mean missing, such as -99.
        - `log`: columns to replace by their logarithm.
        - `balance_batteries` (on by default) and `centre_respondents`.
        - `sampling_weights=True`, where weights that are whole numbers are not counts.

    Returns
    -------
    Result
        Read its `notes` for the rows and columns that were left out, and call `check` before trusting it.

    Raises
    ------
    InputError
        If the table or a setting does not suit the model. The message gives the cause and a remedy.

    Examples
    --------
    >>> import clusterprism as cp
    >>> from sklearn.datasets import load_wine
    >>> cp.fit(load_wine(as_frame=True).data).n_clusters
    3
    """
    entry, table = get_model(model), read(source)
    table = table if per is None else one_row_per(table, per)
    about_columns = {name: settings.pop(name) for name in _TABLE_OPTIONS if name in settings}
    overrides = {name: settings.pop(name) for name in _RUN_OPTIONS if name in settings}
    if n_clusters is not None and (n_clusters != AUTO or entry.has_partition):
        settings["n_clusters"] = n_clusters
    _check_names(entry, settings)

    chosen = None if columns is None else expand_names(table, columns)
    preparation = preparation or defaults.starting_point(
        defaults.for_library(entry), table, about_columns | settings
    )
    preparation = tables.adjust_preparation(table, preparation, columns=chosen, **about_columns)
    spec = make_spec(table, preparation, model, **settings)
    if chosen and spec.settings.get("constraints") and tuple(chosen) != preparation.variables:
        order = listed(preparation.variables, 12)
        raise UserError(
            f"Constraints follow the order of the table. List the columns in that order: {order}."
        )
    result = run(table, spec, progress, **overrides)
    if repeats := repeats_among(table, result.prepared.rows):
        warnings.warn(
            f"{repeats.warning} Use per={repeats.column!r}.", RepeatedIdentifierWarning, stacklevel=2
        )
    return result


def run(table: Table, spec: Spec, progress: Progress | None = None, **overrides: Any) -> Result:
    """Fit a Spec. If it leaves K open and its model cannot choose one, K is recommended first."""
    if spec.settings.get("n_clusters") == AUTO and spec.model.settings["n_clusters"] != AUTO:
        spec = _with_recommended_sizes(table, spec, part_of(progress, 0.0, 0.6))
        progress = part_of(progress, 0.6, 1.0)
    return as_result(analysis.run(table, spec, progress, **overrides))


def _check_names(model: ModelEntry, settings: Iterable[str]) -> None:
    """A setting that the model would ignore is refused, since its user expects an effect."""
    for name in settings:
        if name in COMMON_SETTINGS and name not in model.settings:
            warnings.warn(f"{name} was ignored: {model.title} has no such setting.", stacklevel=3)
        elif name in SETTINGS and name not in model.settings:
            takers = " or ".join(other.id for other in MODELS.values() if name in other.settings)
            raise UserError(f"{model.title} has no {name}. Leave it out, or use the model {takers}.")


def _with_recommended_sizes(table: Table, spec: Spec, progress: Progress) -> Spec:
    """K, and Q if that is left open too, as a grid of fits recommends them."""
    advised = explore(table, spec, progress=progress).recommendation
    if spec.settings.get("n_components") in (None, AUTO) and not spec.settings.get("constraints"):
        spec = spec.with_settings(n_components=advised.n_components)
    return spec.with_settings(n_clusters=advised.n_clusters)


def load(source: str | PathLike[str] | bytes, *, fit: int | None = None) -> Result:
    """Open a project that the dashboard, `clusterprism fit --save` or `Result.save` wrote.

    Nothing is fitted again, and nothing in the file is executed.

    Parameters
    ----------
    source : path or bytes
        The .prism file, or its content.
    fit : int, optional
        The number of a fit in the project's history. By default, the one that was on show.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the file is missing, damaged, or from a newer ClusterPrism.
    """
    if isinstance(source, bytes):
        return as_result(open_project(source, fit))
    try:
        return as_result(open_project(Path(source).read_bytes(), fit))
    except OSError as error:
        raise UserError(f"Cannot read {source}: {error.strerror}. Check the path.") from error
