"""Try many numbers of clusters and dimensions, and recommend one pair."""

from clusterprism.ui.fitting import require_prepared
from clusterprism.ui.page import setup_page
from clusterprism.ui.size_advice import ask_for_grid, show_evidence, show_recommendation

setup_page(
    "Choose K and Q",
    "How many clusters (K), in how many dimensions (Q)? This tries each pair and recommends one.",
)
table, prepared = require_prepared()
if choice := ask_for_grid(table, prepared):
    show_recommendation(choice)
    show_evidence(choice)
