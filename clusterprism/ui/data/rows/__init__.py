"""What is a row? The part of the Data page for logs, panels, long tables and second files."""

from clusterprism.ui.data.rows.question import ask_what_a_row_is, offer_reshaping

__all__ = ["ask_what_a_row_is", "offer_reshaping"]
