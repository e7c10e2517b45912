"""A result for other people: an HTML report, slides, a workbook, and the Python that reproduces it."""

from dataclasses import replace
from os import PathLike
from pathlib import PurePath

from clusterprism.analysis.verdict import best_checks
from clusterprism.errors import UserError
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.report.anonymity import anonymous
from clusterprism.outputs.report.html import html_report
from clusterprism.outputs.report.snippet import python_snippet
from clusterprism.outputs.report.workbook import workbook
from engine import Progress
from engine.parallel import ignore_progress, part_of

__all__ = ["python_snippet", "report_file", "report_suffix", "slide_template"]


_SUFFIXES = (".html", ".htm", ".pptx", ".xlsx")


def report_suffix(path: PurePath) -> str:
    """The format that a file's name asks for."""
    if path.suffix.lower() not in _SUFFIXES:
        raise UserError(
            f"A report cannot be written as {path.name}. End the name in .html, .pptx or .xlsx; "
            "for a PDF, print the .html file."
        )
    return path.suffix.lower()


def slide_template(path: str | PathLike[str] | None, suffixes: list[str]) -> bytes | None:
    """The content of a PowerPoint template, for reports of which one at least is a deck."""
    if path is None:
        return None
    if ".pptx" not in suffixes:
        raise UserError(
            "A template is for slides. End the report's name in .pptx, or leave the template out."
        )
    from clusterprism.outputs.report.template import read_template

    return read_template(path)


def report_file(
    findings: Findings,
    suffix: str,
    *,
    appendix: bool = True,
    with_rows: bool = False,
    template: bytes | None = None,
    progress: Progress = ignore_progress,
) -> bytes:
    """Only `with_rows` does it name or list any row. Clusters that were not checked get a first verdict."""
    if findings.result.model.has_partition and findings.trust is None:
        findings = replace(findings, trust=best_checks(findings.result))
    progress(0.1)
    findings = replace(findings, makes_typing_tool=False)
    findings = findings if with_rows else anonymous(findings)
    if findings.can_assign:
        # Every format needs these two, and they are kept.
        for part, fraction in (("description", 0.3), ("rules", 0.5)):
            getattr(findings, part)
            progress(fraction)
    if suffix == ".pptx":
        from clusterprism.outputs.report.slides import slides  # python-pptx is slow to import

        return slides(findings, appendix=appendix, template=template)
    if suffix == ".xlsx":
        return workbook(findings, appendix=appendix, progress=part_of(progress, 0.5, 0.9))
    return html_report(findings, appendix=appendix).encode()
