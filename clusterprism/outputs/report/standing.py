"""Whether natural groups were found or segments were made, told to a reader who is no analyst."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from clusterprism.analysis.remarks import has_any_shape
from clusterprism.analysis.repeats import repeated_categories
from clusterprism.models.parts import Relevance, Selection
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.segment_grid import without_idle_background
from clusterprism.tables.wording import counted
from engine.auto.screened import PATTERN
from engine.auto.solution import GROUPS, SEGMENTS
from engine.diagnostics import Level
from engine.diagnostics.stability import STABLE
from engine.screening.distractions import Kind
from engine.wording import joined

_MOST_VARIABLES_NAMED, _MOST_LISTED = 3, 6
_LONGEST_VARIABLE_NAMED = 70
_SMALL_SEGMENT = 30
_RESAMPLED = "when the analysis is repeated on other samples of the records"
_DOUBTS = {
    "trivial_subspace": "They rest on very small differences.",
    "one_row_cluster": "One of them is a single record.",
    "restated_column": "Some only repeat what one or two variables say.",
    "unrelated_columns": "The variables have nothing to do with each other.",
}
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
    """An automatic fit knows whether it set out to find groups. The checks have the last word on gaps."""
    verdict, assessment = findings.verdict, findings.checks.assessment
    assert verdict is not None
    if not findings.can_assign:
        return Standing("No segments were found", "All records fall in one group.", "poor")
    selection = findings.result.parts.get(Selection)
    aim, has_gaps = selection.aim if selection else None, verdict.answers[0].is_good
    doubts = [_DOUBTS[caution.kind] for caution in assessment.cautions]
    rest = " ".join([_firmness(findings), *dict.fromkeys(doubts)])
    if not verdict.is_final:
        seen = "Gaps show between them." if has_gaps else "No clear gaps show between them."
        made = "These segments were made, and" if aim == SEGMENTS else "These segments"
        return Standing(f"{made} are provisional", f"{seen} {rest}", "fair")
    if verdict.level is Level.RELIABLE:
        where = (
            "all of them" if assessment.gaps.is_complete else "some of them, while others lie close together"
        )
        heading = "These segments follow natural groups" if aim == SEGMENTS else "Natural groups were found"
        return Standing(heading, f"Clear gaps separate {where}. {rest}", "good")
    tone = "poor" if verdict.level is Level.NONE else "fair"
    if has_gaps is None:
        heading = "These segments were made" if aim == SEGMENTS else "These may or may not be natural groups"
        return Standing(
            heading, f"There are too few records to tell whether real gaps separate them. {rest}", tone
        )
    if has_gaps:
        heading = (
            "These segments were made, and gaps show"
            if aim == SEGMENTS
            else "There are signs of natural groups"
        )
        return Standing(
            heading, f"Gaps separate some of them, but the evidence is not complete. {rest}", tone
        )
    found = (
        "No clear gaps divide the records"
        if assessment.gaps.is_cut
        else "The checks confirm few gaps or none"
    )
    if aim == GROUPS and verdict.level is not Level.NONE:
        text = f"{found}, so a record near a border could belong to either side. {rest}"
        return Standing("Groups were found, but they overlap", text, tone)
    text = f"{found}, so the borders were drawn by the analysis. Records on either side are alike. "
    text += rest
    if verdict.level is Level.NONE:
        flaw = "tell little" if doubts else "are not firm"
        return Standing(f"These segments were made, and they {flaw}", text, tone)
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
        return f"Their borders shift {_RESAMPLED}."
    numbers = joined(str(cluster + 1) for cluster in weak)
    return f"The borders of segment{'s' * (len(weak) > 1)} {numbers} shift {_RESAMPLED}. The rest come back."


def remarks_on_segments(findings: Findings) -> dict[int, list[str]]:
    """What a reader must know of single segments, by cluster."""
    result, table = findings.result, findings.description.table
    remarks: dict[int, list[str]] = {cluster: [] for cluster in range(result.n_clusters)}
    for repeat in repeated_categories(result):
        condition = repeat.condition(lambda name: f"“{table.subjects[name]}”")
        exactly = "almost exactly" if repeat.overlap < 1 else "exactly"
        remarks[repeat.cluster].append(f"It is {exactly} those whose {condition}.")
    shifting = _shifting(findings)
    # What is true of all has been said once, in the summary.
    for cluster in shifting if len(shifting) < np.count_nonzero(table.sizes) else ():
        remarks[cluster].append("Its borders shift from sample to sample.")
    for cluster in np.flatnonzero((table.sizes > 0) & (table.sizes < _SMALL_SEGMENT)).tolist():
        remarks[cluster].append("It is small, so its figures are rough.")
    return remarks


def _named(subjects: list[str], otherwise: str) -> str:
    are_few = len(subjects) <= _MOST_LISTED and len(", ".join(subjects)) <= 2 * _LONGEST_VARIABLE_NAMED
    return joined(f"“{subject}”" for subject in subjects) if are_few else otherwise


def _basis(findings: Findings) -> Iterator[str]:
    table, selection = findings.description.table, findings.result.parts.get(Selection)
    effects = {line.variable.name: line.effect_size for line in table.lines if line.is_clustered}
    n_others = len({line.variable.name for line in table.lines}) - len(effects)
    relevance = findings.result.parts.get(Relevance)
    unread = compress(findings.result.variables, ~relevance.informative) if relevance else ()
    noise = [name for name in unread if name not in table.set_aside]
    used = sorted(effects.keys() - {*table.set_aside, *noise}, key=lambda name: (-effects[name], name))
    yield f"Records that are alike in {counted(len(used), 'variable')} were put together."
    unused: dict[str, list[str]] = defaultdict(list)
    for entry in selection.set_aside if selection else ():
        why = "unrelated to the rest" if entry["kind"] == Kind.UNRELATED else "repeating others"
        unused[why] += [table.subjects[name] for name in entry["columns"]]
    if noise:
        unused["hardly differing between the segments"] = [table.subjects[name] for name in noise]
    for why, subjects in unused.items():
        yield f"Left out, as {why}: {_named(subjects, counted(len(subjects), 'variable'))}."
    if selection and selection.response_style == PATTERN:
        yield "What counts is which answers a person puts first, not how high they answer in general."
    leading = [table.subjects[name] for name in used[:_MOST_VARIABLES_NAMED]]
    named = [f"“{name}”" for name in leading if len(name) <= _LONGEST_VARIABLE_NAMED]
    if named and len(used) > _MOST_VARIABLES_NAMED:
        yield f"The segments differ most in {joined(named)}."
    if n_others:
        yield f"The background ({counted(n_others, 'variable')}) only describes the segments."
    if idle := without_idle_background(table)[1]:
        which = _named(idle, f"{len(idle)} of those") if len(idle) < n_others else "it"
        yield f"They do not differ significantly in {which}."


def _likeness(findings: Findings) -> Iterator[str]:
    selection = findings.result.parts.get(Selection)
    if has_any_shape(findings.result):
        yield (
            "These groups are shapes, in which each record has close neighbours. Two ends of one group "
            "can lie far apart, so the map describes them better than their averages do."
        )
    else:
        yield (
            f"The segments account for {findings.checks.assessment.coverage.mean:.0%} of the variation in an "
            "average variable. The rest lies within them, so a profile describes a segment's tendency "
            "and not each of its members."
        )
    if selection and (n_strays := len(selection.strays)):
        counts = "is unlike any segment, and counts" if n_strays == 1 else "are unlike any segment, and count"
        yield f"{counted(n_strays, 'record')} {counts} with the nearest."


def how_to_read(findings: Findings) -> list[tuple[str, str]]:
    """Questions that a client asks, each with its answer."""
    standing = standing_of(findings)
    return [
        ("What are the segments based on?", " ".join(_basis(findings))),
        ("Are they natural groups?", f"{standing.heading}. {standing.text}"),
        ("How alike are the members of a segment?", " ".join(_likeness(findings))),
    ]


def without_advice(text: str) -> str:
    """A note or a warning without the sentences that tell the analyst what to do about it."""
    first, *rest = re.split(r"(?<=[.?]) (?=[A-Z])", text)
    return " ".join([first, *(sentence for sentence in rest if not _ADVICE.match(sentence))])
