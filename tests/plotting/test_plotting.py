import io
import subprocess
import sys

import numpy as np
import pytest
from crystals import bcc, crse, mn3ir, mnf2, mnte, random_rotation, spiral
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from models import as_slab, lieb_layer, ru2cl2o

from pmg_spinspg import SizeLimitError, SpinSpaceGroupAnalyzer, SpinSymmetryError
from pmg_spinspg.plotting import plot_spin_splitting, plot_structure, plot_summary


def red_at(ax, angles):
    """Whether the rendered disc is red, not blue, at each angle in degrees."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    places = 0.8 * np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))])
    x, y = ax.transData.transform(places).astype(int).T
    pixels = np.asarray(canvas.buffer_rgba())[::-1][y, x]
    return (pixels[:, 0] > pixels[:, 2]).tolist()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("structure", "title"),
    [
        (crse().structure(), "f-wave"),
        (mn3ir().atoms(), "d-wave"),
        (tuple(spiral(14)), "p-wave"),
        (tuple(bcc()), "s-wave"),
        (tuple(bcc(0, 0)), "no spin splitting"),
        (as_slab(ru2cl2o()), "no spin splitting"),
        (as_slab(lieb_layer(), 0), "at kz = 0 "),
    ],
)
def test_the_summary_renders_with_every_label_inside(structure, title):
    figure = plot_summary(SpinSpaceGroupAnalyzer(structure))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    cell, splitting = figure.axes[:2]
    assert title in splitting.get_title()
    bar_labels = [bar.yaxis.label for bar in figure.axes[2:]]
    for artist in (cell.get_legend(), cell.title, splitting.title, *bar_labels):
        assert all(figure.bbox.contains(*at) for at in artist.get_window_extent().corners())


def test_the_sign_patterns():
    ax = plot_spin_splitting(SpinSpaceGroupAnalyzer(tuple(mnf2())))
    assert red_at(ax, np.arange(45, 360, 90)) == [True, False] * 2
    ax = plot_spin_splitting(SpinSpaceGroupAnalyzer(tuple(mnte())))
    assert "kz = 0.5" in ax.get_title()
    assert red_at(ax, np.arange(30, 360, 60)) == [True, False] * 3


def test_the_default_plane_follows_a_turned_and_noisy_crystal():
    rng = np.random.default_rng(0)
    turned = mnte()._replace(
        lattice=mnte().lattice @ random_rotation(rng) + 1e-3 * rng.random((3, 3))
    )
    signs = red_at(
        plot_spin_splitting(SpinSpaceGroupAnalyzer(tuple(turned))), np.arange(0, 361, 10)
    )
    assert np.diff(np.flatnonzero(np.diff(signs))).tolist() == pytest.approx([6] * 5, abs=1)


def test_a_nodal_plane_is_called_so():
    ax = plot_spin_splitting(SpinSpaceGroupAnalyzer(tuple(mnte())), normal=(0, 0, 1), offset=0)
    assert "nodal plane" in ax.texts[0].get_text()


def test_one_legend_entry_for_each_sublattice():
    ax = plot_structure(SpinSpaceGroupAnalyzer(mnf2().supercell([2, 2, 1]).structure()))
    assert legend_of(ax) == ["Mn  4.6 μB [0 0 1]", "Mn  4.6 μB [0 0 -1]", "F"]


def test_labels_are_not_read_as_mathtext():
    lattice, positions, _, moments = bcc(2, 0)
    ax = plot_structure(SpinSpaceGroupAnalyzer((lattice, positions, [r"$\bad{$", "_b"], moments)))
    ax.figure.savefig(io.BytesIO(), dpi=30)
    assert legend_of(ax) == [r"type $\bad{$  2 μB [0 0 1]", "type _b"]


@pytest.mark.parametrize(
    "keywords",
    [{"normal": (0, 0, 0)}, {"offset": np.nan}, {"spin_direction": "z"}, {"polynomial": 1}],
)
def test_bad_options_are_refused(keywords):
    with pytest.raises(SpinSymmetryError, match=next(iter(keywords))):
        plot_spin_splitting(SpinSpaceGroupAnalyzer(tuple(mnte())), **keywords)


def test_bad_subjects_are_refused():
    with pytest.raises(SpinSymmetryError, match="needs a SpinSpaceGroupAnalyzer"):
        plot_summary(mnte().structure())
    with pytest.raises(SpinSymmetryError, match="3d"):
        plot_structure(SpinSpaceGroupAnalyzer(tuple(mnte())), Figure().add_subplot())
    with pytest.raises(SizeLimitError, match="5,000"):
        plot_structure(SpinSpaceGroupAnalyzer(tuple(bcc().supercell([14, 14, 14]))))


def test_matplotlib_is_imported_only_for_pictures_and_pyplot_never():
    script = """
import sys
from pmg_spinspg import SpinSpaceGroupAnalyzer
analyzer = SpinSpaceGroupAnalyzer(([[3, 0, 0], [0, 3, 0], [0, 0, 3]], [[0, 0, 0]], [1], [1]))
analyzer.get_properties()
print([name for name in ("matplotlib", "scipy", "pymatgen", "ase") if name in sys.modules])
from pmg_spinspg.plotting import plot_summary
plot_summary(analyzer)
print("matplotlib.pyplot" in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["[]", "False"]
