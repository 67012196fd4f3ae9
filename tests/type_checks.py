"""What must hold of a type in every setting, for the tests and benchmarks/group_types.py."""

import numpy as np
from crystals import Crystal, random_rotation, spiral
from oracles import disguised

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSpaceGroupType


def type_of(cell, **keywords):
    return SpinSpaceGroupAnalyzer(cell, **keywords).get_spin_space_group_type()


def in_any_setting(cell, rng):
    """Another cell of either hand, origin, orientation and spin frame, improper ones too."""
    cell = disguised(cell, rng, int(rng.integers(1, 3)))
    return cell._replace(moments=cell.moments @ random_rotation(rng) * rng.choice([-1, 1]))


def mirror_image(cell):
    return cell._replace(positions=-cell.positions)


def assert_standard(analyzer, standard):
    """The standardized structure has the operations of `standard`, a type from its name."""
    cell = Crystal(*analyzer.get_standardized_structure())
    found = SpinSpaceGroupAnalyzer(cell, 1e-6, 1e-6).get_operations()
    wanted = standard.get_operations()
    assert np.linalg.det(cell.lattice) > 0
    assert len(found) == len(wanted)
    assert all(operation in wanted for operation in found)


def assert_named_alike(cell, index, mirror_index, rng):
    from pmg_spinspg.groups.types.classify import _names

    listed = SpinSpaceGroupType.from_index(index)
    # Otherwise the symbol would come from the cache, not from this setting.
    _names.cache_clear()
    analyzer = SpinSpaceGroupAnalyzer(in_any_setting(cell, rng))
    found = analyzer.get_spin_space_group_type()
    assert (found.index, found.mirror_index) == (index, mirror_index)
    assert (found.key, found.symbol) == (listed.key, listed.symbol)
    assert type_of(in_any_setting(mirror_image(cell), rng)).index == mirror_index
    assert SpinSpaceGroupType.from_symbol(found.symbol).key == found.key
    assert_standard(analyzer, listed)


def triclinic_spiral(period, turns=1):
    """A model: a helix along c on a triclinic lattice, with an inversion centre on each site."""
    cell = spiral(period, turns)
    rows = [[3.0, 0.0, 0.0], [0.7, 3.4, 0.0], [0.4 * period, -0.9 * period, 2.5 * period]]
    return cell._replace(lattice=np.array(rows))
