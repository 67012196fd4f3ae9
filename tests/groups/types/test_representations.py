import numpy as np
import pytest

from pmg_spinspg.core.base.backends import space_group_table
from pmg_spinspg.core.base.lattice import quotient_by
from pmg_spinspg.groups.types.representations import real_irreps


def matrix_of(irrep, vector):
    powers = [np.linalg.matrix_power(m, n) for m, n in zip(irrep.on_lattice, vector, strict=True)]
    return np.linalg.multi_dot(powers)


# Hall numbers of P1, P2_1/c, Pnma, P4_1, P6_3/mmc, R-3c, Pa-3 and Fd-3m.
@pytest.mark.parametrize("hall_number", [1, 81, 292, 350, 488, 460, 501, 526])
@pytest.mark.parametrize("repeats", [1, 2, 3])
def test_irreps_multiply_and_are_orthogonal(hall_number, repeats):
    table, cells = space_group_table(hall_number), quotient_by(repeats * np.eye(3, dtype=int))
    rotations, translations = table.rotations, table.translations
    irreps = real_irreps(rotations, translations, cells)
    rng, characters = np.random.default_rng(0), []
    for irrep in irreps:
        for g, h in rng.integers(len(rotations), size=(6, 2)):
            step, product = rng.integers(-2, 3, 3), table.products[g, h]
            carry = translations[g] + rotations[g] @ (translations[h] + step)
            carry = np.rint(carry - translations[product]).astype(int)
            left = irrep.on_cosets[g] @ matrix_of(irrep, step) @ irrep.on_cosets[h]
            assert np.allclose(left, matrix_of(irrep, carry) @ irrep.on_cosets[product])
        shifts = np.array([matrix_of(irrep, vector) for vector in cells.vectors])
        characters.append(np.einsum("tij,gji->tg", shifts, irrep.on_cosets).ravel())
    overlaps = np.array(characters) @ np.array(characters).T / len(characters[0])
    assert np.allclose(overlaps, np.diag(overlaps.diagonal()))
    assert set(overlaps.diagonal().round(6)) <= {1, 2}


@pytest.mark.parametrize(
    ("hall_number", "repeats", "dimensions"),
    [
        (517, 1, [1] * 4 + [2] * 2 + [3] * 4),  # m-3m
        (430, 1, [1, 2]),  # 3: its two complex irreps make one real one
        (227, 2, [1] * 64),  # Pmmm
        (1, 3, [1] + [2] * 13),
    ],
)
def test_no_irrep_is_missing(hall_number, repeats, dimensions):
    table, cells = space_group_table(hall_number), quotient_by(repeats * np.eye(3, dtype=int))
    irreps = real_irreps(table.rotations, table.translations, cells)
    assert sorted(irrep.dimension for irrep in irreps) == dimensions
