import warnings

import numpy as np
import pytest
from crystals import bcc, mnf2

from pmg_spinspg import SizeLimitError, SpinSpaceGroupAnalyzer, SpinSymmetryError


def test_the_range_ends_where_the_verdict_flips():
    scan = SpinSpaceGroupAnalyzer(tuple(bcc(2, -2.01))).scan_tolerances()
    assert scan.mag_symprec_range == (0.02, 0.3)
    assert scan.symprec_range == (1e-5, 0.1)
    assert [answer.split(",")[0] for answer in scan.answers] == [
        "collinear antiferromagnet",
        "collinear ferrimagnet",
    ]
    assert "holds for mag_symprec 0.02 to 0.3 μB" in str(scan)


def test_every_point_is_what_an_analyzer_gives_there_and_no_warning_leaks():
    noisy = tuple(mnf2().supercell([2, 2, 1]).noisy(np.random.default_rng(0), 0.004, 0.02))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        scan = SpinSpaceGroupAnalyzer(noisy, 0.02, 0.06).scan_tolerances(
            [0.001, 0.006, 1.5], [0.025, 0.03, 0.035, 9]
        )
    assert scan.tightened.any()
    assert scan.refused.sum() == 8
    assert "*" in str(scan)
    for (row, column), index in np.ndenumerate(scan.answer_indices):
        tolerances = scan.symprecs[row], scan.mag_symprecs[column]
        if scan.refused[row, column]:
            with pytest.raises(SpinSymmetryError) as refusal:
                SpinSpaceGroupAnalyzer(noisy, *tolerances)
            assert scan.answers[index] == f"refused: {refusal.value}"
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            analyzer = SpinSpaceGroupAnalyzer(noisy, *tolerances)
            assert analyzer.get_properties().ordering in scan.answers[index]
        assert f"; {analyzer.get_spin_space_group().order} operation" in scan.answers[index]
        assert scan.tightened[row, column] == any("tightened" in str(w.message) for w in caught)


@pytest.mark.parametrize("values", [0.1, [0], [np.nan], ["a"], [[0.1]]])
def test_bad_grids_are_refused(values):
    with pytest.raises(SpinSymmetryError, match="mag_symprec"):
        SpinSpaceGroupAnalyzer(tuple(bcc())).scan_tolerances(mag_symprecs=values)


def test_the_grid_is_limited():
    line = np.linspace(0.001, 0.1, 60)
    with pytest.raises(SizeLimitError, match="2,500"):
        SpinSpaceGroupAnalyzer(tuple(bcc())).scan_tolerances(line, line)
