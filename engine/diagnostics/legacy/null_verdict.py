"""A verdict from the tests against tables without clusters."""

from collections.abc import Iterator, Sequence

from engine.diagnostics.cautions import Caution
from engine.diagnostics.legacy.null import NullTest
from engine.diagnostics.stability import DOUBTFUL, STABLE, Stability
from engine.diagnostics.verdict import ADVICE, Finding, Level, Verdict, caution_finding

# With many rows, any departure from a Gaussian is significant.
_LEAST_GAIN = 0.05


def _beats(cloud: NullTest) -> bool:
    """Whether the clusters also explain a fair part of what they leave unexplained in the clouds."""
    typical = float(cloud.null.mean())
    return cloud.passed and cloud.observed - typical >= _LEAST_GAIN * (1 - typical)


def _tally(test: NullTest, tables: str) -> str:
    return f"{test.n_as_good or 'none'} of {len(test.null)} {tables} did as well, p = {test.p_value:.3g}"


def _chance_findings(shuffled: NullTest, cloud: NullTest | None, gapped: Sequence[str]) -> Iterator[Finding]:
    tally = _tally(shuffled, "shuffled copies of the table")
    if shuffled.passed:
        yield Finding(True, f"The clusters are stronger than chance: {tally}.")
    elif gapped:
        yield Finding(
            True,
            f"The clusters follow real gaps within single variables ({', '.join(gapped[:5])}). "
            f"Shuffling keeps such gaps, so it is no test of them: {tally}.",
        )
    else:
        yield Finding(False, f"The clusters are no stronger than chance: {tally}.")
    if cloud is None and shuffled.passed and not gapped:
        yield Finding(False, "They were not tested against a single cloud, so they may be slices of one.")
    if cloud is not None and shuffled.passed:
        tally = _tally(cloud, "smooth clouds with the same correlations")
        if _beats(cloud):
            yield Finding(True, f"They are more than slices of one cloud: {tally}.")
        else:
            yield Finding(False, f"The variables are related, but the rows may form a single cloud: {tally}.")


def _stability_finding(stability: Stability, names: Sequence[str]) -> Finding:
    agreement = f"agreement (ARI) {stability.ari:.2f}, where 1 is perfect"
    weak = [name for name, jaccard in zip(names, stability.jaccard, strict=False) if jaccard < STABLE]
    if not weak:
        return Finding(True, f"Every cluster comes back when the rows are resampled: {agreement}.")
    if len(weak) == len(stability.jaccard):
        return Finding(False, f"No cluster comes back dependably when the rows are resampled: {agreement}.")
    return Finding(
        False, f"When the rows are resampled, these change: {', '.join(weak)}. Overall {agreement}."
    )


def _level(
    stability: Stability,
    shuffled: NullTest,
    cloud: NullTest | None,
    gapped: Sequence[str],
    cautions: Sequence[Caution],
) -> Level:
    jaccard = stability.jaccard
    if not (shuffled.passed or gapped) or jaccard.max() < DOUBTFUL:
        return Level.NONE
    if cloud is not None and not _beats(cloud) and not gapped:
        return Level.SLICES if jaccard.min() >= STABLE else Level.NONE
    is_tested = cloud is not None or bool(gapped)
    return Level.RELIABLE if is_tested and jaccard.min() >= STABLE and not cautions else Level.MIXED


def judge(
    stability: Stability,
    shuffled: NullTest,
    cloud: NullTest | None = None,
    gapped: Sequence[str] = (),
    cautions: Sequence[Caution] = (),
    names: Sequence[str] | None = None,
) -> Verdict:
    """Weigh the tests against tables without clusters. `assess` is surer: a skewed cloud can pass these.

    Clusters are reliable if they beat `shuffled` tables and a Gaussian `cloud`, or follow the gaps in the
    `gapped` variables; are all stable; and raise none of the `cautions`. A missing test is not passed.
    `names` are the clusters', for the sentences.
    """
    names = names or [f"Cluster {cluster + 1}" for cluster in range(len(stability.jaccard))]
    level = _level(stability, shuffled, cloud, gapped, cautions)
    findings = (
        *_chance_findings(shuffled, None if gapped and cloud and not _beats(cloud) else cloud, gapped),
        _stability_finding(stability, names),
        *map(caution_finding, cautions),
    )
    return Verdict(level, ADVICE[level], findings)
