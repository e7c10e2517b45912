"""What was chosen and why, in plain words."""

from collections.abc import Sequence

from engine.auto.choice import MIXTURE, AutomaticChoice, Option
from engine.auto.rivals import FACTORIAL_K_MEANS, REDUCED_K_MEANS
from engine.mixture.em import COMMON, DIAGONAL, FULL
from engine.wording import joined

MOST_NAMES = 5
METHOD_NAMES = {
    MIXTURE: "the discriminant mixture",
    REDUCED_K_MEANS: "reduced k-means",
    FACTORIAL_K_MEANS: "factorial k-means",
}
_SHAPES = {
    COMMON: "clusters of one shape (common covariance)",
    DIAGONAL: "clusters that each have their own spreads (diagonal covariances)",
    FULL: "clusters that each have their own shape (full covariances)",
}


def on_count(choice: AutomaticChoice, n_clusters: int) -> str:
    """Why there are so many clusters."""
    if not choice.counts_tried:
        return f"The rows were put in {n_clusters} cluster{'s' * (n_clusters != 1)}, as asked."
    if choice.chosen.evidence > 0:
        return f"{n_clusters} clusters were chosen: they tell the most about the table for their number."
    return f"{n_clusters} clusters were chosen: they describe the table well, and more would add little."


def on_cuts(for_want_of_rows: bool) -> str:
    """That no gap was found between the clusters."""
    if for_want_of_rows:
        return "There are too few rows to show a gap between them, so they may be only cuts of one cloud."
    return "No clear gap parts them, so read them as useful cuts of one cloud, not as natural groups."


def on_method(choice: AutomaticChoice, has_numbers: bool) -> str:
    """Which model was taken, and why."""
    chosen, name = choice.chosen, METHOD_NAMES[choice.chosen.method]
    if chosen.method == MIXTURE:
        shape = (
            _SHAPES[chosen.best.solution.covariance] if has_numbers else "categories alone (latent classes)"
        )
        name = f"{name}, with {shape}"
    if not choice.other_methods:
        return f"The model is {name}."
    rivals = joined([METHOD_NAMES[option.method] for option in choice.other_methods])
    if any(
        option.regroups_a_category and option.evidence > max(chosen.evidence, 0)
        for option in choice.other_methods
    ):
        return (
            f"The model is {name}. It describes more of the table than the most distinct clusters, which "
            "only regroup the categories of one column."
        )
    if chosen.evidence > 0:
        return f"The model is {name}. {rivals.capitalize()} did not separate the rows clearly better."
    return (
        f"The model is {name}. No model fits clearly better than a single cloud, and this one "
        f"describes at least as much of the table as {rivals}."
    )


def on_variables(left_out: Sequence[str], transformed: Sequence[str], n_with_gaps: int) -> list[str]:
    """What was done to the table."""
    sentences = []
    if left_out:
        it = "it was" if len(left_out) == 1 else "they were"
        sentences.append(
            f"The clusters hardly differ in {joined(left_out, MOST_NAMES)}, so {it} left out as noise."
        )
    if transformed:
        sentences.append(
            f"A logarithmic scale was used for {joined(transformed, MOST_NAMES)}, "
            "so that a long tail is not taken for a cluster."
        )
    if n_with_gaps:
        rows = "1 row has" if n_with_gaps == 1 else f"{n_with_gaps:,} rows have"
        sentences.append(f"{rows} missing values. Each was placed by the values that it has.")
    return sentences


def on_components(n_components: int, n_discriminants: int) -> str:
    """What the map shows."""
    dimensions = "1 dimension" if n_discriminants == 1 else f"{n_discriminants} dimensions"
    rest = " The map adds the largest variation that is left." * (n_components > n_discriminants)
    return f"The clusters' centres differ along {dimensions}.{rest}"


def on_runner_up(option: Option, chosen: Option, share: float, chosen_share: float) -> str:
    """How a runner-up differs from the choice. The shares are of the variation that each describes."""
    described = f"{share:.0%} of the variation, against {chosen_share:.0%}"
    if option.n_suspects:
        return "One of its clusters is only a few outlying rows, or the rows of one rare value."
    if option.regroups_a_category:
        return f"It mostly regroups the categories of one column, and describes {described}."
    if option.n_clusters < chosen.n_clusters:
        return f"Simpler. It describes {described}."
    if option.n_clusters > chosen.n_clusters:
        return f"Finer. It describes {described}."
    if chosen.evidence > 0:
        return f"Another model. Its clusters are no more distinct, and describe {described}."
    return f"Another model. It describes {described}."
