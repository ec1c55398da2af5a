"""Features, TICA, clustering and basins."""
