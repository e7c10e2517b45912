"""The automatic choice, which belongs to no one model."""
