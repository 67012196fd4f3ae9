"""Preparing and relaxing ASE's Atoms with their spin space group."""

from pmg_spinspg.ase.constraint import FixSpinSymmetry
from pmg_spinspg.ase.prepare import prepare_atoms

__all__ = ["FixSpinSymmetry", "prepare_atoms"]
