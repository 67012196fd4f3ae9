"""The volume, formula and further atoms that a block states, against the sites that it gives."""

import re

import numpy as np

from pmg_spinspg.adapters.formula import ELEMENTS
from pmg_spinspg.adapters.site_list import SiteList
from pmg_spinspg.io.base.text import warn
from pmg_spinspg.io.cif.syntax import Block, leading_number, list_items

_LEFT_OUT = {
    "_atom_site_orbital_moment": "the orbital moments are left out",
    "_atom_site_rotation_c": "the rotations of rigid units are left out",
    "_atom_site_rotation_spherical_modulus": "the rotations of rigid units are left out",
    "_atom_site_attached_hydrogens": "the attached hydrogens have no positions, and are left out",
}
_VOLUME_TOLERANCE = 0.02


def symbols_of(sites: SiteList) -> set[str]:
    return {occupant.symbol for site in set(sites.occupants) for occupant in site}


def check_contents(block: Block, sites: SiteList) -> None:
    for value in block.stated("_cell_volume")[:1]:
        stated, volume = leading_number(value.text), float(np.linalg.det(sites.lattice))
        if stated and abs(stated / volume - 1) > _VOLUME_TOLERANCE:
            warn(f"{block.locate(value)}: the cell's parameters, which are used, give {volume:.5g}")
    for value in block.stated("_chemical_formula_sum")[:1]:
        # X-rays hardly see hydrogen, so it is often in the formula alone.
        named = set(re.findall("[A-Z][a-z]?(?![A-Za-z])", value.text)) - {"H", "D", "T"}
        if missing := named.intersection(ELEMENTS) - symbols_of(sites):
            warn(f"{block.locate(value)}: no site holds the formula's {', '.join(sorted(missing))}")
    prefixes, losses = tuple(_LEFT_OUT), {}
    for key in block.tables:
        if key.startswith(prefixes):
            items = (item for value in block.stated(key) for item in list_items(value))
            if any(leading_number(item.text) != 0 for item in items):
                loss = next(loss for prefix, loss in _LEFT_OUT.items() if key.startswith(prefix))
                losses[loss] = block.heading(key)
    for loss, place in losses.items():
        warn(f"{block.locate(place)}: {loss}")
