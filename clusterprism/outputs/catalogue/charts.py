"""Every chart. Within a section they are shown in this order."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from clusterprism.models.parts import Blocks, LatentClasses, Relevance
from clusterprism.outputs.catalogue.entries import (
    ChartOutput,
    Entry,
    Series,
    always,
    fit_chart,
    has_categories,
    has_clusters,
    has_part,
    has_probabilities,
    has_stability,
    has_variable_groups,
)
from clusterprism.outputs.charts import (
    evidence,
    latent,
    matrices,
    periods,
    profiles,
    search,
    selection,
    separation,
    traits,
)
from clusterprism.outputs.charts.agreement import comparison_charts
from clusterprism.outputs.charts.biplot import biplot, category_map
from clusterprism.outputs.charts.criteria import choice_charts
from clusterprism.outputs.charts.gaps import gap_chart
from clusterprism.outputs.charts.groups import variable_groups
from clusterprism.outputs.charts.splits import split_chart
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import Audience, CaptionedFigure, DrawnChart, Section
from clusterprism.outputs.summaries.made_rows import has_paths

_ALIKE_ON_AVERAGE = (
    "These clusters may have any shape, so their means can be alike. The map shows what parts them."
)


def _traits_of_each(findings: Findings) -> Iterable[ChartOutput]:
    """Unlike other titles, these hold the user's names."""
    result = findings.result
    for cluster in np.flatnonzero(result.partition.sizes).tolist():
        make, name = partial(traits.trait_chart, cluster=cluster), result.cluster_names[cluster]
        yield ChartOutput(f"traits_{cluster + 1}", name, Section.CLUSTERS, always, make, Audience.CLIENT)


def _drawn_together(section: Section, charts: Iterable[DrawnChart]) -> Iterable[ChartOutput]:
    """For the charts of a grid or a comparison, which a page has run and a report shows whole."""

    def hand_over(_findings: Findings, chart: DrawnChart) -> CaptionedFigure:
        return chart.caption, chart.figure

    return (ChartOutput(one.id, one.title, section, always, partial(hand_over, chart=one)) for one in charts)


def _of_choice(findings: Findings) -> Iterable[ChartOutput]:
    return _drawn_together(Section.CHOICE, choice_charts(findings.choice) if findings.choice else ())


def _of_comparison(findings: Findings) -> Iterable[ChartOutput]:
    return _drawn_together(Section.COMPARISON, comparison_charts(findings.result, findings.groupings))


CHARTS: tuple[Entry, ...] = (
    Series(Section.CLUSTERS, has_clusters, _traits_of_each),
    fit_chart(
        "biplot",
        "Map of the rows (biplot)",
        "Each point is a row, and similar rows lie close together. Numbered discs mark the clusters. "
        "A variable grows in the direction of its arrow.",
        Section.MAP,
        biplot,
        always,
    ),
    fit_chart(
        "shares_by_period",
        "The clusters in each period",
        "Each bar is one period, divided among the clusters.",
        Section.PERIODS,
        periods.shares_by_period,
        lambda found: has_paths(found.result),
    ),
    ChartOutput(
        "class_profiles",
        "Profile of each class (profile plot)",
        Section.CLASSES,
        has_part(LatentClasses),
        latent.profiles,
    ),
    ChartOutput(
        "class_means", "Means of each class", Section.CLASSES, latent.has_both_kinds, latent.mean_profiles
    ),
    fit_chart(
        "category_map",
        "Map of the categories (category biplot)",
        "Each category lies in the direction of its rows, so a cluster points towards its typical answers.",
        Section.CATEGORIES,
        category_map,
        has_categories,
    ),
    fit_chart(
        "category_shares",
        "Categories by cluster",
        "The share of each cluster's rows in each category. Red is more than among all rows, blue is less.",
        Section.CATEGORIES,
        matrices.category_shares,
        has_categories,
    ),
    fit_chart(
        "block_means",
        "Blocks (block heatmap)",
        "The mean scaled value of each cluster of rows in each group of variables, with their sizes in "
        "brackets. Red is above average, blue is below.",
        Section.GROUPS,
        matrices.block_means,
        has_part(Blocks),
    ),
    fit_chart(
        "variable_groups",
        "Which variables belong together",
        "Each variable, and how closely it follows the score of its own group (correlation).",
        Section.GROUPS,
        variable_groups,
        has_variable_groups,
    ),
    fit_chart(
        "probabilities",
        "Membership of each cluster",
        "Each bar is a row. One of several colours lies between clusters.",
        Section.PROBABILITIES,
        separation.probabilities,
        has_probabilities,
        is_narrow=True,
    ),
    fit_chart(
        "probabilistic_silhouette",
        "Certainty (probabilistic silhouette)",
        "How far a row's first choice leads its second: 0 is a tie, and 1 is the surest row.",
        Section.PROBABILITIES,
        separation.probabilistic_silhouette,
        has_probabilities,
        is_narrow=True,
    ),
    fit_chart(
        "parallel_coordinates",
        "Profiles (parallel coordinates)",
        "Bold lines are cluster means and thin lines are rows. Clusters differ where bold lines part.",
        Section.PROFILES,
        profiles.parallel_coordinates,
        has_clusters,
        of_any_shape=_ALIKE_ON_AVERAGE,
    ),
    fit_chart(
        "box_plots",
        "Spread by cluster (box plots)",
        "In original units. A box holds the middle half of a cluster, and its line is the median. "
        "Dots are the furthest outliers. A yes-or-no item has bars instead: the share of yes.",
        Section.PROFILES,
        profiles.box_plots,
        has_clusters,
    ),
    fit_chart(
        "heatmap",
        "The table in order (heatmap)",
        "The cluster nearest the overall mean comes first, and in each cluster the rows nearest its centre.",
        Section.PROFILES,
        matrices.heatmap,
        has_clusters,
    ),
    fit_chart(
        "sizes",
        "Cluster sizes",
        "Rows in each cluster, counted by any weights.",
        Section.PROFILES,
        profiles.sizes,
        has_clusters,
        is_narrow=True,
    ),
    fit_chart(
        "relevance",
        "Which variables carry the clusters",
        "A long bar means that the clusters differ much in that variable. One with a short bar can still "
        "matter, by its spread or by sharpening another.",
        Section.PROFILES,
        selection.relevance,
        has_part(Relevance),
        is_narrow=True,
        of_any_shape=_ALIKE_ON_AVERAGE,
    ),
    fit_chart(
        "loadings",
        "What each dimension is made of (loadings)",
        "The weight of each variable. Red raises a row's score, blue lowers it.",
        Section.DIMENSIONS,
        matrices.loadings,
        always,
        is_narrow=True,
    ),
    fit_chart(
        "correlations",
        "What each dimension goes with (correlations)",
        "From -1 to 1. The strong ones suggest a name for the dimension.",
        Section.DIMENSIONS,
        matrices.correlations,
        always,
        is_narrow=True,
    ),
    fit_chart(
        "silhouette",
        "How well each row fits (silhouette)",
        "Near 1: firmly in its cluster. Near 0: on a border. Below 0: nearer another.",
        Section.SEPARATION,
        separation.silhouette,
        has_clusters,
        is_narrow=True,
        of_any_shape="It assumes round clusters, so it underrates these, which may have any shape.",
    ),
    fit_chart(
        "dendrogram",
        "Which clusters are alike (dendrogram)",
        "Centres that join early are the most alike (Ward's linkage).",
        Section.SEPARATION,
        separation.dendrogram,
        has_clusters,
        is_narrow=True,
        of_any_shape="These clusters may have any shape, so near centres do not make them alike.",
    ),
    fit_chart(
        "start_losses",
        "Where each start ended",
        "Each point is one start of the search. The more that reach the dotted line, the less likely it is "
        "that a better solution was missed.",
        Section.SEARCH,
        search.start_losses,
        always,
    ),
    ChartOutput(
        "splits",
        "How the segments split",
        Section.SOLUTIONS,
        lambda found: found.offers_several_counts,
        split_chart,
    ),
    ChartOutput(
        "gaps",
        "Are there gaps between the clusters?",
        Section.CHECKS,
        lambda found: found.trust and found.trust.assessment.gaps.pairs,
        gap_chart,
    ),
    ChartOutput(
        "stability",
        "Do the clusters come back? (bootstrap)",
        Section.CHECKS,
        has_stability,
        evidence.stability_chart,
        is_narrow=True,
    ),
    ChartOutput(
        "coverage",
        "Which variables do they describe?",
        Section.CHECKS,
        lambda found: found.trust,
        evidence.coverage_chart,
        is_narrow=True,
    ),
    ChartOutput(
        "firmness",
        "Which rows waver?",
        Section.CHECKS,
        has_stability,
        evidence.firmness_chart,
        is_narrow=True,
    ),
    ChartOutput(
        "influence",
        "Which variables do they depend on?",
        Section.CHECKS,
        lambda found: found.trust and found.trust.influence and found.trust.influence.variables,
        evidence.influence_chart,
        is_narrow=True,
    ),
    Series(Section.CHOICE, lambda found: found.choice, _of_choice),
    Series(Section.COMPARISON, lambda found: found.groupings[1:], _of_comparison),
    ChartOutput(
        "typing_curve",
        traits.TYPING_TITLE,
        Section.TYPING,
        lambda found: found.has_typing_tool,
        traits.typing_chart,
    ),
)
