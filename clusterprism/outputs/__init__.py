"""What a fit shows: one catalogue of charts and tables, from which pages, notebooks and files draw."""
