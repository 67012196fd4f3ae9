"""Writing magCIF and spinCIF."""
