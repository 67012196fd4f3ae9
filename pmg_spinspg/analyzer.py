"""The front door. It holds no algorithm, and computes nothing until asked."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from monty.json import MSONable

from pmg_spinspg.adapters.dispatch import source_of, structure_from
from pmg_spinspg.adapters.slabs import chosen_slab, vacuum_warning
from pmg_spinspg.adapters.source import asks_for_final, build_cell, hand_back
from pmg_spinspg.bands.action import warn_of_assumed_axis
from pmg_spinspg.bands.mesh import DEFAULT_MESH, mesh_map, weighted_points
from pmg_spinspg.core.base.backends import BACKENDS
from pmg_spinspg.core.base.cell import mistaken_angle, require_usable_tolerances
from pmg_spinspg.core.base.moments import UNSIGNED, may_be_unsigned
from pmg_spinspg.core.base.tolerance import DEFAULTS, Tolerances, checked_request
from pmg_spinspg.core.search import Search
from pmg_spinspg.core.sites import SiteOrbits
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.point_group import SpinPointGroup, find_spin_point_group
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.stored import document_header, require_readable
from pmg_spinspg.guesses import NamesTheRightCall
from pmg_spinspg.properties.collinear import collinear_approximation
from pmg_spinspg.properties.verdicts import SymmetryProperties
from pmg_spinspg.reports.analysis import Analysis, warn
from pmg_spinspg.reports.dataset import SpinSymmetryDataset, build_dataset

if TYPE_CHECKING:
    from collections.abc import Iterable

    from numpy.typing import ArrayLike
    from pymatgen.core import IStructure

    from pmg_spinspg.adapters.orientations import Orientations
    from pmg_spinspg.bands.little_group import LittleGroup
    from pmg_spinspg.bands.path import SpinBandPath
    from pmg_spinspg.core.base.arrays import FloatArray, IntArray
    from pmg_spinspg.groups.operations import SpinOperation, SpinOperations
    from pmg_spinspg.groups.spin_only import SpinOnlyGroup
    from pmg_spinspg.groups.types.group_type import SpinSpaceGroupType
    from pmg_spinspg.properties.tensors import TensorForm
    from pmg_spinspg.reports.stability import Stability
    from pmg_spinspg.reports.tolerance_scan import ToleranceScan
    from pmg_spinspg.structures.symmetrize import SymmetricCell

_DEFAULT_AXIS = (0, 0, 1)


class SpinSpaceGroupAnalyzer(NamesTheRightCall, MSONable):
    """Finds the spin space group of a magnetic crystal, and what follows from it.

    Args:
        structure: a Structure, IStructure or Atoms, or a tuple of (lattice rows, fractional
            positions, types, moments). It is copied, and never changed.
        symprec: the tolerance on positions, in Å, or "auto" to follow the input's noise.
        mag_symprec: the tolerance on moments, in μB, or "auto".
        angle_tolerance: the tolerance on the lattice's angles, in degrees. None judges the
            lattice by `symprec`.
        magmoms: None takes `magmom`, else `Species.spin`, or ASE's initial moments. "final" takes
            `final_magmom` or the calculator's result. Or give an (N,) or (N, 3) array.
        spin_axis: the direction of scalar moments, on which the magnetic group depends: three
            Cartesian numbers, or a direction of the input lattice as text, such as "[1 2 0]".
        use_tags: whether sites with different ASE tags count as different types.
        backend: "moyopy" or "spglib", for the search without moments.
        slab: "auto" recognises a layer by its vacuum; 0, 1, 2 or "a", "b", "c" names the cell
            vector that crosses the vacuum; False means bulk. None follows `pbc` and pymatgen's
            Slab, and warns of vacuum in any other cell.

    Raises:
        SpinSymmetryError: for any input that cannot be analysed.
    """

    def __init__(
        self,
        structure: Any,
        symprec: float | str = DEFAULTS.symprec,
        mag_symprec: float | str = DEFAULTS.mag_symprec,
        angle_tolerance: float | None = None,
        magmoms: ArrayLike | str | None = None,
        spin_axis: ArrayLike | str = _DEFAULT_AXIS,
        *,
        use_tags: bool = False,
        backend: str = "moyopy",
        slab: int | str | bool | None = None,
    ) -> None:
        if not isinstance(backend, str) or backend not in BACKENDS:
            raise SpinSymmetryError(f'backend must be "moyopy" or "spglib", not {backend!r}')
        final = asks_for_final(magmoms)
        self._request = checked_request(symprec, mag_symprec, angle_tolerance)
        self._source = source_of(structure, use_tags, final)
        self._slab = chosen_slab(self._source, slab)
        self._has_warned_of_vacuum = False
        self._cell = build_cell(self._source, magmoms, spin_axis, self._slab)
        self._axis_was_given = spin_axis is not _DEFAULT_AXIS
        self._use_tags = bool(use_tags)
        self._backend = backend
        own_moments = final or magmoms is None
        self._moment_source = (
            self._source.moment_field(final) if own_moments else "magmoms argument"
        )
        require_usable_tolerances(self._cell, self._request.fallback)
        if message := mistaken_angle(self._cell, self._request.fallback):
            warn(message)
        if final and may_be_unsigned(self._source.moments(True), self._initial_moments):
            warn(UNSIGNED)

    def _initial_moments(self) -> Any:
        try:
            return self._source.moments(False)
        except SpinSymmetryError:
            return None

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], *, block: str | int | None = None, **keywords: Any
    ) -> Self:
        """Read a structure file or a calculation's folder.

        Args:
            path: the file or folder.
            block: one of a CIF's several structures, by the name of its data block or by index.
                For ABINIT, the number of a dataset.
            **keywords: those of the constructor.
        """
        from pmg_spinspg.io.reader import load

        if not isinstance(path, str | os.PathLike):
            raise SpinSymmetryError(f"from_file takes a path, not {type(path).__name__}")
        magmoms = keywords.get("magmoms")
        final = asks_for_final(magmoms)
        own_moments = final or magmoms is None
        loaded = load(path, final=final, geometry_only=not own_moments, block=block)
        if loaded.use_tags:
            keywords["use_tags"] = True
        if own_moments:
            keywords["magmoms"] = None
        try:
            analyzer = cls(loaded.structure, **keywords)
        except SpinSymmetryError as error:
            raise type(error)(f"{os.fsdecode(path)}: {error}") from None
        if own_moments:
            analyzer._moment_source = loaded.moment_source
        return analyzer

    @cached_property
    def _analysis(self) -> Analysis:
        return Analysis(self._cell, self._request, self._backend)

    @property
    def _tolerances(self) -> Tolerances:
        return self._analysis.tolerances

    @property
    def _search(self) -> Search:
        return self._analysis.search

    @property
    def _group(self) -> SpinSpaceGroup:
        return self._analysis.fit.group

    @property
    def _orbits(self) -> SiteOrbits:
        return self._analysis.orbits

    @property
    def _magnetic(self) -> MagneticComparison:
        return self._analysis.magnetic

    def _magnetic_if(self, soc: bool, bare_answer: str | None = None) -> MagneticComparison | None:
        """`bare_answer` names a result that has no field to say which axis it rests on."""
        if soc and bare_answer and not self._axis_was_given:
            warn_of_assumed_axis(self._magnetic, bare_answer)
        return self._magnetic if soc else None

    def _warn_of_doubts(self, soc: bool = True) -> None:
        """For the answers on which people act. Without `soc` they rest on the spin group alone."""
        self._warn_of_vacuum()
        if message := self._analysis.doubts(soc):
            warn(message)

    @cached_property
    def _vacuum_warning(self) -> str | None:
        return vacuum_warning(self._cell) if self._slab is None else None

    def _warn_of_vacuum(self) -> None:
        if self._vacuum_warning and not self._has_warned_of_vacuum:
            warn(self._vacuum_warning)
            self._has_warned_of_vacuum = True

    def _symmetric(self, primitive: bool, keep_scalars: bool = True) -> SymmetricCell:
        from pmg_spinspg.structures.symmetrize import primitive_cell, symmetrized_cell

        self._warn_of_vacuum()
        whole = symmetrized_cell(
            self._cell, self._orbits, self._group, self._magnetic, keep_scalars
        )
        return primitive_cell(whole, self._orbits) if primitive else whole

    def get_operations(self, cell: str = "input") -> SpinOperations:
        """The operations, identity first, one per coset of (lattice × spin-only group).

        Args:
            cell: "input" gives those that keep the input cell's lattice; `is_whole_group` says
                whether that is all of them. "primitive" gives the whole group, in the magnetic
                primitive cell.
        """
        return self._group.get_operations(cell)

    def get_symmetry_operations(self, cartesian: bool = False) -> SpinOperations:
        """pymatgen's name for `get_operations()`."""
        if cartesian:
            raise SpinSymmetryError(
                "each operation of get_operations() has its own cartesian_rotation, "
                "cartesian_translation and to_symmop(cartesian=True)"
            )
        return self.get_operations()

    def get_spin_only_group(self) -> SpinOnlyGroup:
        """Whether the moments are collinear, coplanar or neither, and about which axis."""
        return self._group.spin_only_group

    def get_spin_space_group(self) -> SpinSpaceGroup:
        """The whole group as a coset decomposition, with its names and indices."""
        return self._group

    def get_spin_space_group_type(self) -> SpinSpaceGroupType:
        """The group's Chen–Liu index, symbol and key, and the way to its standard setting."""
        self._warn_of_doubts(soc=False)
        return self._analysis.group_type

    def get_spin_point_group(self) -> SpinPointGroup:
        """The group without its translations, and the point groups of its two parts."""
        return find_spin_point_group(self._group)

    def get_magnetic_comparison(self) -> MagneticComparison:
        """The magnetic space group, which holds with spin-orbit coupling, as a subgroup."""
        return self._magnetic

    def get_orientations(self, *, complete: bool = False) -> Orientations:
        """The distinct high-symmetry ways to turn the moments together against the lattice.

        Each has its structure, magnetic group and domains, and what spin-orbit coupling allows.

        Args:
            complete: also list the families of lower symmetry, down to the general direction.
        """
        from pmg_spinspg.adapters.orientations import build_orientations

        whole = self._symmetric(primitive=False, keep_scalars=False)
        return build_orientations(self._source, self._search, whole, complete)

    def get_properties(self) -> SymmetryProperties:
        """The kind of order, the spin splitting, and which effects symmetry allows."""
        self._warn_of_doubts()
        return self._analysis.properties

    def get_stability(self) -> Stability:
        """How well the group holds, and what other answers lie near it. This gives no warning."""
        return self._analysis.stability

    def get_tensor_form(
        self,
        tensor: str,
        *,
        soc: bool = False,
        time_odd: bool | None = None,
        symmetry: str | None = None,
    ) -> TensorForm:
        """The form that symmetry allows a tensor, in the input's Cartesian axes.

        Args:
            tensor: "conductivity", "anomalous_hall", "spin_hall_even", "spin_hall_odd",
                "edelstein", "magnetoelectric" or "piezomagnetic". Or up to six index letters:
                p (polar), a (axial), s (spin), k (polar, but in-plane for a slab).
            soc: true uses the magnetic group, false the spin group.
            time_odd: with index letters, whether time reversal negates the whole tensor.
            symmetry: with index letters, their symmetry, such as "ijk=ikj" or "ij=-ji".
        """
        from pmg_spinspg.properties.tensor_kinds import tensor_kind
        from pmg_spinspg.properties.tensors import find_tensor_form

        kind = tensor_kind(tensor, time_odd, symmetry)
        self._warn_of_doubts(bool(soc))
        return find_tensor_form(self._group, self._magnetic, kind, bool(soc))

    def get_collinear_approximation(self) -> Any:
        """The nearest collinear order, of the caller's type; None if it is over 15° away."""
        cell = collinear_approximation(self._search)
        return cell and hand_back(self._source, self._cell, cell, np.arange(len(cell.types)))

    def get_ir_reciprocal_mesh(
        self,
        mesh: ArrayLike = DEFAULT_MESH,
        is_shift: ArrayLike = (0, 0, 0),
        *,
        keep_spin_channels: bool = False,
        soc: bool = False,
    ) -> list[tuple[FloatArray, int]]:
        """(fractional k-point, weight) pairs of the input cell.

        Args:
            mesh: the number of points along each reciprocal vector. By default, a slab has
                one along its normal.
            is_shift: for each, 1 to shift the Γ-centred mesh by half a step.
            keep_spin_channels: for collinear moments, leave out what exchanges up and down,
                so that the weights hold for each channel alone.
            soc: true uses the magnetic group, as a run with spin-orbit coupling needs.
        """
        magnetic = self._magnetic_if(soc, "the irreducible mesh")
        return weighted_points(*mesh_map(self._group, mesh, is_shift, keep_spin_channels, magnetic))

    def get_ir_reciprocal_mesh_map(
        self,
        mesh: ArrayLike = DEFAULT_MESH,
        is_shift: ArrayLike = (0, 0, 0),
        *,
        keep_spin_channels: bool = False,
        soc: bool = False,
    ) -> tuple[FloatArray, IntArray]:
        """The full mesh, and for each of its points the index of the irreducible one."""
        magnetic = self._magnetic_if(soc, "the irreducible mesh")
        return mesh_map(self._group, mesh, is_shift, keep_spin_channels, magnetic)

    def get_little_group(
        self, kpoint: ArrayLike, *, cartesian: bool = False, atol: float = 1e-5, soc: bool = False
    ) -> LittleGroup:
        """The operations of the whole group that keep k, and the spin directions they allow.

        Args:
            kpoint: in the input cell's reciprocal basis, or if `cartesian` in 1/Å with the 2π.
            atol: how near its image k must be, in the primitive cell's reciprocal basis.
            soc: true uses the magnetic group, false the spin group.
        """
        from pmg_spinspg.bands.little_group import find_little_group

        return find_little_group(self._group, kpoint, cartesian, atol, self._magnetic_if(soc))

    def get_degeneracies(
        self, kpoint: ArrayLike, *, cartesian: bool = False, atol: float = 1e-5, soc: bool = False
    ) -> list[int]:
        """The sizes that electronic levels can have at k, in the magnetic primitive cell.

        The sorted list has the dimension of each irreducible corepresentation, spin included.
        The arguments are those of `get_little_group`.
        """
        from pmg_spinspg.bands.degeneracies import find_degeneracies

        self._warn_of_doubts(bool(soc))
        magnetic = self._magnetic_if(soc, "the degeneracies")
        return find_degeneracies(self._group, kpoint, cartesian, atol, magnetic)

    def get_band_path(self, *, soc: bool = False) -> SpinBandPath:
        """SeeK-path's path for the input cell, with the lines that show the spin splitting.

        Args:
            soc: true uses the magnetic group, false the spin group.
        """
        from pmg_spinspg.bands.path_lines import find_band_path

        self._warn_of_doubts(bool(soc))
        source, magnetic = self._source, self._magnetic_if(soc)
        return find_band_path(
            self._search.crystal, self._group, magnetic, source.lattice, source.pbc
        )

    def scan_tolerances(
        self, symprecs: Iterable[float] | None = None, mag_symprecs: Iterable[float] | None = None
    ) -> ToleranceScan:
        """Search again on a grid of tolerances, to show over which range the answer holds.

        The default grid is 7 × 7, from 1e-5 to 0.1 Å and from 1e-4 to 0.3 μB.
        """
        from pmg_spinspg.reports.tolerance_scan import scan_tolerances

        return scan_tolerances(self._cell, self._tolerances, self._backend, symprecs, mag_symprecs)

    def get_site_permutation(self, operation: SpinOperation | int) -> IntArray:
        """The site to which an operation of the input cell, or its index, sends each site."""
        from pmg_spinspg.groups.permutations import one_permutation

        return one_permutation(self._orbits, self.get_operations(), operation)

    def get_site_permutations(self) -> IntArray:
        """(operations, sites): `get_site_permutation` for each of `get_operations()`."""
        from pmg_spinspg.groups.permutations import all_permutations

        return all_permutations(self._orbits, self.get_operations())

    def get_equivalent_sites(self) -> IntArray:
        """For each site, the lowest index of a site that the whole group relates it to."""
        return self._orbits.equivalent_sites()

    def get_symmetrized_structure(self) -> Any:
        """A copy, of the caller's type, whose lattice, positions and moments are symmetric."""
        derived = self._symmetric(primitive=False)
        return hand_back(self._source, self._cell, derived.cell, derived.sources)

    def get_primitive_structure(self) -> Any:
        """The symmetrized magnetic primitive cell with its moments, of the caller's type."""
        derived = self._symmetric(primitive=True)
        return hand_back(self._source, self._cell, derived.cell, derived.sources)

    def get_standardized_structure(self, *, turn_spins: bool = True) -> Any:
        """The symmetrized crystal in its type's standard setting, of the caller's type.

        Args:
            turn_spins: True takes the moments to the standard spin frame, which may change the
                magnetic group. False keeps their direction in the lattice, and gives vectors.
        """
        from pmg_spinspg.structures.standardize import standardized_cell

        named, symmetric = self.get_spin_space_group_type(), self._symmetric(primitive=False).cell
        cell, sources = standardized_cell(symmetric, self._orbits, named, turn_spins)
        turn = np.linalg.solve(named.transformation_matrix @ symmetric.lattice, cell.lattice)
        return hand_back(self._source, self._cell, cell, sources, turn)

    def get_primitive_mapping(self) -> IntArray:
        """For each input site, the index of its site in `get_primitive_structure()`."""
        return self._orbits.primitive_sites()

    def get_dataset(self) -> SpinSymmetryDataset:
        """One document with all the scalar answers and the group, for storage."""
        self._warn_of_doubts()
        return build_dataset(
            self._analysis, self._source.formula(), self._moment_source, self._vacuum_warning
        )

    def get_symmetry_dataset(self) -> SpinSymmetryDataset:
        """pymatgen's name for `get_dataset()`."""
        return self.get_dataset()

    def write_magcif(self, path: str | os.PathLike[str]) -> None:
        """Write the symmetrized structure with its magnetic operations and BNS number."""
        from pmg_spinspg.io.cif.writing.magcif import write_magcif

        structure, exact = self._for_writing()
        write_magcif(path, structure, exact.group, exact.magnetic)

    def write_spincif(self, path: str | os.PathLike[str]) -> None:
        """Write the symmetrized structure with its spin operations, in the draft spinCIF format."""
        from pmg_spinspg.io.cif.writing.spincif import write_spincif

        structure, exact = self._for_writing()
        write_spincif(path, structure, exact.group, self.get_spin_point_group())

    def _for_writing(self) -> tuple[IStructure, SymmetricCell]:
        """A file lists the whole group, so a cell that breaks it gives way to the primitive one."""
        from pmg_spinspg.adapters.structure import as_structure

        exact = self._symmetric(not self.get_operations().is_whole_group, keep_scalars=False)
        return as_structure(self._source, exact.cell, exact.sources), exact

    def as_dict(self) -> dict[str, Any]:
        """The input and the settings, as builtins only. Results are found again on request."""
        cell, tolerances = self._cell, self._request
        return document_header(SpinSpaceGroupAnalyzer) | {
            "input": self._source.as_builtins(),
            "magmoms": cell.moments.tolist(),
            "assumed_axis": None if cell.assumed_axis is None else cell.assumed_axis.tolist(),
            "moment_source": self._moment_source,
            "symprec": tolerances.symprec or "auto",
            "mag_symprec": tolerances.mag_symprec or "auto",
            "angle_tolerance": tolerances.angle_tolerance,
            "use_tags": self._use_tags,
            "backend": self._backend,
            "slab": self._slab,
        }

    @classmethod
    def from_dict(cls, d: dict[str, Any]) -> Self:
        """Rebuild what `as_dict` wrote."""
        require_readable(SpinSpaceGroupAnalyzer, d)
        names = ("symprec", "mag_symprec", "angle_tolerance", "magmoms", "use_tags", "backend")
        try:
            analyzer = cls(
                structure_from(d["input"]), slab=d.get("slab"), **{name: d[name] for name in names}
            )
            analyzer._moment_source, axis = d["moment_source"], d["assumed_axis"]
        except (KeyError, TypeError) as error:
            raise SpinSymmetryError(f"this analyzer document is damaged: {error!r}") from error
        if axis is not None:
            analyzer._cell = replace(analyzer._cell, assumed_axis=np.array(axis, dtype=float))
        return analyzer

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SpinSpaceGroupAnalyzer):
            return NotImplemented
        return self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash((self._request, len(self._cell.types)))

    def __repr__(self) -> str:
        return f"<SpinSpaceGroupAnalyzer of {len(self._cell.types)} sites>"
