"""VASP's inputs and outputs."""
