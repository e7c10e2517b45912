"""Whether a result's clusters can be trusted."""

import hashlib
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from clusterprism.analysis.record import AnyFit, FitRecord
from clusterprism.models.parts import LatentClasses, Selection
from engine import Progress, diagnostics
from engine.diagnostics import Assessment, Influence, Level, Stability, Verdict
from engine.diagnostics.assessment import refit_effort
from engine.diagnostics.coverage import Coverage
from engine.parallel import part_of

THOROUGH_REPLICATES = 100
# Clusters that account for this share of a variable all but follow it.
_FOLLOWED = 0.8
_SENTENCES = {
    Level.RELIABLE: "Real groups were found: they come back in other samples, and can be named and used.",
    Level.MIXED: "There are signs of real groups, but not every cluster is distinct and stable.",
    Level.SLICES: "These segments were made by cutting one cloud, and they come back in other samples.",
    Level.NONE: "No real groups were found, and these segments do not hold up well enough to build on.",
}
# Where the checks do not bear out what an automatic fit set out to do.
_SENTENCES_BY_AIM = {
    ("groups", Level.SLICES): "These groups overlap, but they come back in other samples.",
    ("groups", Level.NONE): "These groups did not hold up when they were tested, so do not build on them.",
    ("classes", Level.SLICES): (
        "These classes overlap, as latent classes may, and they come back in other samples. The table of "
        "model fit says how many the answers support."
    ),
    ("segments", Level.RELIABLE): "These segments were made, and they also follow real gaps in the table.",
    ("segments", Level.MIXED): "These segments were made, and not every one is distinct and stable.",
}
ByVariable = TypeVar("ByVariable", Coverage, Influence)


@dataclass(frozen=True, eq=False)
class Trust:
    """The checks of one partition, first or final. They hold no names, so renaming leaves them true."""

    assessment: Assessment
    influence: Influence | None = None
    """Only where it was asked for: the verdict does not depend on it."""

    @property
    def stability(self) -> Stability | None:
        """None before the refits, and where the rows are too few to resample."""
        return self.assessment.stability


def partition_key(result: FitRecord) -> tuple[str, int, int, str]:
    """Everything that the checks of a result depend on."""
    labels = hashlib.sha256(result.labels.astype(np.int32).tobytes()).hexdigest()
    return (result.spec.key, result.clustering, result.n_components, labels)


def _labelled(result: FitRecord, found: ByVariable) -> ByVariable:
    return replace(found, variables=tuple(map(result.label_of, found.variables)))


def first_checks(result: FitRecord) -> Trust:
    """The checks that need no refit. They take a moment, once."""
    if (key := ("first", partition_key(result))) not in result.checks:
        assessment = diagnostics.assess(
            result.estimator,
            result.prepared.features,
            result.prepared.weights,
            labels=result.labels,
            refit=False,
            clustering=result.clustering,
        )
        result.checks[key] = Trust(replace(assessment, coverage=_labelled(result, assessment.coverage)))
    return result.checks[key]


def best_checks(result: FitRecord) -> Trust:
    """The final checks if the result keeps them, and the first ones otherwise."""
    return result.checks.get(partition_key(result)) or first_checks(result)


def check_trust(
    result: FitRecord,
    n_replicates: int | None = None,
    progress: Progress | None = None,
    *,
    with_influence: bool = False,
) -> Trust:
    """Every check behind the verdict. By default the refits stop once the answer is clear."""
    fit = (result.estimator, result.prepared.features)
    weights, seed = result.prepared.weights, result.spec.settings["random_state"]
    split = 0.7 if with_influence else 1.0
    assessment = first_checks(result).assessment.refitted(
        *fit, weights, n_replicates=n_replicates, random_state=seed, progress=part_of(progress, 0.0, split)
    )
    influence = None
    if with_influence:
        influence = diagnostics.leave_one_out(
            *fit,
            result.labels,
            weights,
            effort=refit_effort(*result.prepared.features.shape),
            random_state=seed,
            progress=part_of(progress, split, 1.0),
        )
    if progress is not None:
        progress(1.0)
    return Trust(assessment, influence and _labelled(result, influence))


def final_checks(result: FitRecord, progress: Progress | None = None) -> Trust:
    """The checks with their refits. The first call runs them, and the result keeps them."""
    if (key := partition_key(result)) not in result.checks:
        result.checks[key] = check_trust(result, progress=progress)
    return result.checks[key]


def with_checks(result: AnyFit, trust: Trust) -> AnyFit:
    """The same fit with checks that were run elsewhere, such as in a worker."""
    return replace(result, checks=result.checks | {partition_key(result): trust})


def _follow_a_category(result: FitRecord, coverage: Coverage) -> bool:
    numeric = set(map(result.label_of, result.numeric_variables))
    return not numeric.issuperset(coverage.variables[: np.count_nonzero(coverage.shares >= _FOLLOWED)])


def verdict_of(result: FitRecord, trust: Trust) -> Verdict:
    """The verdict, in the result's current cluster names."""
    verdict = trust.assessment.verdict(result.cluster_names)
    if verdict.level is Level.SLICES and _follow_a_category(result, trust.assessment.coverage):
        remark = "A gap on the map made by a single category does not count: any category makes one."
        return replace(verdict, advice=f"{verdict.advice} {remark}")
    return verdict


def verdict_sentence(result: FitRecord, trust: Trust) -> str:
    """Whether real groups were found or segments were made, and whether they hold."""
    assessment = trust.assessment
    if not assessment.is_final:
        return "Refits to other samples will tell whether the clusters come back."
    if assessment.refusal:
        return "The clusters could not be tested on other samples, so use them with care."
    if assessment.level is Level.MIXED and assessment.gaps.is_unclear:
        return "There are too few rows to tell whether these are real groups, so use them with care."
    doubts = {caution.kind for caution in assessment.cautions}
    if "unrelated_columns" in doubts:
        return "The columns have nothing to do with each other, so there are no groups or segments to find."
    if "restated_column" in doubts:
        return (
            "Some of these clusters only repeat what one or two columns say, so they tell little that is new."
        )
    selection = result.parts.get(Selection)
    aim = selection.aim if selection else "classes" * (LatentClasses in result.parts)
    return _SENTENCES_BY_AIM.get((aim, assessment.level), _SENTENCES[assessment.level])


def verdict_heading(verdict: Verdict) -> str:
    return f"{'Verdict' if verdict.is_final else 'First verdict'}: {verdict.headline}"


def trust_notes(result: FitRecord, trust: Trust) -> list[str]:
    """What the checks left out."""
    notes = []
    if trust.stability and trust.stability.n_drawn < result.n_rows:
        notes.append(
            f"Each resample draws {trust.stability.n_drawn:,} of the {result.n_rows:,} rows, "
            "so the clusters are if anything more stable than shown."
        )
    if trust.influence and 0 < len(trust.influence.variables) < len(result.variables):
        notes.append(f"Only the {len(trust.influence.variables)} most distinctive variables were left out.")
    return notes
