"""Pictures of a magnetic cell, its spin splitting and its zone. They need no pyplot or display."""

from pmg_spinspg.plotting.brillouin_zone import plot_brillouin_zone
from pmg_spinspg.plotting.splitting import plot_spin_splitting
from pmg_spinspg.plotting.structure import plot_structure
from pmg_spinspg.plotting.summary import plot_summary

__all__ = ["plot_brillouin_zone", "plot_spin_splitting", "plot_structure", "plot_summary"]
