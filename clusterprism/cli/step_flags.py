"""The flags that join files and make one row per customer."""

import argparse
from pathlib import Path

_HOWS = ("log", "latest", "mean", "periods", "long", "rows")


def add_step_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("logs, panels and second files")
    _add_shared(group, "A second file, whose columns are added by a key.")
    group.add_argument(
        "--on",
        action="append",
        default=[],
        metavar="A[=B]",
        help="The key of each --join, in their order; A,B for two columns. Default: guessed.",
    )
    group.add_argument("--per", metavar="COLUMN", help="Make one row for each value, such as each customer.")
    group.add_argument(
        "--how",
        choices=_HOWS,
        help="With --per: sum up a log; take a panel's latest period, mean or every period; spread a long "
        "table; or keep the rows. Default: guessed.",
    )
    group.add_argument(
        "--use",
        action="append",
        default=[],
        metavar="PART=COLUMN",
        help="With --per: the column of date, order, amount, quantity, price, refund, names or values. "
        "PART= is none. May be repeated.",
    )
    group.add_argument("--shares", metavar="A,B", help="With --per: the categories to share the spend among.")
    group.add_argument(
        "--add",
        action="append",
        metavar="STATISTIC:COLUMN",
        help="With --per: a further sum, mean, median, min, max or distinct. May be repeated.",
    )
    group.add_argument(
        "--day-first",
        action=argparse.BooleanOptionalAction,
        help="With --per: whether 03/04 is in April, where no date shows it.",
    )


def add_replay_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a new wave")
    group.add_argument(
        "--compare", action="store_true", help="Compare the clusters' shares with the fitted ones."
    )
    group.add_argument(
        "--earlier",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="A log of the time before FILE, which fills it up to the fitted log's length. May be repeated.",
    )
    _add_shared(group, "A newer copy of a file that was joined for the fit.")


def _add_shared(group: argparse._ArgumentGroup, join_help: str) -> None:
    group.add_argument(
        "--join", type=Path, action="append", default=[], metavar="FILE", help=f"{join_help} May be repeated."
    )
    group.add_argument(
        "--as-of",
        metavar="2025-12-31",
        help="The day that a log's recency counts back from. Default: its last.",
    )
