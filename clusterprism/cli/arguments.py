"""The commands and their flags."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from clusterprism import __version__
from clusterprism.cli.step_flags import add_replay_flags, add_step_flags
from clusterprism.errors import UserError
from clusterprism.models import DEFAULT_MODEL, MODELS, SETTINGS, Setting, ValueKind, get_model
from clusterprism.models.settings import AUTO, COMMON_SETTINGS
from clusterprism.segments.dialects import DIALECTS, OTHER_NAMES


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message[:1].upper()}{message[1:]}. See: {self.prog} --help")


def _reader(read: Callable[[str], Any], wanted: str) -> Callable[[str], Any]:
    def checked(text: str) -> Any:
        try:
            return read(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}") from None

    return checked


_whole_number = _reader(lambda text: None if text == "auto" else int(text), "a whole number")
_count = _reader(lambda text: text if text == AUTO else int(text), "a whole number or auto")
_number = _reader(float, "a number")
_arrangement = _reader(
    lambda text: [[int(number) for number in group.split("+")] for group in text.split(",")],
    "a list such as 3,1+2",
)
_whole_numbers = _reader(lambda text: [int(entry) for entry in text.split(",")], "a list such as 1,1,0")


def _add_setting(group: Any, setting: Setting) -> None:
    by_kind: dict[ValueKind, dict[str, Any]] = {
        ValueKind.INTEGER: {"type": _count, "metavar": "N"},
        ValueKind.NUMBER: {"type": _number, "metavar": "X"},
        ValueKind.CHOICE: {"choices": list(setting.choices)},
        ValueKind.SWITCH: {"action": argparse.BooleanOptionalAction},
        ValueKind.CONSTRAINTS: {"type": _whole_numbers, "metavar": "1,1,0"},
        ValueKind.NAMES: {"action": "append", "metavar": "COLUMN"},
    }
    group.add_argument(
        *setting.flags,
        dest=setting.name,
        default=argparse.SUPPRESS,
        help=setting.help,
        **by_kind[setting.kind],
    )


def _add_survey(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("roles, scales and subgroups (a battery's name stands for its columns)")
    for flag, value, purpose in (
        (
            "--role",
            "A,B=ROLE",
            "numeric, ordered, categorical, descriptive, known_groups, weight, row_name or ignored.",
        ),
        ("--order", "A,B=LOW|MID|HIGH", "The answers of a scale, from low to high."),
        ("--question", "A=TEXT", "The text to show for a column."),
        ("--where", "CONDITION", 'Cluster only these rows: "age>=30" or "region=North|South".'),
    ):
        group.add_argument(
            flag, action="append", default=[], metavar=value, help=f"{purpose} May be repeated."
        )
    group.add_argument(
        "--within",
        nargs=2,
        metavar=("PROJECT", "CLUSTER"),
        help="Cluster only the rows of one cluster of a saved project.",
    )
    group.add_argument("--reverse", metavar="A,B", help="Scales to turn round.")
    group.add_argument(
        "--exclude",
        metavar="3,7",
        help="Rows to leave out, counted from 1; also previews, straight-liners or extreme.",
    )
    group.add_argument(
        "--balance-batteries",
        action=argparse.BooleanOptionalAction,
        help="Keep a battery from outweighing the rest by its number of items.",
    )
    group.add_argument(
        "--centre-respondents", action="store_true", help="Subtract each respondent's own mean rating."
    )


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (each is guessed unless given)")
    group.add_argument("--sheet", metavar="NAME", help="The sheet of a workbook.")
    group.add_argument("--encoding", metavar="NAME", help="Such as utf-8 or cp1252.")
    group.add_argument("--separator", metavar="CHAR", help='Such as ";" or tab.')
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="A point or a comma.")
    group.add_argument(
        "--header-row", type=_whole_number, metavar="N", help="Counted from 1; 0 for no header."
    )
    group.add_argument("--question-rows", type=_whole_number, metavar="N", help="To skip under the header.")
    group.add_argument("--footer-rows", type=_whole_number, metavar="N", help="To skip at the end.")


def _add_output(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out", type=Path, metavar="FILE", help="The table with its clusters: .csv, .xlsx or .sav."
    )
    group.add_argument("--json", action="store_true", help="Print one JSON object instead of a summary.")
    return group


def _add_serving(parser: argparse.ArgumentParser, **defaults: Any) -> None:
    parser.add_argument(
        "--port", type=_whole_number, metavar="N", help="Default: 8501 or the next free.", **defaults
    )
    parser.add_argument("--host", metavar="H", help="Default: 127.0.0.1, this machine only.", **defaults)
    parser.add_argument(
        "--workspace",
        metavar="DIR",
        help="Save projects in this folder. Default: in memory only.",
        **defaults,
    )


def _add_fit(commands: Any) -> None:
    models = "\n".join(
        f"  {model.id:8}{model.title}\n{'':10}{model.when_to_use}" for model in MODELS.values()
    )
    fit = commands.add_parser(
        "fit", help="Cluster a table.", description="Cluster a table.", epilog=f"models:\n{models}"
    )
    fit.add_argument(
        "file", type=Path, metavar="FILE", help="CSV, text, Excel, Parquet, SPSS, Stata, SAS or ARFF."
    )
    group = fit.add_argument_group("model (not every model has every setting)")
    group.add_argument(
        "--model", default=DEFAULT_MODEL, metavar="ID", help="See below. (default: %(default)s)"
    )
    for setting in SETTINGS.values():
        _add_setting(group, setting)

    group = fit.add_argument_group("preparing the table")
    group.add_argument("--columns", metavar="A,B", help="The variables. Default: all usable columns.")
    group.add_argument("--categorical", metavar="A,B", help="Variables whose numbers are category codes.")
    group.add_argument("--log", metavar="A,B", help="Variables to replace by their logarithm.")
    group.add_argument("--row-names", metavar="COLUMN", help="The column that names the rows.")
    group.add_argument("--weight", metavar="COLUMN", help="The column of counts or sampling weights.")
    group.add_argument(
        "--sampling-weights",
        action="store_true",
        default=None,
        help="Whole-number weights are sampling weights, not counts.",
    )
    group.add_argument(
        "--missing",
        choices=["drop", "impute", "estimate"],
        help="Rows with gaps: drop them, fill in medians, or estimate from their other answers.",
    )
    group.add_argument(
        "--missing-codes", metavar="A,B", help="Values that mean missing: --missing-codes=-99,0"
    )
    _add_survey(fit)
    add_step_flags(fit)
    _add_reading(fit)

    group = _add_output(fit)
    _add_reporting(fit, group)


def _add_reporting(parser: argparse.ArgumentParser, outputs: Any) -> None:
    several: dict[str, Any] = {"type": Path, "action": "append", "default": [], "metavar": "FILE"}
    outputs.add_argument(
        "--check", action="store_true", help="Test whether the clusters are real, and say so."
    )
    outputs.add_argument(
        "--compare-classes",
        type=_whole_number,
        nargs="?",
        const=0,
        metavar="N",
        help="For --model lca: the fit of 1 to N classes. Without N, up to two more than were fitted.",
    )
    outputs.add_argument(
        "--bootstrap",
        type=_whole_number,
        metavar="N",
        help="For --model lca: test each number of classes against one fewer, on N samples, such as 99.",
    )
    outputs.add_argument(
        "--save", type=Path, metavar="PROJECT", help="A project, for the dashboard or predict."
    )
    outputs.add_argument(
        "--report", help="A report (.html), slides (.pptx) or a workbook (.xlsx).", **several
    )
    outputs.add_argument(
        "--typing-tool",
        help="A short model for new people: Excel formulas (.xlsx) or a query (.sql).",
        **several,
    )
    group = parser.add_argument_group("what the files say")
    group.add_argument(
        "--arrange", type=_arrangement, metavar="3,1+2", help="Reorder the clusters, and merge with +."
    )
    group.add_argument("--names", metavar="A,B", help="The clusters' names, after --arrange; or auto.")
    group.add_argument("--title", metavar="TEXT", help="The title of a report.")
    group.add_argument("--notes", metavar="TEXT", help="What a report opens with.")
    group.add_argument("--template", type=Path, metavar="FILE", help="Your own .pptx or .potx, for slides.")
    group.add_argument("--no-appendix", action="store_true", help="Leave the technical part out of a report.")
    group.add_argument("--with-rows", action="store_true", help="Let a report name and list rows.")
    group.add_argument(
        "--questions",
        type=_whole_number,
        metavar="N",
        help="In the typing tool. Default: the fewest that do well.",
    )
    group.add_argument(
        "--dialect",
        type=lambda name: OTHER_NAMES.get(name.lower(), name.lower()),
        choices=DIALECTS,
        help="The database of the typing tool's query; mysql is also for MariaDB. Default: the other three.",
    )


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="clusterprism",
        description="Find the clusters in a table and the few dimensions that show them.\n"
        "With no command, start the dashboard.",
    )
    parser.add_argument(
        "--version",
        action="version",
        version=f"clusterprism {__version__}",
        help="Show the version and exit.",
    )
    _add_serving(parser)
    parser.set_defaults(host="127.0.0.1")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    _add_serving(commands.add_parser("serve", help="Start the dashboard."), default=argparse.SUPPRESS)
    _add_fit(commands)
    purpose = "Write the reports, rows or typing tool of a saved project."
    export = commands.add_parser("export", help=purpose, description=purpose)
    export.add_argument("project", type=Path, metavar="PROJECT", help="Saved by the dashboard or fit --save.")
    _add_reporting(export, _add_output(export))
    purpose = "Assign the rows of a new file to saved clusters."
    predict = commands.add_parser("predict", help=purpose, description=purpose)
    predict.add_argument(
        "project", type=Path, metavar="PROJECT", help="Saved by the dashboard or fit --save."
    )
    predict.add_argument("file", type=Path, metavar="FILE", help="New rows; columns are matched by name.")
    add_replay_flags(predict)
    _add_reading(predict)
    _add_output(predict)
    return parser


def given_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """A flag that the model would ignore is refused, since its user expects an effect."""
    model = get_model(arguments.model)
    given = {
        name: SETTINGS[name].checked(value) for name, value in vars(arguments).items() if name in SETTINGS
    }
    for name in given.keys() - set(model.settings) - set(COMMON_SETTINGS):
        takers = ", ".join(other.id for other in MODELS.values() if name in other.settings)
        raise UserError(
            f"{model.title} has no {SETTINGS[name].flags[0]}. Leave it out, or use --model {takers}."
        )
    return given
