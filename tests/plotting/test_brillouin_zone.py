import numpy as np
import pytest
from crystals import EXAMPLES, mnf2, mnte
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from models import as_slab, lieb_layer

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError
from pmg_spinspg.plotting import plot_brillouin_zone


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_signs_alternate_between_the_nodal_planes_of_mnte():
    ax = plot_brillouin_zone(SpinSpaceGroupAnalyzer(tuple(mnte())), view=(0, 0, 1))
    for artist in (*ax.lines, *ax.texts):
        artist.set_visible(False)
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1].astype(int)
    # The general point lies between Γ-M, at 30°, and Γ-K.
    angles = np.radians(30 + 60 * np.arange(6))
    x, y = ax.transData.transform(0.6 * np.column_stack([np.cos(angles), np.sin(angles)])).T
    red, _, blue, _ = pixels[y.astype(int), x.astype(int)].T
    assert (red > blue).tolist() == [True, False] * 3
    assert sum(patch.get_linestyle() == "--" for patch in ax.patches) == 4
    assert {"nodal plane through Γ", "nodal face"} < set(legend(ax))


@pytest.mark.parametrize(
    ("structure", "soc", "signs"),
    [
        (tuple(mnf2()), True, 2),
        (as_slab(lieb_layer(), 0), False, 2),
        (tuple(EXAMPLES["spiral"]), False, 2),
        (tuple(EXAMPLES["ferromagnet"]), False, 1),
        (tuple(EXAMPLES["antiferromagnet"]), False, 0),
    ],
)
def test_every_segment_and_label_is_drawn(structure, soc, signs):
    analyzer = SpinSpaceGroupAnalyzer(structure)
    ax, path = plot_brillouin_zone(analyzer, soc=soc), analyzer.get_band_path(soc=soc)
    FigureCanvasAgg(ax.figure).draw()
    assert (len(ax.lines), len(ax.texts)) == (len(path.segments), len(path.points))
    assert sum("spin along" in entry for entry in legend(ax)) == signs


def test_an_assumed_axis_is_in_the_title_and_bad_arguments_are_refused():
    analyzer = SpinSpaceGroupAnalyzer((*mnte()[:3], [4.6, -4.6, 0, 0]))
    assert "moments taken along" in plot_brillouin_zone(analyzer, soc=True).get_title()
    with pytest.raises(SpinSymmetryError, match="two-dimensional axes"):
        plot_brillouin_zone(analyzer, Figure().add_subplot(projection="3d"))
    with pytest.raises(SpinSymmetryError, match="view must be"):
        plot_brillouin_zone(analyzer, view=(0, 0, 0))
