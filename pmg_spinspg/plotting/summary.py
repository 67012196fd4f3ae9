"""The cell and its spin splitting in one figure."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.plotting.canvas import HEIGHT, WIDTH, checked, panel
from pmg_spinspg.plotting.splitting import plot_spin_splitting
from pmg_spinspg.plotting.structure import plot_structure


def plot_summary(analyzer: SpinSpaceGroupAnalyzer) -> Figure:
    """Draw `plot_structure` and `plot_spin_splitting` side by side.

    A crystal that allows no spin splitting gets the first alone.

    Returns:
        A new matplotlib figure.
    """
    properties = checked(analyzer).get_properties()
    is_split = properties.splitting_order is not None
    columns = 2 if is_split else 1
    figure = Figure(figsize=(columns * WIDTH, HEIGHT))
    plot_structure(analyzer, panel(figure, 0, columns, "3d"))
    if is_split:
        spins = np.hstack(list(properties.splitting_coefficients))
        # One term alone could look collinear where every mixture of them is not.
        turns = properties.splitting_order and np.linalg.matrix_rank(spins, tol=1e-6) > 1
        plot_spin_splitting(analyzer, panel(figure, 1, columns), polynomial=None if turns else 0)
    return figure
