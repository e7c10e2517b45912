"""What a reader who was not there is told, the same in the report, the slides and the workbook."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from clusterprism.analysis import FitRecord
from clusterprism.analysis.remarks import has_any_shape
from clusterprism.analysis.segments import respondents_of, set_aside_by
from clusterprism.outputs.cards import Card, Point, point_of, segment_cards
from clusterprism.outputs.descriptions import Description
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.headline import Metric, headline
from clusterprism.outputs.report.standing import remarks_on_segments
from clusterprism.segments.answers import REVERSED, plain_subjects, scale_words
from clusterprism.segments.profile import with_answer
from clusterprism.segments.rules import Rule, Rules
from clusterprism.tables import Variable
from clusterprism.tables.wording import counted

_VARIABLES_PER_AXIS = 3
_LONGEST_DIRECTIONS = 130
_WEAKEST_DIRECTION = 0.2
_ROWS_FOR_DIRECTIONS = 5_000
_MOST_TRAITS = 8
_MOST_BACKGROUND_TRAITS = 5
_LONGEST_LEGEND = 20
_LEAST_REACH = 0.8
_OF_THE_CODED_TABLE = ("Variance explained", "Variance kept", "Variables that matter")
_NO_SOURCE = ("", "table", "Pasted text")
NO_BACKGROUND = "In its background it does not differ significantly from the other segments."
EMPTY_SEGMENT = "No record is most likely to belong here."


@dataclass(frozen=True)
class Segment(Card):
    """A card grown into a persona: one segment's page or slide."""

    size: str
    """Such as "230 of 1,000 records"."""
    rank: str
    """Such as "The largest segment"."""
    traits: tuple[Point, ...]
    """They begin with the card's three."""
    background: tuple[Point, ...]
    """Significant differences in the columns that only describe."""
    rules: tuple[Rule, ...] = ()
    remarks: tuple[str, ...] = ()


def _rank(shares: np.ndarray, cluster: int) -> str:
    others = np.delete(shares, cluster)
    if not len(others) or not shares[cluster]:
        return ""
    largest, smallest = (shares[cluster] > others).all(), (shares[cluster] < others).all()
    ending = "er" if len(others) == 1 else "est"
    return f"The {'larg' if largest else 'small'}{ending} segment." * bool(largest or smallest)


def segments_of(result: FitRecord, description: Description, rules: Rules | None = None) -> list[Segment]:
    table, segments = description.table, []
    for card in segment_cards(result, description):
        traits = description.traits(card.cluster)[:_MOST_TRAITS]
        n_shown = max(sum(trait.is_clear for trait in traits), len(card.points))
        background = description.traits(card.cluster, clustered=False)[:_MOST_BACKGROUND_TRAITS]
        unweighted = ", before weighting" * description.is_weighted
        segments.append(
            Segment(
                **vars(card),
                size=f"{table.sizes[card.cluster]:,} of {table.sizes.sum():,} records{unweighted}",
                rank=_rank(table.shares, card.cluster),
                traits=tuple(map(point_of, traits[:n_shown])),
                background=tuple(map(point_of, background)),
                rules=tuple(rule for rule in rules.rules if rule.cluster == card.cluster) if rules else (),
            )
        )
    return segments


def reported_segments(findings: Findings) -> list[Segment]:
    """With their rules and remarks. A model that only groups variables has none."""
    if not findings.result.model.has_partition:
        return []
    rules, remarks = findings.rules if findings.can_assign else None, remarks_on_segments(findings)
    segments = segments_of(findings.result, findings.description, rules)
    return [replace(segment, remarks=tuple(remarks[segment.cluster])) for segment in segments]


def has_background(findings: Findings) -> bool:
    return any(not line.is_clustered for line in findings.description.table.lines)


def bar_reach(segments: list[Segment]) -> float:
    """In standard deviations, the scale of all bars. A tiny segment far out must not flatten the others."""
    longest = [max((abs(point.lead) for point in each.traits), default=0) for each in segments]
    return max(min(max(longest), 2 * float(np.median(longest))), _LEAST_REACH)


def in_batches(segments: list[Segment], most: int) -> list[list[Segment]]:
    """As few as hold them all, and about equal."""
    size = math.ceil(len(segments) / math.ceil(len(segments) / most)) if segments else 1
    return [segments[first : first + size] for first in range(0, len(segments), size)]


def title_of(result: FitRecord) -> str:
    """The user's, or else what was found and where."""
    if result.title:
        return result.title
    found = counted(result.n_clusters, "segment") if result.model.has_partition else "Groups of variables"
    source = " ".join(PurePath(result.data.name).stem.replace("_", " ").split())
    return found if source in _NO_SOURCE else f"{source[0].upper()}{source[1:]}: {found.lower()}"


def base_of(result: FitRecord) -> str:
    """Whom the figures are about."""
    n_variables = len(result.variables) - len(set_aside_by(result))
    of_all = f" of {result.data.n_rows:,}" * (result.n_rows < result.data.n_rows)
    parts = [f"Based on {result.n_rows:,}{of_all} records and {counted(n_variables, 'variable')}"]
    parts += ["weighted"] * (result.prepared.weights is not None)
    subgroup = f" Records chosen: {result.prepared.subgroup.rstrip('.')}." if result.prepared.subgroup else ""
    return f"{', '.join(parts)}.{subgroup}"


def with_brief_names(findings: Findings, segments: list[Segment]) -> Findings:
    """For an appendix, whose legends and headings have no room for long names, and then go by number."""
    names = [segment.name for segment in segments]
    if any(len(name) > _LONGEST_LEGEND for name in names):
        # A short name that the user gave is kept.
        kept = {name for name in findings.result.cluster_names if len(name) <= _LONGEST_LEGEND}
        names = [one.name if one.name in kept else f"Segment {one.cluster + 1}" for one in segments]
        if len(set(names)) < len(names):
            names = [f"Segment {segment.cluster + 1}" for segment in segments]
    result = findings.result.with_names(names) if segments else findings.result
    own = (replace(each, names=tuple(names), result=result) for each in findings.groupings[:1])
    tool = findings.chosen_tool and replace(findings.chosen_tool, result=result)
    return replace(findings, result=result, groupings=(*own, *findings.groupings[1:]), chosen_tool=tool)


def reported_metrics(findings: Findings) -> list[Metric]:
    """The headline figures, without the model's own versions of what the checks measure.

    The model's share of variance and its count of variables that matter are about the table as it was coded.
    Beside the checks' figures, which are about the answers, they would read as contradictions.
    """
    metrics = headline(findings.result, findings.trust)
    if findings.trust is None:
        return metrics
    coverage = findings.trust.assessment.coverage
    share = Metric("Variation accounted for", f"{coverage.mean:.0%}", "in an average variable", "")
    others = [each for each in metrics if not each.label.startswith(_OF_THE_CODED_TABLE)]
    return others if has_any_shape(findings.result) else [*others[:1], share, *others[1:]]


def map_directions(result: FitRecord) -> dict[str, list[str]]:
    """What each axis of the map goes with, in the answers' words. Long questions would not fit on arrows."""
    sample, step = respondents_of(result), max(result.n_rows // _ROWS_FOR_DIRECTIONS, 1)
    answers = sample.answers[list(sample.clustered)].iloc[::step]
    columns = [
        each for name, column in answers.items() for each in _as_numbers(sample.variables[name], column)
    ]
    values = np.column_stack([numbers for *_, numbers in columns])
    values = np.nan_to_num(
        values - np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    )
    subjects, directions = plain_subjects([sample.variables[name] for name in sample.clustered]), {}
    for side, scores in zip(("Further right", "Further up"), result.scores[::step].T, strict=False):
        centred = scores - scores.mean()
        lengths = np.linalg.norm(values, axis=0) * np.linalg.norm(centred)
        correlations = centred @ values / np.maximum(lengths, 1e-300)
        phrases: dict[str, str] = {}
        for index in np.argsort(-np.abs(correlations), kind="stable"):
            variable, category, _ = columns[index]
            is_weak = abs(correlations[index]) < _WEAKEST_DIRECTION
            is_full = (
                len(phrases) == _VARIABLES_PER_AXIS or len("".join(phrases.values())) > _LONGEST_DIRECTIONS
            )
            if phrases and (is_weak or is_full):
                break
            if category is None or correlations[index] > 0:
                phrase = _direction(variable, subjects[variable.name], category, correlations[index] > 0)
                phrases.setdefault(variable.name, phrase)
        directions[side] = list(phrases.values())
    return directions


def _as_numbers(variable: Variable, column: pd.Series) -> Iterator[tuple[Variable, str | None, np.ndarray]]:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        yield variable, None, column.to_numpy(float)
        return
    for category in column.cat.categories:
        yield variable, str(category), (column == category).to_numpy(float)


def _direction(variable: Variable, subject: str, category: str | None, rises: bool) -> str:
    if category is not None:
        return with_answer(subject, category)
    if variable.is_tick:
        return with_answer(subject, "more often" if rises else "less often")
    if len(words := scale_words(variable)) > 1:
        end = words[max(words) if rises else min(words)]
        return with_answer(subject.removesuffix(REVERSED), f"towards “{end}”")
    return with_answer(subject, "higher" if rises else "lower")


def map_note(result: FitRecord, n_shown: int) -> str:
    """What the map's marks mean, and what a flat picture cannot show."""
    note = "Each point is a record, and the numbers mark the segments."
    if len(np.unique(sample := result.scores[:_ROWS_FOR_DIRECTIONS, :2], axis=0)) < len(sample) / 2:
        note += " Many records share a point."
    if result.n_components == 1:
        note += " Each segment has a strip of its own, so only left and right have a meaning."
    elif result.n_components > 2:
        note += " Segments that overlap here may differ in ways that a flat map cannot show."
    return note + f" It shows {n_shown:,} of the {result.n_rows:,} records." * (n_shown < result.n_rows)
