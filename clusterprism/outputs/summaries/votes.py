"""The tables behind a choice of K and Q."""

from clusterprism.analysis.size_grid import VOTE_CAPTION, Choice, grid_table, scree_table, vote_table
from clusterprism.outputs.items import Summary


def choice_tables(choice: Choice) -> list[Summary]:
    """The votes, the grid of fits and the scree."""
    return [
        Summary("votes", "Best K by each check", VOTE_CAPTION, vote_table(choice)),
        Summary("grid", "Grid of fits", "Each with a quick search.", grid_table(choice), is_detail=True),
        Summary(
            "scree", "Scree", "Kaiser's rule keeps eigenvalues above 1.", scree_table(choice), is_detail=True
        ),
    ]
