"""From the flags that prepare a table to the options of `clusterprism.fit`."""

import csv
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from clusterprism import api, defaults
from clusterprism.analysis.subgroup import within_cluster
from clusterprism.cli.terminal import one_line
from clusterprism.errors import UserError
from clusterprism.models import ModelEntry
from clusterprism.tables import Table
from clusterprism.tables.wording import quoted


def table_options(table: Table, model: ModelEntry, arguments: Namespace) -> dict[str, Any]:
    """The command's defaults for this model, and the flags that adjust them."""
    named = {"log": column_list(table, arguments.log), "keep": getattr(arguments, "keep", None)}
    named["weight"] = arguments.weight
    preparation = defaults.starting_point(defaults.for_command_line(model), table, named)
    if arguments.within:
        project, cluster = arguments.within
        preparation = within_cluster(table, preparation, api.load(project), cluster)
    lists = ("columns", "categorical", "log", "missing_codes", "reverse")
    as_given = (
        "row_names",
        "weight",
        "sampling_weights",
        "missing",
        "where",
        "balance_batteries",
        "centre_respondents",
    )
    orders = _assignments(table, "--order", arguments.order)
    return {
        "preparation": preparation,
        **{name: column_list(table, getattr(arguments, name)) for name in lists},
        **{name: getattr(arguments, name) for name in as_given},
        "roles": dict(_assignments(table, "--role", arguments.role)),
        "orders": {
            name: [one.strip() for one in text.split("|" if "|" in text else ",")] for name, text in orders
        },
        "questions": dict(_assignments(table, "--question", arguments.question)),
        "exclude": [
            int(row) - 1 if row.isdecimal() else row for row in column_list(table, arguments.exclude) or ()
        ],
    }


def column_list(table: Table, text: str | None) -> list[str] | None:
    """The columns in a comma-separated list. A name that holds a comma goes in double quotes."""
    if text is None:
        return None
    is_one = text in table.names or text in table.batteries
    names = [text] if is_one else next(csv.reader([one_line(text)], skipinitialspace=True), [])
    return [name.strip() for name in names if name.strip()]


def _assignments(table: Table, flag: str, given: list[str]) -> Iterator[tuple[str, str]]:
    """Each column of "A,B=VALUE" with its value. A name may itself hold an equals sign."""
    for text in given:
        starts = [name for name in (*table.names, *table.batteries) if text.startswith(f"{name}=")]
        names = max(starts, key=len, default=text.partition("=")[0])
        if not (value := text[len(names) + 1 :].strip()):
            raise UserError(f"{flag} {quoted(text)} gives no value. Write it as COLUMN=VALUE.")
        yield from ((name, value) for name in column_list(table, names) or ())
