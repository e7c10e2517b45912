"""Groups of any shape: the few dimensions that show them, and the valleys among nearest neighbours."""
