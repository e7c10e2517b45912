"""The verdict's three questions, each answered from its own check."""

from collections.abc import Sequence

import numpy as np

from engine.diagnostics.coverage import DESCRIBED, Coverage
from engine.diagnostics.gaps import FEWEST_ROWS, Border, Gaps
from engine.diagnostics.stability import DOUBTFUL, STABLE, Stability
from engine.diagnostics.verdict import Answer
from engine.wording import joined

GAPS = "Are there gaps between the clusters?"
RETURN = "Do they come back in other samples?"
COVERAGE = "How much of the table do they describe?"

# Fits that never saw a row must put it on its own side of the gaps: this far from chance towards always.
# Gaps that a search opened in noise give 0.1 to 0.3.
_LEAST_CONFIRMATION = 0.6
# Clusters with less of the rows than this are named as the cause of a doubt; otherwise the table is.
_FRINGE = 0.2


def gaps_vanish(gaps: Gaps, stability: Stability | None) -> bool:
    """Whether gaps that show in the fitted rows are missed by fits to other rows."""
    if gaps.is_cut or stability is None:
        return False
    chance = 1 / len(gaps.groups)
    return not stability.held_out_agreement(gaps.groups) >= chance + _LEAST_CONFIRMATION * (1 - chance)


def is_repeatable(jaccard: np.ndarray) -> bool:
    """Whether the clusters are stable on average, and none is unstable."""
    return bool(jaccard.mean() >= STABLE and jaccard.min() >= DOUBTFUL)


def _groups_text(gaps: Gaps, names: Sequence[str]) -> str:
    alone = [names[group[0]] for group in gaps.groups if len(group) == 1]
    merged = [joined(names[cluster] for cluster in group) for group in gaps.groups if len(group) > 1]
    if not merged:
        return "The rows thin out clearly between every two clusters."
    apart = f"Gaps part the clusters into {len(gaps.groups)} groups"
    if len(merged) == 1:
        apart = f"{joined(alone)} {'stands' if len(alone) == 1 else 'stand'} apart"
    return f"{apart}. No clear gap lies between {', nor between '.join(merged)}."


def gap_answer(gaps: Gaps, stability: Stability | None, names: Sequence[str]) -> Answer:
    """Whether there are gaps, and between which clusters."""
    small = ""
    if gaps.untested:
        small = (
            f" Too small to test, with under {FEWEST_ROWS} rows: {joined(names[k] for k in gaps.untested)}."
        )
    if np.count_nonzero(gaps.shares) < 2:
        return Answer(GAPS, "No", "All rows are in one cluster.", False)
    if gaps.is_unclear:
        unclear = [(pair.first, pair.second) for pair in gaps.pairs if pair.border is Border.UNCLEAR]
        thin = sorted({min(pair, key=gaps.shares.__getitem__) for pair in unclear})
        are_few = thin and gaps.shares[thin].sum() < _FRINGE
        where = f" in {joined(names[k] for k in thin)}" if are_few else ""
        text = f"There are too few rows{where} to tell a gap from chance."
        return Answer(GAPS, "Too few rows to tell", text + small, None)
    if gaps.is_cut:
        text = "The rows do not thin out clearly between neighbouring clusters: they are cuts of one cloud."
        return Answer(GAPS, "No, they touch", text + small, False)
    if stability is not None and gaps_vanish(gaps, stability):
        text = (
            "Gaps show among the fitted rows, but fits to other rows do not find them again: they put "
            f"{stability.held_out_agreement(gaps.groups):.0%} of the rows they never saw on the same side."
        )
        return Answer(GAPS, "Not confirmed", text + small, False)
    short = (
        "Yes, between all" if gaps.is_complete else "Yes, between some" if gaps.is_separated else "Only a few"
    )
    return Answer(GAPS, short, _groups_text(gaps, names) + small, gaps.is_separated)


def stability_answer(
    stability: Stability | None, refusal: str, present: np.ndarray, names: Sequence[str]
) -> Answer:
    """Whether the `present` clusters come back. `refusal` says why the rows could not be resampled."""
    if refusal:
        return Answer(RETURN, "Could not be tested", refusal, None)
    if stability is None:
        return Answer(RETURN, "Not tested yet", "The model has still to be refitted to resampled rows.", None)
    jaccard = stability.jaccard[present]
    agreement = f"agreement (ARI) {stability.ari:.2f} over {len(stability.aris)} refits, where 1 is perfect"
    weak = [names[cluster] for cluster in present[jaccard < STABLE]]
    if not weak:
        return Answer(
            RETURN, "Yes", f"Every cluster comes back when the rows are resampled: {agreement}.", True
        )
    if len(weak) == len(present):
        return Answer(
            RETURN, "No", f"No cluster comes back dependably when the rows are resampled: {agreement}.", False
        )
    change = "changes" if len(weak) == 1 else "change"
    text = f"When the rows are resampled, {joined(weak)} {change}: overall {agreement}."
    return Answer(RETURN, "Mostly" if is_repeatable(jaccard) else "Only some do", text, False)


def coverage_answer(coverage: Coverage, has_gaps: bool = False) -> Answer:
    """How much of the table lies between the clusters, and in which variables."""
    n_variables, n_described = len(coverage.shares), coverage.n_described
    share = f"The clusters account for {coverage.mean:.0%} of the variation in an average variable."
    if n_described == 0 and has_gaps:
        text = "The clusters differ in a combination of variables, and hardly in the average of any one."
        return Answer(COVERAGE, "No single variable", text, None)
    if n_described == 0:
        return Answer(COVERAGE, "Little", f"{share} No variable differs much between them.", False)
    if n_described == 1 < n_variables:
        text = f"{share} They follow {coverage.variables[0]} alone, and say little about the rest."
        return Answer(COVERAGE, "One variable only", text, False)
    leading = joined(coverage.variables[: min(3, n_described)])
    text = f"{share} They differ in {n_described:,} of the {n_variables:,}, most of all in {leading}."
    short = (
        "Most of it"
        if coverage.mean >= 0.5
        else "Part of it"
        if coverage.mean >= DESCRIBED
        else "A small part"
    )
    return Answer(COVERAGE, short, text, coverage.mean >= DESCRIBED)
