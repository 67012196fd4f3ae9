"""Telling noise from broken symmetry, by the groups that falling tolerances give."""
