"""What only cells of over 400 sites need, to be searched in near-linear time."""
