"""Carrying out the flags that join files and make one row per customer."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from clusterprism.analysis.waves import WaveComparison
from clusterprism.cli.table_options import column_list
from clusterprism.errors import UserError
from clusterprism.tables import Table
from clusterprism.tables.reshaping import join, one_row_per
from clusterprism.tables.steps import plan_of
from clusterprism.tables.steps.plan import PARTS
from clusterprism.tables.wording import listed, quoted


def with_steps(table: Table, arguments: Namespace) -> Table:
    """The files joined in their order, and then the rows that --per asks for."""
    if len(arguments.on) > len(arguments.join):
        raise UserError("--on names the key of a --join. Add --join FILE.")
    for path, keys in zip(arguments.join, [*arguments.on, *[""] * len(arguments.join)], strict=False):
        pairs = (
            (one, "", one) if one in table.names else one.partition("=")
            for one in column_list(table, keys) or ()
        )
        table = join(table, path, {ours: theirs or ours for ours, _, theirs in pairs} or None)
    choices = {name: getattr(arguments, name) for name in ("how", "add", "as_of", "day_first")}
    choices |= {"shares": column_list(table, arguments.shares)} | dict(map(_part, arguments.use))
    if arguments.per is not None:
        return one_row_per(table, arguments.per, **choices)
    if given := [name for name, value in choices.items() if value is not None]:
        flag = "use" if given[0] in PARTS else given[0].replace("_", "-")
        raise UserError(f"--{flag} says how to make one row per customer. Add --per COLUMN.")
    return table


def _part(text: str) -> tuple[str, str]:
    part, equals, name = text.partition("=")
    if part not in PARTS or not equals:
        raise UserError(f"--use {quoted(text)} is no PART=COLUMN. The parts are {listed(PARTS, len(PARTS))}.")
    return part, name


def step_facts(table: Table, rows: Any) -> dict[str, Any]:
    """The identifier of each row used, since the number of a made row is in no file."""
    plan = plan_of(table)
    if plan is None or plan.how == "rows":
        return {}
    return {"per": plan.per, "ids": table.column(plan.per).words(rows).to_pylist()}


def wave_facts(wave: WaveComparison) -> dict[str, Any]:
    moves = None if wave.moves is None else wave.moves.to_dict("records")
    return {"comparison": wave.shares.to_dict("records"), "moves": moves}


def wave_lines(wave: WaveComparison) -> Iterator[str]:
    names = wave.shares["name"].tolist()
    width = max(24, *map(len, names))
    yield from ("", f"  {'':<{width}} {'Before':>7} {'Now':>7} {'p (Holm)':>9}")
    for name, (_, line) in zip(names, wave.shares.iterrows(), strict=True):
        p_value = "<0.001" if line["p_holm"] < 0.001 else f"{line['p_holm']:.3f}"
        yield f"  {name:<{width}} {line['share_before']:>7.1%} {line['share_now']:>7.1%} {p_value:>9}"
    if wave.moves is not None:
        yield from (
            "",
            f"  {'From, to':<{width + 3}}" + "".join(f"{one + 1:>8}" for one in range(len(names))),
        )
        for number, counts in enumerate(wave.moves["count"].to_numpy().reshape(len(names), -1)):
            yield f"  {number + 1:<2} {names[number]:<{width}}" + "".join(f"{count:>8,}" for count in counts)
    yield from ("", *wave.sentences)
