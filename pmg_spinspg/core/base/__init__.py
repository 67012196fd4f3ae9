"""The tools that the stages share: checked cells, integer lattices, matching and fitting."""
