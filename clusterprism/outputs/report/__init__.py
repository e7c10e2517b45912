"""A result for other people: an HTML report, slides, a workbook, and the Python that reproduces it."""

from dataclasses import replace
from pathlib import PurePath

from clusterprism.analysis.verdict import best_checks
from clusterprism.errors import UserError
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.report.html import html_report
from clusterprism.outputs.report.snippet import python_snippet
from clusterprism.outputs.report.story import without_row_names
from clusterprism.outputs.report.workbook import workbook

__all__ = ["python_snippet", "report_file", "report_suffix"]


def _html(findings: Findings, *, appendix: bool) -> bytes:
    return html_report(findings, appendix=appendix).encode()


def _slides(findings: Findings, *, appendix: bool) -> bytes:
    from clusterprism.outputs.report.slides import slides  # python-pptx is slow to import

    return slides(findings, appendix=appendix)


_WRITERS = {".html": _html, ".htm": _html, ".pptx": _slides, ".xlsx": workbook}


def report_suffix(path: PurePath) -> str:
    """The format that a file's name asks for."""
    if path.suffix.lower() not in _WRITERS:
        raise UserError(
            f"A report cannot be written as {path.name}. End the name in .html, .pptx or .xlsx; "
            "for a PDF, print the .html file."
        )
    return path.suffix.lower()


def report_file(findings: Findings, suffix: str, *, appendix: bool = True, with_rows: bool = False) -> bytes:
    """Only `with_rows` does it name or list any row. Clusters that were not checked get a first verdict."""
    if findings.result.model.has_partition and findings.trust is None:
        findings = replace(findings, trust=best_checks(findings.result))
    findings = replace(findings, makes_typing_tool=False)
    return _WRITERS[suffix](findings if with_rows else without_row_names(findings), appendix=appendix)
