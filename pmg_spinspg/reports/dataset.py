"""The one document that pipelines store."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import moyopy

from pmg_spinspg._version import __version__
from pmg_spinspg.groups.identify import space_group_symbol
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.operations import SpinOperations
from pmg_spinspg.groups.point_group import spin_point_symbol
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.stored import Stored, added_in
from pmg_spinspg.groups.types.classify import type_names
from pmg_spinspg.properties.verdicts import SymmetryProperties
from pmg_spinspg.reports.analysis import Analysis
from pmg_spinspg.reports.stability import Stability


@dataclass(frozen=True, eq=False, repr=False)
class SpinSymmetryDataset(Stored):
    """Every scalar answer as a flat field to query, and the group in coset form.

    Its size does not grow with the cell. docs/stored-format.md describes each field.
    """

    formula: str | None
    sites: int
    kind: str
    order: int
    family_number: int
    family_symbol: str
    maximal_subgroup_number: int
    maximal_subgroup_symbol: str
    t_index: int
    k_index: int
    spatial_point_group: str
    spin_point_group: str
    bns_number: str
    bns_symbol: str
    og_number: str
    uni_number: int
    magnetic_order: int
    ordering: str
    splitting_order: int | None
    wave: str | None
    is_altermagnet: bool
    hall_without_soc: bool
    hall_with_soc: bool
    net_moment_without_soc: bool
    net_moment_with_soc: bool
    polarization_without_soc: bool
    polarization_with_soc: bool
    symprec: float
    mag_symprec: float
    angle_tolerance: float | None
    symprec_used: float
    mag_symprec_used: float
    moment_source: str
    package_version: str
    group: SpinSpaceGroup
    magnetic: MagneticComparison
    properties: SymmetryProperties
    warnings: tuple[str, ...] | None = added_in(2)
    is_slab: bool | None = added_in(2)
    net_moment_share: float | None = added_in(2)
    collinear_ordering: str | None = added_in(2)
    collinear_wave: str | None = added_in(2)
    assumed_direction: str | None = added_in(2)
    is_stable: bool | None = added_in(2)
    stability: Stability | None = added_in(2)
    symprec_is_auto: bool | None = added_in(2)
    mag_symprec_is_auto: bool | None = added_in(2)
    type_index: str | None = added_in(2)
    type_symbol: str | None = added_in(2)
    type_key: str | None = added_in(2)

    def _completed(self) -> Self:
        direction, names = self.magnetic.assumed_direction, type_names(self.group)
        return replace(
            self,
            properties=replace(self.properties, assumed_direction=direction),
            is_slab=self.properties.is_slab,
            net_moment_share=self.properties.net_moment_share,
            assumed_direction=direction,
            symprec_is_auto=False,
            mag_symprec_is_auto=False,
            type_index=names.index,
            type_symbol=names.symbol,
            type_key=names.key,
        )

    def get_operations(self, cell: str = "input") -> SpinOperations:
        """The operations, as the analyzer gave them, with no new search."""
        return self.group.get_operations(cell)

    def __repr__(self) -> str:
        return (
            f"<SpinSymmetryDataset {self.formula or f'of {self.sites} sites'}: {self.kind} "
            f"{self.ordering}, F={self.family_number}, D={self.maximal_subgroup_number}, "
            f"BNS {self.bns_number}>"
        )

    def __str__(self) -> str:
        title = f"{self.formula or 'Crystal'}, {self.sites} sites: {self.kind} {self.ordering}"
        title = title.replace("nonmagnetic nonmagnetic", "nonmagnetic")
        if self.is_altermagnet:
            title += f" ({self.wave}-wave)"
        if self.is_slab:
            title += ", as a slab"
        if self.is_stable is False:
            title += ", but see Stability below"
        index = f" {self.type_index}" if self.type_index else ""
        of_stack = " of a stack of these layers" * bool(self.is_slab)
        title += f"\nType{index}{of_stack}: {self.type_symbol}"
        return "\n\n".join(
            [
                f"{title}\nMoments from: {self.moment_source}",
                f"{self.group}\n  point groups            spatial {self.spatial_point_group}, "
                f"spin {self.spin_point_group}",
                str(self.magnetic),
                str(self.properties),
                *([] if self.stability is None else [str(self.stability)]),
            ]
        )


@cache
def _point_group(space_group: int) -> tuple[str, int]:
    """The symbol and the number of elements of a space group's point group."""
    rotations = moyopy.operations_from_number(space_group, primitive=True).rotations
    return moyopy.SpaceGroupType(space_group).geometric_crystal_class, len(rotations)


def build_dataset(
    analysis: Analysis, formula: str | None, moment_source: str, vacuum_warning: str | None
) -> SpinSymmetryDataset:
    group, magnetic, properties = analysis.fit.group, analysis.magnetic, analysis.properties
    asked, stability = analysis.tolerances, analysis.stability
    names = type_names(group)
    # The type has already named F, and D too if it has an index.
    family = int(names.key.split("-")[0])
    maximal = int(names.index.split(".")[1]) if names.index else group.maximal_subgroup_number
    return SpinSymmetryDataset(
        formula=formula,
        sites=len(analysis.cell.types),
        kind=group.spin_only_group.kind,
        order=group.order,
        family_number=family,
        family_symbol=space_group_symbol(family),
        maximal_subgroup_number=maximal,
        maximal_subgroup_symbol=space_group_symbol(maximal),
        t_index=len(group.family_rotations) // _point_group(maximal)[1],
        k_index=group.k_index,
        spatial_point_group=_point_group(family)[0],
        spin_point_group=spin_point_symbol(group),
        bns_number=magnetic.bns_number,
        bns_symbol=magnetic.bns_symbol,
        og_number=magnetic.og_number,
        uni_number=magnetic.uni_number,
        magnetic_order=magnetic.order,
        ordering=properties.ordering,
        splitting_order=properties.splitting_order,
        wave=properties.wave,
        is_altermagnet=properties.is_altermagnet,
        hall_without_soc=properties.hall_without_soc,
        hall_with_soc=properties.hall_with_soc,
        net_moment_without_soc=properties.net_moment_without_soc,
        net_moment_with_soc=properties.net_moment_with_soc,
        polarization_without_soc=properties.polarization_without_soc,
        polarization_with_soc=properties.polarization_with_soc,
        symprec=asked.symprec,
        mag_symprec=asked.mag_symprec,
        angle_tolerance=asked.angle_tolerance,
        symprec_used=group.symprec,
        mag_symprec_used=group.mag_symprec,
        moment_source=moment_source,
        package_version=__version__,
        group=group,
        magnetic=magnetic,
        properties=properties,
        is_slab=properties.is_slab,
        net_moment_share=properties.net_moment_share,
        collinear_ordering=properties.collinear_ordering,
        collinear_wave=properties.collinear_wave,
        assumed_direction=properties.assumed_direction,
        warnings=tuple(filter(None, [vacuum_warning, *analysis.notes, stability.warning])),
        is_stable=stability.is_stable,
        stability=stability,
        symprec_is_auto=analysis.request.symprec is None,
        mag_symprec_is_auto=analysis.request.mag_symprec is None,
        type_index=names.index,
        type_symbol=names.symbol,
        type_key=names.key,
    )
