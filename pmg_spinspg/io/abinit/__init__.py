"""ABINIT's inputs and outputs."""
