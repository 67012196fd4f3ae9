"""magCIF, spinCIF and plain CIF."""
