"""Whether the clusters have gaps between them, come back in other samples, and describe the table."""

from clusterprism.ui.checking import show_evidence, show_verdict
from clusterprism.ui.fitting import require_result
from clusterprism.ui.layout import show_next_steps
from clusterprism.ui.page import setup_page
from clusterprism.ui.results.advice import show_advice
from clusterprism.ui.results.overview import choose_clustering, show_origin

setup_page("Trust")
result = require_result(with_partition=True)
show_origin(result)
result = choose_clustering(result)
checks = show_verdict(result)
show_advice(result)
show_evidence(result, checks)
show_next_steps(describe="Describe and name the clusters", choose="Try another K", export="Save a report")
