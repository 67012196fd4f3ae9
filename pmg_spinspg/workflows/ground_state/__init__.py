"""Running the candidate magnetic orders of a crystal, and ranking them by energy."""
