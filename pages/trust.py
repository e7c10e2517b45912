"""Whether the clusters have gaps between them, come back in other samples, and describe the table."""

from clusterprism.ui.checking import show_brief_verdict, show_reasons
from clusterprism.ui.fitting import require_result
from clusterprism.ui.layout import show_next_steps
from clusterprism.ui.page import setup_page
from clusterprism.ui.results.advice import show_advice
from clusterprism.ui.results.overview import choose_clustering, show_origin

setup_page("Trust")
result = require_result(with_partition=True)
show_origin(result)
result = choose_clustering(result)
show_brief_verdict(result)
show_advice(result)
show_reasons(result)
show_next_steps(results="Back to the results", export="Get slides or a report")
