"""Completing a block of magnetic atoms alone, as GSAS-II writes it, from the nuclear block."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pmg_spinspg.adapters.site_list import SiteList
from pmg_spinspg.core.base.arrays import norms, wrapped
from pmg_spinspg.core.base.matching import SiteLocator, match_exact
from pmg_spinspg.io.cif.operations import Array, Operations, all_among
from pmg_spinspg.io.cif.sites import SAME_MOMENT, Indices, coincidences

# The rows of the magnetic cell, and its origin, in the nuclear cell's basis.
Setting = tuple[Array, Array]

# The two phases may have been refined apart. Relative, and in Å.
_SAME_METRIC = 0.03
_SAME_ATOM = 0.3
# The work of a search, as sites or lattice points times trials.
_MAX_WORK = 2_000_000


class NuclearFit:
    """The ways in which a nuclear crystal can lie in the cell of its magnetic atoms."""

    def __init__(self, magnetic: SiteList, nuclear: SiteList, centrings: Array) -> None:
        self._magnetic, self._nuclear, self._centrings = magnetic, nuclear, centrings
        self._metric = magnetic.lattice @ magnetic.lattice.T
        self._locator = SiteLocator(nuclear.lattice, nuclear.positions, np.zeros(len(nuclear), int))
        self._wanted = [{occupant.symbol for occupant in site} for site in magnetic.occupants]
        self._offered = [{occupant.symbol for occupant in site} for site in nuclear.occupants]

    def completed(
        self, operations: Operations, stated: Setting | None
    ) -> tuple[SiteList, Setting] | None:
        """The whole crystal, if the stated setting, the plain one or only one other way fits."""
        lengths = norms(self._magnetic.lattice)
        plain = np.diag(np.rint(lengths / norms(self._nuclear.lattice))), np.zeros(3)
        for setting in (plain,) if stated is None else (stated, plain):
            if (whole := self._placed(setting, operations)) is not None:
                return whole, setting
        found = None
        for trial, setting in enumerate(self._settings()):
            if trial * len(self._magnetic) > _MAX_WORK:
                return None
            if (whole := self._placed(setting, operations)) is not None:
                found = found or (whole, setting)
                if not self._are_alike(found[0], whole):
                    return None
        return found

    def _fits(self, rows: Array, count: int = 3) -> bool:
        vectors, wanted = rows @ self._nuclear.lattice, self._metric[:count, :count]
        scale = np.sqrt(np.outer(wanted.diagonal(), wanted.diagonal()))
        return bool((np.abs(vectors @ vectors.T - wanted) < _SAME_METRIC * scale).all())

    def _settings(self) -> Iterator[Setting]:
        lattice, lengths = self._nuclear.lattice, norms(self._magnetic.lattice)
        reach = np.ceil(lengths.max() * norms(np.linalg.inv(lattice).T)) + 1
        if (2 * reach + 1).prod() * len(self._centrings) > _MAX_WORK:
            return
        points = (_box(-reach, reach)[:, None] + self._centrings).reshape(-1, 3)
        a, b, c = (
            points[np.abs(norms(points @ lattice) / length - 1) < _SAME_METRIC / 2]
            for length in lengths
        )
        if len(a) * len(b) * len(c) > _MAX_WORK:
            return
        anchors = self._nuclear.positions[[self._wanted[0] <= site for site in self._offered]]
        for pair in filter(lambda pair: self._fits(np.array(pair), 2), product(a, b)):
            for rows in filter(self._fits, (np.array([*pair, third]) for third in c)):
                for origin in anchors - self._magnetic.positions[0] @ rows:
                    neat = np.rint(origin * 24) / 24
                    is_neat = np.abs(neat - origin) * norms(lattice) < _SAME_ATOM / 6
                    yield rows, wrapped(np.where(is_neat, neat, origin))

    def _placed(self, setting: Setting, operations: Operations) -> SiteList | None:
        (rows, origin), magnetic, nuclear = setting, self._magnetic, self._nuclear
        if np.linalg.det(rows) <= 0 or not self._fits(rows) or not all_among(rows, self._centrings):
            return None
        partners, steps = self._locator.nearest(magnetic.positions @ rows + origin, 0)
        if norms(steps @ nuclear.lattice).max() > _SAME_ATOM or not all(
            wanted <= self._offered[site]
            for wanted, site in zip(self._wanted, partners, strict=True)
        ):
            return None
        low, high = np.minimum(rows, 0).sum(axis=0), np.maximum(rows, 0).sum(axis=0)
        if (high - low + 2).prod() * len(nuclear) > _MAX_WORK:
            return None
        inverse, cells = np.linalg.inv(rows), _box(np.floor(low), np.ceil(high))
        images = wrapped((nuclear.positions[:, None] + cells - origin).reshape(-1, 3) @ inverse)
        firsts = np.unique(coincidences(images, magnetic.lattice))
        taken = match_exact(magnetic.positions + steps @ inverse, images[firsts])[0]
        added = np.delete(firsts, taken)
        moved = images[added] @ operations.rotations.swapaxes(1, 2)
        if len(added) and not all_among(
            (moved + operations.translations[:, None]).reshape(-1, 3), images[added]
        ):
            return None
        return _joined(magnetic, nuclear, partners.tolist(), added // len(cells), images[added])

    def _are_alike(self, first: SiteList, second: SiteList) -> bool:
        """Whether a translation relates the two, perhaps with every moment reversed."""
        if first.moments is None or second.moments is None or len(first) != len(second):
            return False
        count = len(self._magnetic)
        for shift in second.positions[:count] - first.positions[0]:
            sites, offsets = match_exact(first.positions + shift, second.positions)
            misses = (first.positions + shift - offsets - second.positions[sites]) @ first.lattice
            change = min(np.abs(second.moments[sites] - s * first.moments).max() for s in (1, -1))
            if norms(misses).max() < _SAME_ATOM / 6 and change < SAME_MOMENT:
                return first.occupants == [second.occupants[site] for site in sites]
        return False


def _box(low: Array, high: Array) -> Array:
    """The integer points from `low` to `high`."""
    return np.indices((high - low + 1).astype(int).tolist()).reshape(3, -1).T + low


def _joined(
    magnetic: SiteList, nuclear: SiteList, partners: list[int], added: Indices, positions: Array
) -> SiteList:
    occupants, moments = list(magnetic.occupants), np.zeros((len(magnetic) + len(added), 3))
    moments[: len(magnetic)] = magnetic.moments
    for site, partner in enumerate(partners):
        own, whole = occupants[site], nuclear.occupants[partner]
        # A site shared with a nonmagnetic element gains that element, and the mean of the moments.
        if len(whole) > len(own):
            moments[site] *= sum(o.occupancy for o in own) / sum(o.occupancy for o in whole)
            occupants[site] = whole
    return SiteList(
        magnetic.lattice,
        np.vstack([magnetic.positions, positions]),
        occupants + [nuclear.occupants[site] for site in added],
        magnetic.labels + [nuclear.labels[site] for site in added],
        moments,
    )
