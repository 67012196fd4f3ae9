"""What a group says of k-points and electronic bands."""
