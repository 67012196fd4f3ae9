"""Which spin operations have a magnetic partner (the paper's Appendix A)."""

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, squared_norms, with_parity
from pmg_spinspg.core.base.lattice import cartesian_rotations, is_closed, multiplication_table
from pmg_spinspg.core.base.tolerance import NotAGroupError, tighten_until_group
from pmg_spinspg.groups.space_group import SpinSpaceGroup

# A spin component that counts for the spin group can still be so weak that turning it far stays
# within the tolerance. Past this turn (29°), the two groups would describe different structures.
_MAX_MISMATCH = 0.5
# Candidates are fitted in batches of about this many moments or translations.
_BATCH = 100_000


class MagneticPartners:
    """For each rotation R and each θ = ±1, the spin operation that comes nearest to θ det(R) R.

    It is a partner when the two turn every moment alike, which is to say that they differ by an
    element of the spin-only group. All is in the magnetic primitive cell.

    Attributes:
        rotations, translations, time_reversals: the candidates, identity first.
        spin_indices: the spin operation of each.
        misses: how differently the two turn the worst moment, in μB.
        kept: the candidates that form the magnetic group.
        mag_symprec: the tolerance that this took, which is at most the spin group's.
    """

    def __init__(self, group: SpinSpaceGroup, moments: FloatArray) -> None:
        """`moments` are (n, 3), and the group keeps them exactly."""
        cosets = group.get_operations("primitive")
        rotations, count = cosets.coset_rotations, len(cosets.coset_rotations)
        axial = with_parity(cartesian_rotations(rotations, group.symmetric_primitive_lattice), 1)
        wanted = np.concatenate([axial, -axial])
        coset = np.arange(2 * count) % count
        found = cosets.coset_spin_rotations[coset]
        self.rotations: IntArray = rotations[coset]
        self.translations: FloatArray = cosets.coset_translations[coset]
        self.time_reversals: IntArray = 1 - 2 * (np.arange(2 * count) // count)
        self.spin_indices: IntArray = coset
        if group.k_index > 1:
            # Two operations with the same R and θ differ by a lattice vector, so the best fit in
            # each coset of the spin translations is the only candidate.
            shifts = group.spin_translations
            overlaps = (wanted @ (moments.T @ moments) @ found.swapaxes(1, 2)).reshape(-1, 9)
            along = shifts.spin_rotations.reshape(-1, 9).T
            parts = _batches(overlaps, group.k_index)
            shift = np.concatenate([(part @ along).argmax(axis=1) for part in parts])
            found = shifts.spin_rotations[shift] @ found
            self.translations = self.translations + shifts.translations[shift]
            self.spin_indices = shift * count + coset
        self._gaps, self._spin_only = wanted - found, group.spin_only_group
        parts = _batches(self._gaps.swapaxes(1, 2), len(moments))
        squares = [squared_norms(moments @ part).max(axis=1, initial=0.0) for part in parts]
        self.misses: FloatArray = np.sqrt(np.concatenate(squares))
        self.misses[0] = 0.0
        chosen = tighten_until_group(self._attempt, "mag_symprec", group.mag_symprec)
        self.kept, self.mag_symprec = chosen

    def _attempt(self, tolerance: float) -> tuple[IntArray, float]:
        kept = (self.misses < tolerance).nonzero()[0]
        # Operations that hold exactly are no mismatch, and their products hold too.
        if self.misses[kept].max() < 1e-6 * tolerance:
            return kept, tolerance
        gaps = self._gaps[kept] @ self._spin_only.projector
        # The Frobenius norm bounds the spectral one, and is much cheaper.
        suspect = squared_norms(gaps.reshape(-1, 9)).max() > _MAX_MISMATCH**2
        if suspect and np.linalg.norm(gaps, 2, axis=(1, 2)).max() > _MAX_MISMATCH:
            raise NotAGroupError("an operation passes only because a spin component is weak")
        with_theta = np.zeros((len(kept), 4, 4), dtype=np.int64)
        with_theta[:, :3, :3] = self.rotations[kept]
        with_theta[:, 3, 3] = self.time_reversals[kept]
        products = multiplication_table(with_theta)
        if not is_closed(self.rotations[kept], self.translations[kept], products):
            raise NotAGroupError("the magnetic operations are not closed")
        return kept, tolerance


def _batches(rows: FloatArray, cost: int) -> list[FloatArray]:
    size = max(1, _BATCH // max(1, cost))
    return [rows[first : first + size] for first in range(0, len(rows), size)]
