"""The cell and its spin splitting in one figure."""

from __future__ import annotations

from matplotlib.figure import Figure

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.plotting.canvas import HEIGHT, WIDTH, panel
from pmg_spinspg.plotting.splitting import plot_spin_splitting
from pmg_spinspg.plotting.structure import plot_structure


def plot_summary(analyzer: SpinSpaceGroupAnalyzer) -> Figure:
    """`plot_structure` and `plot_spin_splitting` side by side."""
    figure = Figure(figsize=(2 * WIDTH, HEIGHT))
    plot_structure(analyzer, panel(figure, 0, 2, "3d"))
    plot_spin_splitting(analyzer, panel(figure, 1, 2))
    return figure
