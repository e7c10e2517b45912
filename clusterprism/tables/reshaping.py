"""`join` and `one_row_per`: from the files that people have to one row for each thing to cluster."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from clusterprism.tables import steps
from clusterprism.tables.reader import read
from clusterprism.tables.steps.dates import given_day
from clusterprism.tables.table import ReadOptions, Table


class RepeatedIdentifierWarning(UserWarning):
    """The table seems to be a log or a panel, and its single rows were clustered."""


def join(left: Any, right: Any, on: str | Sequence[str] | Mapping[str, str] | None = None) -> Table:
    """Add the columns of a second table to the rows of the first that have the same key.

    Every row of `left` is kept, and none is repeated. Keys are compared as text, so "007" is not 7. The
    table remembers the join: a fit of it saves `right`, and `Result.predict` joins new rows to it.

    Parameters
    ----------
    left, right : path, DataFrame or Table
        Anything that `read` takes. `right` has at most one row for each key.
    on : str, list of str or dict, optional
        The key, or several. A dict maps names in `left` to names in `right`. By default it is guessed.

    Returns
    -------
    clusterprism.tables.Table
        Its `notes` name the key, and say how many rows matched.

    Raises
    ------
    InputError
        If no key matches, or if the join would multiply rows.

    See Also
    --------
    one_row_per : Sum up a log. Join first, and sum up the joined table.

    Examples
    --------
    >>> import clusterprism as cp
    >>> visits = {"customer": ["007", "007", "012"], "amount": [5.0, 7.5, 3.0]}
    >>> cp.join(visits, {"customer": ["007", "012"], "region": ["North", "South"]}).notes[-1]
    'Joined with "table" on "customer". 3 of 3 rows matched.'
    """
    return steps.join(read(left), read(right), on)


def one_row_per(
    source: Any,
    per: str,
    how: str | None = None,
    *,
    date: str | None = None,
    order: str | None = None,
    amount: str | None = None,
    quantity: str | None = None,
    price: str | None = None,
    refund: str | None = None,
    shares: str | Iterable[str] | None = None,
    add: str | Iterable[str | tuple[str, str]] | None = None,
    as_of: Any = None,
    day_first: bool | None = None,
    names: str | None = None,
    values: str | None = None,
) -> Table:
    """Turn a log, a panel or a long table into one row for each customer, country or respondent.

    Whatever is left out is guessed, and "" says that there is no such column. The table remembers what was
    done, so `Result.predict` takes new rows in their raw form. `fit(source, per=...)` guesses everything.

    Parameters
    ----------
    source : path, DataFrame or Table
        Anything that `read` takes.
    per : str
        The column that says whom each row is about. It becomes the table's index.
    how : {"log", "latest", "mean", "periods", "long", "rows"}, optional
        "log" gives recency, frequency, tenure, amounts and shares. For a panel, "latest" takes each unit's
        last period, "mean" averages its periods, and "periods" keeps them all, for `table("paths")`. "long"
        makes a column of each name. "rows" keeps the rows as they are, with no warning about repeats.
    date : str, optional
        The dates of a log, or the periods of a panel.
    order : str, optional
        The order or invoice number. Lines that share one are one purchase.
    amount, quantity, price : str, optional
        Each line's amount or, without one, the two columns whose product it is. Negative lines are refunds.
    refund : str, optional
        A column that marks refunds in words, as "Return" does.
    shares : list of str, optional
        Categories, such as the department. Each of their values gets a column with its share of the spend.
    add : list of str, optional
        Further columns, such as "max:price". The statistics are sum, mean, median, min, max and distinct.
    as_of : date or str, optional
        The day that recency and tenure count back from; later lines are left out. By default, the last day.
    day_first : bool, optional
        Whether 03/04/2025 is in April. It matters only if no date in the column shows it.
    names, values : str, optional
        The columns of a long table that hold each variable's name and its value.

    Returns
    -------
    clusterprism.tables.Table
        Its `notes` say what was done. For a log, `Result.table("made_columns")` defines each column.

    Raises
    ------
    InputError
        If a column is absent, or does not hold what its part needs.

    Examples
    --------
    >>> import clusterprism as cp
    >>> log = {
    ...     "customer": ["a", "a", "b"],
    ...     "date": ["01.03.2025", "21.03.2025", "31.03.2025"],
    ...     "amount": [10.0, 30.0, 5.0],
    ... }
    >>> cp.one_row_per(log, "customer").cells(names=["customer", "recency_days", "total_amount"])
      customer recency_days total_amount
    0        a           10           40
    1        b            0            5
    """
    table = read(source)
    parts = {"date": date, "order": order, "amount": amount, "quantity": quantity, "price": price}
    parts |= {"refund": refund, "names": names, "values": values}
    plan = steps.make_plan(
        table, per, how=how, shares=shares, add=add, as_of=as_of, day_first=day_first, **parts
    )
    return steps.make_rows(table, plan)


def read_like(
    fitted: Table, source: Any, options: ReadOptions | None, joined: Any, as_of: Any, earlier: Any
) -> Table:
    """New rows, after the steps that made `fitted`. `joined` and `earlier` are None, a table or a list."""
    anew = steps.Anew(_read_all(joined), None if as_of is None else given_day(as_of), _read_all(earlier))
    return steps.replay(fitted, read(source, options), anew)


def _read_all(given: Any) -> tuple[Table, ...]:
    return tuple(map(read, () if given is None else given if isinstance(given, list | tuple) else [given]))
