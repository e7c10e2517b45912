"""Every table. Within a section they are shown in this order."""

from collections.abc import Callable, Iterable
from functools import partial

from clusterprism.analysis import FitRecord
from clusterprism.analysis.alternatives import runners_up
from clusterprism.analysis.latent import has_descriptive_columns
from clusterprism.models.parts import Blocks, Factors, Inertias, LatentClasses, Relevance, Selection
from clusterprism.outputs.catalogue.entries import (
    Applies,
    Entry,
    Series,
    TableOutput,
    always,
    has_categories,
    has_clusters,
    has_describing_columns,
    has_part,
    has_probabilities,
    has_stability,
    has_variable_groups,
)
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import Audience, CaptionedFrame, Section
from clusterprism.outputs.summaries import (
    check_tables,
    cross_tables,
    dimensions,
    fit,
    latent,
    made_rows,
    segment_tables,
    selection,
    solutions,
    votes,
)


def _of_fit(
    id: str,
    title: str,
    section: Section,
    applies: Applies,
    make: Callable[[FitRecord], CaptionedFrame],
    *,
    is_detail: bool = False,
    lists_rows: bool = False,
) -> TableOutput:
    """A table that needs nothing but the fit."""
    return TableOutput(
        id,
        title,
        section,
        applies,
        lambda found: make(found.result),
        is_detail=is_detail,
        lists_rows=lists_rows,
    )


def _against_each(findings: Findings) -> Iterable[TableOutput]:
    for number, other in enumerate(findings.groupings[1:], 1):
        make = partial(cross_tables.against, other=other)
        yield TableOutput(f"against_{number}", f"Against: {other.title}", Section.COMPARISON, always, make)


def _has_pairs(findings: Findings) -> bool:
    result = findings.result
    is_small = len(result.coded_names) <= latent.MOST_CODED_FOR_RESIDUALS
    return LatentClasses in result.parts and len(result.variables) > 1 and is_small


_has_classes = has_part(LatentClasses)
_for_client = partial(TableOutput, audience=Audience.CLIENT)

TABLES: tuple[Entry, ...] = (
    _for_client("overview", "Overview", Section.CLUSTERS, has_clusters, segment_tables.overview),
    _for_client("segments", "Segment table", Section.CLUSTERS, has_clusters, segment_tables.segments),
    _for_client(
        "significance",
        "Significance",
        Section.CLUSTERS,
        has_clusters,
        segment_tables.significance,
        has_rows=has_describing_columns,
        is_detail=True,
    ),
    _for_client(
        "typical_rows",
        "Typical rows",
        Section.CLUSTERS,
        has_clusters,
        segment_tables.typical_rows,
        lists_rows=True,
    ),
    _for_client("rules", "Rules", Section.RULES, lambda found: found.can_assign, segment_tables.rules),
    _of_fit(
        "relevance",
        "Variables that matter",
        Section.MAP,
        has_part(Relevance),
        selection.relevance,
        is_detail=True,
    ),
    _of_fit("model_fit", "Model fit", Section.CLASSES, _has_classes, latent.model_fit),
    _of_fit(
        "item_probabilities", "Item probabilities", Section.CLASSES, _has_classes, latent.item_probabilities
    ),
    _of_fit(
        "item_intervals",
        "Confidence intervals",
        Section.CLASSES,
        _has_classes,
        latent.item_intervals,
        is_detail=True,
    ),
    _of_fit(
        "bivariate_residuals", "Bivariate residuals", Section.CLASSES, _has_pairs, latent.bivariate_residuals
    ),
    _of_fit(
        "three_step",
        "Other columns by class",
        Section.CLASSES,
        lambda found: _has_classes(found) and has_descriptive_columns(found.result),
        latent.three_step,
    ),
    _of_fit(
        "classification",
        "Classification errors",
        Section.CLASSES,
        _has_classes,
        latent.classification,
        is_detail=True,
    ),
    _of_fit("inertias", "Inertias", Section.CATEGORIES, has_part(Inertias), dimensions.inertias),
    _of_fit(
        "category_shares",
        "Category shares",
        Section.CATEGORIES,
        has_categories,
        dimensions.category_shares,
        is_detail=True,
    ),
    _of_fit(
        "category_points",
        "Category coordinates",
        Section.CATEGORIES,
        has_categories,
        dimensions.category_coordinates,
        is_detail=True,
    ),
    _of_fit("groups", "Groups of variables", Section.GROUPS, has_variable_groups, fit.groups_of_variables),
    _of_fit("variables", "Variables by group", Section.GROUPS, has_variable_groups, fit.variables_by_group),
    _of_fit("block_means", "Block means", Section.GROUPS, has_part(Blocks), fit.block_means, is_detail=True),
    _of_fit("block_deviances", "Block deviances", Section.GROUPS, has_part(Blocks), fit.block_deviances),
    _of_fit("factor_statistics", "Fit statistics", Section.GROUPS, has_part(Factors), fit.factor_statistics),
    _of_fit(
        "uncertain_rows",
        "Least certain rows",
        Section.PROBABILITIES,
        has_probabilities,
        fit.uncertain_rows,
        lists_rows=True,
    ),
    _of_fit(
        "means",
        "Means by cluster",
        Section.PROFILES,
        lambda found: has_clusters(found) and found.result.numeric_variables,
        fit.means,
    ),
    _of_fit(
        "made_columns",
        "Columns made from the log",
        Section.PROFILES,
        lambda found: made_rows.is_summed_up(found.result.data),
        made_rows.made_columns,
    ),
    _of_fit(
        "transitions",
        "Moves between periods",
        Section.PERIODS,
        lambda found: made_rows.has_paths(found.result),
        made_rows.transitions,
    ),
    _of_fit(
        "paths",
        "Paths between clusters",
        Section.PERIODS,
        lambda found: made_rows.has_paths(found.result),
        made_rows.paths,
        lists_rows=True,
    ),
    _of_fit("components", "Variance per dimension", Section.DIMENSIONS, always, dimensions.variances),
    _of_fit("loadings", "Loadings", Section.DIMENSIONS, always, dimensions.loadings, is_detail=True),
    _of_fit(
        "correlations", "Correlations", Section.DIMENSIONS, always, dimensions.correlations, is_detail=True
    ),
    _of_fit(
        "dimension_correlations",
        "Correlations of dimensions",
        Section.DIMENSIONS,
        lambda found: dimensions.dimensions_correlate(found.result),
        dimensions.dimension_correlations,
    ),
    _of_fit("centroids", "Centres (centroids)", Section.DIMENSIONS, has_clusters, fit.centroids),
    _of_fit("clusters", "Sizes and spread", Section.SEPARATION, has_clusters, fit.sizes_and_spread),
    _of_fit("fit", "Measures of fit", Section.SEPARATION, has_clusters, fit.measures_of_fit),
    _of_fit(
        "fit", "Measures of fit", Section.SEARCH, lambda found: not has_clusters(found), fit.measures_of_fit
    ),
    TableOutput(
        "solutions", "Solutions side by side", Section.SOLUTIONS, has_part(Selection), solutions.solutions
    ),
    _of_fit(
        "runners_up",
        "Runners-up",
        Section.BY_NAME,
        lambda found: runners_up(found.result),
        selection.next_best,
    ),
    TableOutput(
        "gaps", "Gaps between clusters", Section.CHECKS, lambda found: found.trust, check_tables.gaps
    ),
    TableOutput("stability", "Stability by cluster", Section.CHECKS, has_stability, check_tables.stability),
    TableOutput(
        "firmness", "Least firm rows", Section.CHECKS, has_stability, check_tables.firmness, lists_rows=True
    ),
    TableOutput(
        "cores", "Always together", Section.CHECKS, has_stability, check_tables.cores, lists_rows=True
    ),
    TableOutput(
        "coverage",
        "Variables described",
        Section.CHECKS,
        lambda found: found.trust,
        check_tables.coverage,
        is_detail=True,
    ),
    TableOutput(
        "influence",
        "Variables left out",
        Section.CHECKS,
        lambda found: found.trust and found.trust.influence,
        check_tables.influence,
        is_detail=True,
    ),
    TableOutput("votes", "Best K by each check", Section.CHOICE, lambda found: found.choice, votes.votes),
    TableOutput(
        "grid", "Grid of fits", Section.CHOICE, lambda found: found.choice, votes.grid, is_detail=True
    ),
    TableOutput("scree", "Scree", Section.CHOICE, lambda found: found.choice, votes.scree, is_detail=True),
    TableOutput(
        "agreement",
        "Agreement (ARI)",
        Section.COMPARISON,
        lambda found: found.groupings[1:],
        cross_tables.agreement,
        is_detail=True,
    ),
    Series(Section.COMPARISON, lambda found: found.groupings[1:], _against_each),
    TableOutput(
        "typing_accuracy",
        "Typing tool accuracy",
        Section.TYPING,
        lambda found: found.has_typing_tool,
        segment_tables.typing_accuracy,
        is_detail=True,
    ),
)
