"""Whether natural groups were found or segments were made, told to a reader who is no analyst."""

import re
from dataclasses import dataclass

import numpy as np

from clusterprism.analysis.repeats import repeated_categories
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.segment_grid import without_idle_background
from clusterprism.tables.wording import counted
from engine.diagnostics import Level
from engine.diagnostics.stability import STABLE
from engine.wording import joined

_MOST_VARIABLES_NAMED = 3
_LONGEST_VARIABLE_NAMED = 70
_SMALL_SEGMENT = 30
_RESAMPLED = "when the analysis is repeated on resampled data"
_ADVICE = re.compile(
    r"(?:If|Check|Choose|Make|Mark|Use|Try|Give|Set|Raise|Lower|Fit|Refit|Leave|Consider|Ask|Read|Add)\b"
)


@dataclass(frozen=True)
class Standing:
    """A heading that says what kind of segments these are, and two or three sentences on what that means."""

    heading: str
    text: str
    tone: str
    """"good", "fair" or "poor"."""


def standing_of(findings: Findings) -> Standing:
    verdict, gaps = findings.verdict, findings.checks.assessment.gaps
    assert verdict is not None
    if not findings.can_assign:
        return Standing("No segments were found", "All records fall in one group.", "poor")
    firmness, has_gaps = _firmness(findings), verdict.answers[0].is_good
    if not verdict.is_final:
        seen = "Gaps show between them" if has_gaps else "No clear gaps show between them"
        return Standing("These segments are provisional", f"{seen}. {firmness}", "fair")
    if verdict.level is Level.RELIABLE:
        where = "all of them" if gaps.is_complete else "some of them, while others lie close together"
        return Standing("Natural groups were found", f"Clear gaps separate {where}. {firmness}", "good")
    tone = "poor" if verdict.level is Level.NONE else "fair"
    if has_gaps is None:
        text = f"There are too few records to tell whether real gaps separate the segments. {firmness}"
        return Standing("It is not known whether these are natural groups", text, tone)
    if has_gaps:
        text = f"Gaps separate some of the segments, but the evidence is not complete. {firmness}"
        return Standing("There are signs of natural groups, with doubts", text, tone)
    found = "No clear gaps divide the records" if gaps.is_cut else "The checks confirm few gaps or none"
    text = (
        f"{found}, so the borders were drawn by the analysis. Records on either side of a border are much "
        f"alike. {firmness}"
    )
    if verdict.level is Level.NONE:
        return Standing("These segments were made, and they are not firm", text, tone)
    return Standing("These segments were made: no natural groups were found", text, tone)


def _shifting(findings: Findings) -> list[int]:
    if findings.trust is None or findings.trust.stability is None:
        return []
    is_weak = (findings.stability.jaccard < STABLE) & (findings.result.partition.sizes > 0)
    return [int(cluster) for cluster in np.flatnonzero(is_weak)]


def _firmness(findings: Findings) -> str:
    if findings.checks.stability is None:
        return "It has not been tested whether the same segments come back in other samples."
    weak = _shifting(findings)
    if not weak:
        return f"The same segments come back {_RESAMPLED}."
    if len(weak) == np.count_nonzero(findings.result.partition.sizes):
        return f"The segments change {_RESAMPLED}."
    numbers = joined(str(cluster + 1) for cluster in weak)
    which = f"Segment {numbers} changes" if len(weak) == 1 else f"Segments {numbers} change"
    return f"{which} {_RESAMPLED}, and the rest come back."


def remarks_on_segments(findings: Findings) -> dict[int, list[str]]:
    """What a reader must know of single segments, by cluster."""
    result, table = findings.result, findings.description.table
    remarks: dict[int, list[str]] = {cluster: [] for cluster in range(result.n_clusters)}
    for repeat in repeated_categories(result):
        condition = repeat.condition(lambda name: f"“{result.prepared.variables[name].label}”")
        exactly = "almost exactly" if repeat.overlap < 1 else "exactly"
        remarks[repeat.cluster].append(f"It is {exactly} those whose {condition}.")
    for cluster in _shifting(findings):
        remarks[cluster].append("Its borders shift from sample to sample.")
    for cluster in np.flatnonzero((table.sizes > 0) & (table.sizes < _SMALL_SEGMENT)).tolist():
        remarks[cluster].append("It is small, so its figures are rough.")
    return remarks


def how_to_read(findings: Findings) -> list[tuple[str, str]]:
    """Questions that a client asks, each with its answer."""
    table, standing = findings.description.table, standing_of(findings)
    effects = {line.variable.name: line.effect_size for line in table.lines if line.is_clustered}
    n_others = len({line.variable.name for line in table.lines}) - len(effects)
    basis = f"Records that are alike in {counted(len(effects), 'variable')} were put together."
    leading = [table.subjects[name] for name in sorted(effects, key=lambda name: -effects[name])]
    named = [f"“{name}”" for name in leading[:_MOST_VARIABLES_NAMED] if len(name) <= _LONGEST_VARIABLE_NAMED]
    if named and len(effects) > _MOST_VARIABLES_NAMED:
        basis += f" The segments differ most in {joined(named)}."
    if n_others:
        basis += f" The background ({counted(n_others, 'variable')}) had no say, and only describes them."
    if idle := without_idle_background(table)[1]:
        are_few = len(", ".join(idle)) <= 2 * _LONGEST_VARIABLE_NAMED
        which = joined(f"“{label}”" for label in idle) if are_few else f"{len(idle)} of those"
        basis += f" They do not differ significantly in {which if len(idle) < n_others else 'it'}."
    share = findings.checks.assessment.coverage.mean
    return [
        ("What are the segments based on?", basis),
        ("Are they natural groups?", f"{standing.heading}. {standing.text}"),
        (
            "How alike are the members of a segment?",
            f"The segments account for {share:.0%} of the variation in an average variable. The rest lies "
            "within them, so a profile describes a segment's tendency and not each of its members.",
        ),
    ]


def without_advice(text: str) -> str:
    """A note or a warning without the sentences that tell the analyst what to do about it."""
    first, *rest = re.split(r"(?<=[.?]) (?=[A-Z])", text)
    return " ".join([first, *(sentence for sentence in rest if not _ADVICE.match(sentence))])
