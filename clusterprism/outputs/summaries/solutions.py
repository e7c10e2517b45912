"""The solutions on offer, side by side."""

import numpy as np
import pandas as pd

from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFrame
from clusterprism.outputs.solutions import Solution, persistence_sentence


def _splits(solution: Solution) -> str:
    if solution.inherited is None:
        return ""
    origins = (
        f"{cluster + 1} from {' and '.join(str(one + 1) for one in solution.sources(cluster))}"
        for cluster in range(solution.n_clusters)
    )
    return f"Of the {len(solution.inherited)} before: {'; '.join(origins)}"


def _row(solution: Solution) -> dict[str, object]:
    offer = solution.offer
    each = () if offer.segment_stability is None else offer.segment_stability
    return {
        "Clusters": solution.n_clusters,
        "Kind": offer.aim,
        "Method": offer.method,
        "On show": solution.is_shown,
        "Recommended": solution.is_recommended,
        "Sizes": ", ".join(map(str, offer.sizes)),
        "Shares": ", ".join(f"{share:.0%}" for share in solution.shares),
        "Names": " | ".join(solution.names),
        "Stability": np.nan if offer.stability is None else offer.stability,
        "Stability of each": ", ".join(f"{value:.2f}" for value in each),
        "Splits": _splits(solution),
        "Persists": persistence_sentence(solution),
        "How it differs": offer.reason,
        "Settings": ", ".join(f"{name}={value!r}" for name, value in offer.settings.items()),
    }


def solutions(findings: Findings) -> CaptionedFrame:
    caption = (
        "Stability runs from 0 to 1: how closely fits to other samples give the same segments. "
        "To get a solution in a script, fit again with its settings."
    )
    return caption, pd.DataFrame(map(_row, findings.solutions))
