"""The jobs behind the verdict. They are started and taken in here, before a page draws anything."""

from collections.abc import Hashable
from functools import partial

from clusterprism.analysis import FitRecord, verdict
from clusterprism.analysis.estimates import checks_estimate
from clusterprism.analysis.verdict import Trust, final_checks, partition_key, with_checks
from clusterprism.estimate import Estimate
from clusterprism.ui import jobs, tab
from engine import Progress

SLOT, THOROUGH_SLOT = "trust", "trust_thorough"
_LABEL = "Refitting to other samples"
# Longer checks wait for a click.
_MOST_SECONDS_UNASKED = 45.0


def _key(result: FitRecord, slot: str) -> Hashable:
    return slot, partition_key(result)


def was_asked(result: FitRecord, slot: str = SLOT) -> bool:
    """Whether the slot's job, in whatever state, is about this result."""
    return jobs.job_key(slot) == _key(result, slot)


def is_checking(result: FitRecord) -> bool:
    return was_asked(result) and jobs.is_running(SLOT)


def trust_for(result: FitRecord) -> Trust | None:
    """The finished checks of this result, the thorough ones if there are both."""
    return (
        jobs.job_value(THOROUGH_SLOT, _key(result, THOROUGH_SLOT))
        or result.checks.get(partition_key(result))
        or jobs.job_value(SLOT, _key(result, SLOT))
    )


def start_checks(result: FitRecord) -> None:
    """The checks of `Result.check`, as a job."""
    work, estimate = partial(final_checks, result), checks_estimate(result)
    jobs.start_job(SLOT, _key(result, SLOT), work, label=_LABEL, estimate=estimate)


def thorough_estimate(result: FitRecord) -> Estimate:
    return checks_estimate(result, n_replicates=verdict.THOROUGH_REPLICATES, with_influence=True)


def start_thorough_checks(result: FitRecord) -> None:
    n_replicates = verdict.THOROUGH_REPLICATES

    def work(progress: Progress) -> Trust:
        return verdict.check_trust(result, n_replicates, progress, with_influence=True)

    key = _key(result, THOROUGH_SLOT)
    jobs.start_job(THOROUGH_SLOT, key, work, label=_LABEL, estimate=thorough_estimate(result))


def start_checks_if_due(result: FitRecord) -> None:
    """Start the refits of a result that has had none, unless they are dear."""
    if not result.model.has_partition or was_asked(result) or trust_for(result):
        return
    if checks_estimate(result).seconds <= _MOST_SECONDS_UNASKED:
        start_checks(result)
        jobs.wait_briefly(SLOT)


def collect_checks() -> None:
    """Put finished checks with the project's fit on show, so that they are saved with it."""
    project = tab.project()
    with project.lock:
        result = project.result
        if result is None or not result.model.has_partition:
            return
        if (checks := trust_for(result)) and checks is not result.checks.get(partition_key(result)):
            project.result = with_checks(result, checks)
