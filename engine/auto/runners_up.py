"""The solutions that stand beside the winner, each with the settings that make it the winner."""

from typing import Any

import numpy as np

from engine.auto import policy
from engine.auto.question import Offer
from engine.auto.screened import LEVEL
from engine.auto.solution import Solution, labels_under
from engine.coding import CodedTable
from engine.columns import InputColumns
from engine.diagnostics.indices import adjusted_rand
from engine.screening.restating import find_restatements


def _reason(offer: Offer, winner: Solution) -> str:
    """How it differs from the winner."""
    solution = offer.solution
    shares = [winner.task.cells.between_shares(one.labels).mean() for one in (solution, winner)]
    described = f"{shares[0]:.0%} of the variation, against {shares[1]:.0%}"
    if solution.score.n_suspects:
        return "One of its clusters is only a few outlying rows, or the rows of one rare value."
    if not all(found.differs_widely for found in find_restatements(solution.task.cells, solution.labels)):
        return f"One of its clusters only restates a column or two. It describes {described}."
    if bool(solution.task.styled) != bool(winner.task.styled):
        how = "ignores" if solution.task.styled else "counts"
        return f"It {how} how high each row's answers are in general, and describes {described}."
    if solution.family.aim != winner.family.aim:
        return f"Segments, which also cut through the groups. They describe {described}."
    return f"{'Simpler' if solution.n_clusters < winner.n_clusters else 'Finer'}. It describes {described}."


def runners_up(
    others: list[Offer], winner: Solution, estimator: str, whole: InputColumns | None
) -> list[dict[str, Any]]:
    """An entry for each of the `others`, unless it is nearly an answer already given.

    `whole` holds all the rows, if some had no weight and so were not fitted.
    """
    given, entries = [winner], []
    for offer in others:
        solution = offer.solution
        alike = (one for one in given if one.n_clusters == solution.n_clusters)
        if any(adjusted_rand(one.labels, solution.labels) > policy.SAME_ANSWER for one in alike):
            continue
        given.append(solution)
        parameters = {
            "n_clusters": solution.score.n_clusters,
            "method": solution.family.method,
            "aim": solution.family.aim,
        }
        if bool(solution.task.styled) != bool(winner.task.styled):
            parameters["response_style"] = "auto" if solution.task.styled else LEVEL
        labels = solution.all_labels
        if whole is not None:
            labels = labels_under(
                [solution.placer], CodedTable(whole, solution.task.coding, np.ones(len(whole)))
            )[0]
        entries.append(
            {
                "estimator": estimator,
                "parameters": parameters,
                "n_clusters": solution.n_clusters,
                "method": solution.family.method,
                "aim": solution.family.aim,
                "labels": labels.astype(np.int16),
                "reason": _reason(offer, winner),
                "stability": offer.steadiness.whole,
                "segment_stability": offer.steadiness.clusters,
            }
        )
    return entries
