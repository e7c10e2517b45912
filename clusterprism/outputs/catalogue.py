"""Every chart and table of a fit, listed once for the Results page, notebooks and reports."""

from clusterprism.analysis import FitRecord
from clusterprism.models.parts import Blocks, Relevance
from clusterprism.outputs.charts import matrices, profiles, search, selection, separation
from clusterprism.outputs.charts.biplot import biplot, category_map
from clusterprism.outputs.charts.groups import variable_groups
from clusterprism.outputs.items import Chart, DrawnChart, Section
from clusterprism.outputs.summaries.fit import all_tables

__all__ = ["CHARTS", "all_charts", "all_tables", "charts_for"]


def _always(_result: FitRecord) -> bool:
    return True


def _has_partition(result: FitRecord) -> bool:
    return result.model.has_partition


def _has_categories(result: FitRecord) -> bool:
    return bool(result.is_category.any())


def _has_probabilities(result: FitRecord) -> bool:
    return result.model.has_probabilities


_ALL = (
    Chart(
        "biplot",
        "Map of the rows (biplot)",
        "Each point is a row, and similar rows lie close together. Numbered discs are the centres of the "
        "clusters. A variable grows in the direction of its arrow.",
        Section.MAP,
        biplot,
        _always,
    ),
    Chart(
        "sizes",
        "Cluster sizes",
        "Rows in each cluster, counted by any weights.",
        Section.MAP,
        profiles.sizes,
        _has_partition,
        True,
    ),
    Chart(
        "relevance",
        "Which variables carry the clusters",
        "A long bar means that the clusters differ much in that variable. One with a short bar can still "
        "matter, by its spread or by sharpening another.",
        Section.MAP,
        selection.relevance,
        lambda result: Relevance in result.parts,
    ),
    Chart(
        "category_map",
        "Map of the categories (category biplot)",
        "Each category lies in the direction of its rows, so a cluster points towards its typical answers.",
        Section.CATEGORIES,
        category_map,
        _has_categories,
    ),
    Chart(
        "category_shares",
        "Categories by cluster",
        "The share of each cluster's rows in each category. Red is more than among all rows, blue is less.",
        Section.CATEGORIES,
        matrices.category_shares,
        _has_categories,
    ),
    Chart(
        "block_means",
        "Blocks (block heatmap)",
        "The mean scaled value of each cluster of rows in each group of variables, with their sizes in "
        "brackets. Red is above average, blue is below.",
        Section.GROUPS,
        matrices.block_means,
        lambda result: Blocks in result.parts,
    ),
    Chart(
        "variable_groups",
        "Which variables belong together",
        "Each variable, and how closely it follows the score of its own group (correlation).",
        Section.GROUPS,
        variable_groups,
        lambda result: result.model.has_variable_groups,
    ),
    Chart(
        "probabilities",
        "Probability of each cluster",
        "Each bar is a row. One of several colours lies between clusters.",
        Section.PROBABILITIES,
        separation.probabilities,
        _has_probabilities,
        is_narrow=True,
    ),
    Chart(
        "probabilistic_silhouette",
        "Certainty (probabilistic silhouette)",
        "How far a row's first choice leads its second: 0 is a tie, and 1 is the surest row.",
        Section.PROBABILITIES,
        separation.probabilistic_silhouette,
        _has_probabilities,
        is_narrow=True,
    ),
    Chart(
        "parallel_coordinates",
        "Profiles (parallel coordinates)",
        "Bold lines are cluster means and thin lines are rows. Clusters differ where bold lines part.",
        Section.PROFILES,
        profiles.parallel_coordinates,
        _has_partition,
    ),
    Chart(
        "box_plots",
        "Spread by cluster (box plots)",
        "In original units. A box holds the middle half of a cluster, and its line is the median. "
        "Dots are the furthest outliers.",
        Section.PROFILES,
        profiles.box_plots,
        _has_partition,
    ),
    Chart(
        "heatmap",
        "The table in order (heatmap)",
        "The cluster nearest the overall mean comes first, and in each cluster the rows nearest its centre.",
        Section.PROFILES,
        matrices.heatmap,
        _has_partition,
    ),
    Chart(
        "loadings",
        "What each dimension is made of (loadings)",
        "The weight of each variable. Red raises a row's score, blue lowers it.",
        Section.DIMENSIONS,
        matrices.loadings,
        _always,
        is_narrow=True,
    ),
    Chart(
        "correlations",
        "What each dimension goes with (correlations)",
        "From -1 to 1. The strong ones suggest a name for the dimension.",
        Section.DIMENSIONS,
        matrices.correlations,
        _always,
        is_narrow=True,
    ),
    Chart(
        "silhouette",
        "How well each row fits (silhouette)",
        "Near 1: firmly in its cluster. Near 0: on a border. Below 0: nearer another.",
        Section.SEPARATION,
        separation.silhouette,
        _has_partition,
        is_narrow=True,
    ),
    Chart(
        "dendrogram",
        "Which clusters are alike (dendrogram)",
        "Centres that join early are the most alike (Ward's linkage).",
        Section.SEPARATION,
        separation.dendrogram,
        _has_partition,
        is_narrow=True,
    ),
    Chart(
        "start_losses",
        "Where each start ended",
        "Each point is one start of the search. The more that reach the dotted line, the less likely it is "
        "that a better solution was missed.",
        Section.SEARCH,
        search.start_losses,
        _always,
    ),
)
CHARTS = {chart.id: chart for chart in _ALL}


def charts_for(result: FitRecord) -> list[Chart]:
    """The kinds of chart that suit this result."""
    return [chart for chart in _ALL if chart.applies(result)]


def all_charts(result: FitRecord) -> list[DrawnChart]:
    """Every chart that suits this result, with default options."""
    return [
        DrawnChart(chart.id, chart.title, chart.caption, chart.draw(result)) for chart in charts_for(result)
    ]
