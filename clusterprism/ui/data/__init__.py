"""The sections of the Data page."""

from clusterprism.ui.data.checks import show_concerns, show_preparation_notes
from clusterprism.ui.data.columns import edit_columns
from clusterprism.ui.data.overview import show_cells, show_doubts, show_reading
from clusterprism.ui.data.question import ask_what_to_segment_on
from clusterprism.ui.data.review import review_preparation, show_readiness
from clusterprism.ui.data.scales import edit_scales
from clusterprism.ui.data.source import choose_source
from clusterprism.ui.data.subgroup import edit_subgroup
from clusterprism.ui.data.values import edit_values

__all__ = [
    "ask_what_to_segment_on",
    "choose_source",
    "edit_columns",
    "edit_scales",
    "edit_subgroup",
    "edit_values",
    "review_preparation",
    "show_cells",
    "show_concerns",
    "show_doubts",
    "show_preparation_notes",
    "show_readiness",
    "show_reading",
]
