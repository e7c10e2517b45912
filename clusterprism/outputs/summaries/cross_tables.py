"""The tables of a comparison."""

from collections.abc import Sequence

from clusterprism.analysis import FitRecord
from clusterprism.analysis.groupings import Grouping, agreement_table, cross_frame, same_model_notes
from clusterprism.outputs.items import Summary


def comparison_tables(result: FitRecord, groupings: Sequence[Grouping]) -> list[Summary]:
    """The agreement of every pair, and the first grouping against each of the others."""
    own, *others = groupings
    agreements, caption = agreement_table(groupings, result.weights), "Rows in each pair of groups."
    return [
        Summary(
            "agreement",
            "Agreement (ARI)",
            " ".join(["1 means the same groups.", *same_model_notes(groupings)]),
            agreements,
            is_detail=True,
        ),
        *(
            Summary(
                f"against_{n}", f"Against: {other.title}", caption, cross_frame(own, other, result.weights)
            )
            for n, other in enumerate(others, 1)
        ),
    ]
