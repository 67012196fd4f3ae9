"""Pictures of a magnetic cell and of its spin splitting. They need neither pyplot nor a display."""

from pmg_spinspg.plotting.splitting import plot_spin_splitting
from pmg_spinspg.plotting.structure import plot_structure
from pmg_spinspg.plotting.summary import plot_summary

__all__ = ["plot_spin_splitting", "plot_structure", "plot_summary"]
