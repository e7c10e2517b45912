"""The files that `clusterprism fit` and `clusterprism export` write, and the changes that come first."""

import csv
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from clusterprism import analysis
from clusterprism.cli.classes import check_class_flags
from clusterprism.cli.terminal import one_line, watched
from clusterprism.errors import UserError
from clusterprism.files import check_destinations, write_files
from clusterprism.models import ModelEntry
from clusterprism.outputs.row_files import check_row_file, clustered_file
from clusterprism.result import Result
from clusterprism.service import compute_backend

# Any other ending gets HTML, as a pipe or a name without an ending must.
_OTHER_DOCUMENTS = (".pdf", ".doc", ".docx", ".ppt", ".odp", ".xls", ".ods", ".csv", ".sav")


def check_outputs(arguments: Namespace, model: ModelEntry, source: Path) -> None:
    """Refuse now what would otherwise fail after the fit."""
    if arguments.check and not model.has_partition:
        raise UserError(f"{model.title} makes no clusters of rows to check. Leave out --check.")
    check_class_flags(arguments, model)
    if arguments.out:
        check_row_file(arguments.out)
    suffixes = [_report_suffix(path) for path in arguments.report]
    _template(arguments)
    if arguments.typing_tool:
        from clusterprism.outputs.typing_tool import typing_tool_suffix

        suffixes += map(typing_tool_suffix, arguments.typing_tool)
    elif arguments.questions is not None:
        raise UserError("--questions is the length of a typing tool. Add --typing-tool FILE.xlsx.")
    if arguments.dialect and ".sql" not in suffixes:
        raise UserError("--dialect is the database of a typing tool's query. Add --typing-tool FILE.sql.")
    if not model.has_partition and (
        ".pptx" in suffixes or arguments.typing_tool or arguments.arrange or arguments.names
    ):
        raise UserError(
            f"{model.title} groups variables, not rows, so it has no slides, typing tool or names. "
            "Choose a model that clusters the rows."
        )
    paths = (arguments.out, arguments.save, *arguments.report, *arguments.typing_tool)
    check_destinations([path for path in paths if path], [source, *filter(None, [arguments.template])])


def _template(arguments: Namespace) -> bytes | None:
    if arguments.template is None:
        return None
    from clusterprism.outputs.report import slide_template

    return slide_template(arguments.template, [_report_suffix(path) for path in arguments.report])


def _report_suffix(path: Path) -> str:
    from clusterprism.outputs.report import report_suffix

    return report_suffix(path) if path.suffix.lower() in (".pptx", ".xlsx", *_OTHER_DOCUMENTS) else ".html"


def write_outputs(result: Result, arguments: Namespace) -> tuple[Result, list[Path], list[str]]:
    """The result as edited, the files written, and remarks on them. A refusal does not cost the project."""
    remarks: list[str] = []
    try:
        result = _edited(result, arguments)
        files = dict(_files(result, arguments, remarks))
    except UserError as refusal:
        if not arguments.save:
            raise
        result.save(arguments.save)
        raise UserError(
            f"{refusal} The fit is saved in {arguments.save}: carry on with clusterprism export."
        ) from None
    if arguments.save:
        files[arguments.save] = analysis.save_project(result)
    write_files(files)
    return result, list(files), remarks


def _edited(result: Result, arguments: Namespace) -> Result:
    if arguments.arrange:
        result = result.with_arrangement(arguments.arrange)
    if arguments.names == "auto":
        result = result.with_names(result.suggest_names())
    elif arguments.names:
        result = result.with_names(next(csv.reader([one_line(arguments.names)], skipinitialspace=True)))
    return result.with_title(arguments.title, arguments.notes)


def _files(result: Result, arguments: Namespace, remarks: list[str]) -> Iterator[tuple[Path, bytes]]:
    if result.model.has_partition and (arguments.check or arguments.report):
        with compute_backend():
            watched("Checking the clusters", lambda progress: result.check(progress=progress))
    if path := arguments.out:
        yield path, clustered_file(path, result)
    if not (arguments.report or arguments.typing_tool):
        return
    from clusterprism.outputs.findings import findings_of
    from clusterprism.outputs.report import report_file

    tool = None
    if arguments.typing_tool:
        tool = watched(
            "Choosing the questions",
            lambda progress: result.typing_tool(arguments.questions, progress=progress),
        )
        remarks.append(f"Typing tool: {tool.sentence}")
        yield from ((path, tool.content(path, arguments.dialect)) for path in arguments.typing_tool)
    findings = replace(findings_of(result), chosen_tool=tool)
    options = {"appendix": not arguments.no_appendix, "with_rows": arguments.with_rows}
    for path in arguments.report:
        yield path, report_file(findings, _report_suffix(path), **options, template=_template(arguments))
