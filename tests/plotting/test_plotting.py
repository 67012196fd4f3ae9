import io
import subprocess
import sys

import numpy as np
import pytest
from crystals import bcc, crse, crystal, hexagonal, mn3ir, mnf2, mnte, random_rotation, spiral
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from models import as_slab, lieb_layer, ru2cl2o

from pmg_spinspg import SizeLimitError, SpinSpaceGroupAnalyzer, SpinSymmetryError
from pmg_spinspg.plotting import plot_spin_splitting, plot_structure, plot_summary
from pmg_spinspg.plotting.view import camera


def mn3sn(x=0.8388):
    """Inverse triangular Mn3Sn: Brown et al., J. Phys.: Condens. Matter 2, 9409 (1990)."""
    layer = np.array([[x, 2 * x, 0.25], [-2 * x, -x, 0.25], [x, -x, 0.25]])
    angles = np.radians([270, 150, 30] * 2)
    moments = 3 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    positions = np.array([*layer, *-layer, [1 / 3, 2 / 3, 0.25], [2 / 3, 1 / 3, 0.75]]) % 1
    numbers = [25] * 6 + [50] * 2
    return crystal(hexagonal(5.665, 4.531), positions, numbers, [*moments, *np.zeros((2, 3))])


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
        (crse().structure(), "$f$-wave"),
        (mn3ir().atoms(), "$d$-wave"),
        (tuple(spiral(14)), "$p$-wave"),
        (tuple(bcc()), "$s$-wave"),
        (as_slab(lieb_layer(), 0), "$d$-wave"),
    ],
)
def test_the_summary_renders_with_every_label_inside(structure, title):
    figure = plot_summary(SpinSpaceGroupAnalyzer(structure))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    cell, splitting = figure.axes[:2]
    assert title in splitting.get_title()
    bar_labels = [bar.yaxis.label for bar in figure.axes[2:]]
    labels = [cell.get_legend(), cell.title, splitting.title, splitting.xaxis.label]
    for artist in (*labels, *bar_labels, *cell.artists):
        assert all(figure.bbox.contains(*at) for at in artist.get_window_extent().corners())
    outlines = np.vstack([path.vertices for path in cell.collections[-1].get_paths()])
    heights = cell.transData.transform(outlines)[:, 1]
    assert cell.get_legend().get_window_extent().y1 < heights.min()
    assert heights.max() < cell.title.get_window_extent().y0


@pytest.mark.parametrize("structure", [tuple(bcc(0, 0)), as_slab(ru2cl2o())])
def test_an_empty_panel_is_left_out(structure):
    analyzer = SpinSpaceGroupAnalyzer(structure)
    assert [ax.name for ax in plot_summary(analyzer).axes] == ["3d"]
    assert "no spin splitting" in plot_spin_splitting(analyzer).get_title()


def test_the_view_faces_coplanar_spins_in_any_frame():
    turn = random_rotation(np.random.default_rng(0))
    for cell in (mn3ir(), mn3sn()):
        turned = cell._replace(lattice=cell.lattice @ turn, moments=cell.moments @ turn)
        analyzer = SpinSpaceGroupAnalyzer(tuple(turned))
        right, _, sight = camera(plot_structure(analyzer))[0]
        assert abs(sight @ analyzer.get_spin_only_group().axis) > 0.95
    assert right @ turned.lattice[0] > 0.95 * np.linalg.norm(turned.lattice[0])


def test_arrows_follow_the_view_and_stand_in_front_of_other_atoms():
    ax = plot_structure(SpinSpaceGroupAnalyzer(tuple(bcc(2, 0))))
    atoms, moments = ax.collections
    for elevation, tallness in ((0, lambda ratio: ratio > 3), (90, lambda ratio: ratio < 1.1)):
        ax.view_init(elev=elevation, azim=10)
        FigureCanvasAgg(ax.figure).draw()
        first_site = moments.get_paths()[: len(moments.get_paths()) // 8]
        width, height = np.ptp(np.vstack([path.vertices for path in first_site]), axis=0)
        assert tallness(height / width)
        assert atoms.zorder < moments.zorder


def test_a_noncollinear_texture_is_drawn_as_arrows_that_follow_it():
    analyzer = SpinSpaceGroupAnalyzer(tuple(mn3sn()))
    (arrows,) = [c for c in plot_spin_splitting(analyzer).collections if isinstance(c, Quiver)]
    kpoints = np.column_stack([arrows.X, arrows.Y, 0 * arrows.X])
    spins = analyzer.get_properties().evaluate_splitting(kpoints)[:, 0]
    turns = (arrows.U + 1j * arrows.V) / (spins[:, 0] + 1j * spins[:, 1])
    assert np.abs(np.angle(turns)).max() < 1e-6
    component = plot_spin_splitting(analyzer, spin_direction=(1, 0, 0))
    assert not any(isinstance(c, Quiver) for c in component.collections)


def test_formulas_and_symbols_are_typeset():
    figure = plot_summary(SpinSpaceGroupAnalyzer(mn3ir().structure()))
    assert figure.axes[0].get_title().startswith("Mn$_{3}$Ir: coplanar")
    assert r"$R\bar{3}m^{\prime}$" in figure.axes[0].get_title()
    cell, splitting, _ = plot_summary(SpinSpaceGroupAnalyzer(tuple(mnte()))).axes
    assert "type 194.164.1.1.L" in cell.get_title()
    title = splitting.get_title()
    assert r"\propto k_yk_z(3k_x^{2}-k_y^{2})$" in title


def test_a_group_that_rests_on_an_assumed_axis_says_so():
    ax = plot_structure(SpinSpaceGroupAnalyzer((*mnte()[:3], [4.6, -4.6, 0, 0])))
    assert "assumed" in ax.get_title()


def test_a_long_spiral_is_coloured_by_direction():
    ax = plot_structure(SpinSpaceGroupAnalyzer(spiral(14).atoms()))
    assert legend_of(ax) == [r"Fe  2 $\mu_\mathrm{B}$, coloured by direction"]
    assert len(np.unique(ax.collections[-1].colours.round(6), axis=0)) == 14


def test_sites_are_named_without_symmetrizing(monkeypatch):
    monkeypatch.delattr(SpinSpaceGroupAnalyzer, "_symmetric")
    structure = mnte().structure().add_oxidation_state_by_element({"Mn": np.int64(2), "Te": -2})
    structure.replace_species({"Te2-": {"Te2-": 0.75, "Se2-": 0.25}})
    legend = legend_of(plot_structure(SpinSpaceGroupAnalyzer(structure)))
    assert legend[0].startswith("Mn$^{2+}$  4.6")
    assert legend[2] == "Te$^{2-}_{0.75}$Se$^{2-}_{0.25}$"


def test_the_sign_patterns():
    ax = plot_spin_splitting(SpinSpaceGroupAnalyzer(tuple(mnf2())))
    assert red_at(ax, np.arange(45, 360, 90)) == [True, False] * 2
    ax = plot_spin_splitting(SpinSpaceGroupAnalyzer(tuple(mnte())))
    assert r"$k_z = 0.5\,k_0$, where $k_0$ is small" in ax.get_xlabel()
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
    assert legend_of(ax) == [
        r"Mn  4.6 $\mu_\mathrm{B}$ $[0\,0\,1]$",
        r"Mn  4.6 $\mu_\mathrm{B}$ $[0\,0\,\bar{1}]$",
        "F",
    ]


def test_labels_are_not_read_as_mathtext():
    lattice, positions, _, moments = bcc(2, 0)
    ax = plot_structure(SpinSpaceGroupAnalyzer((lattice, positions, [r"$\bad{$", "_b"], moments)))
    ax.figure.savefig(io.BytesIO(), dpi=30)
    assert legend_of(ax) == [r"type \$\bad{\$  2 $\mu_\mathrm{B}$ $[0\,0\,1]$", "type _b"]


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
