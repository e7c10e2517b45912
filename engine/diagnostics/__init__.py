"""What follows a fit: choosing K and Q, judging the clusters, and describing them."""

from engine.diagnostics.assessment import Assessment, assess
from engine.diagnostics.cautions import Caution, cautions
from engine.diagnostics.choice import Criterion, Recommendation, Vote, recommend
from engine.diagnostics.coverage import Coverage, measure_coverage
from engine.diagnostics.gaps import Border, Gaps, PairGap, measure_gaps
from engine.diagnostics.grid import Cell, Scree, fit_grid, scree
from engine.diagnostics.indices import (
    Silhouette,
    adjusted_rand,
    between_deviance,
    cluster_means,
    cross_table,
    match_clusters,
    match_labels,
    probabilistic_silhouette,
    pseudo_f,
    silhouette,
    squared_distances_to_means,
    within_deviances,
)
from engine.diagnostics.influence import Influence, leave_one_out
from engine.diagnostics.legacy.null import NullTest, cloud_test, shuffle_test
from engine.diagnostics.legacy.null_verdict import judge
from engine.diagnostics.legacy.variable_gaps import gapped_variables
from engine.diagnostics.profiles import Profiles, profile_clusters
from engine.diagnostics.stability import Stability, bootstrap_stability
from engine.diagnostics.valley import Valley
from engine.diagnostics.verdict import Answer, Finding, Level, Verdict

__all__ = [
    "Answer",
    "Assessment",
    "Border",
    "Caution",
    "Cell",
    "Coverage",
    "Criterion",
    "Finding",
    "Gaps",
    "Influence",
    "Level",
    "NullTest",
    "PairGap",
    "Profiles",
    "Recommendation",
    "Scree",
    "Silhouette",
    "Stability",
    "Valley",
    "Verdict",
    "Vote",
    "adjusted_rand",
    "assess",
    "between_deviance",
    "bootstrap_stability",
    "cautions",
    "cloud_test",
    "cluster_means",
    "cross_table",
    "fit_grid",
    "gapped_variables",
    "judge",
    "leave_one_out",
    "match_clusters",
    "match_labels",
    "measure_coverage",
    "measure_gaps",
    "probabilistic_silhouette",
    "profile_clusters",
    "pseudo_f",
    "recommend",
    "scree",
    "shuffle_test",
    "silhouette",
    "squared_distances_to_means",
    "within_deviances",
]
