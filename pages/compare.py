"""The current result beside other models and known groups."""

from clusterprism.ui.fitting import require_result
from clusterprism.ui.page import setup_page
from clusterprism.ui.results.overview import choose_clustering, show_origin
from clusterprism.ui.rivals import ask_for_rivals, show_comparison

setup_page("Compare", "Do other models find the same clusters? Do they match groups that you already know?")
result = require_result(with_partition=True)
show_origin(result)
result = choose_clustering(result)
ask_for_rivals(result)
show_comparison(result)
