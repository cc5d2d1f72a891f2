"""Space groups, and the rectangular box that holds one cell of each.

The box is the conventional cell, or a × √3a × c for a hexagonal one, which then holds two cells.
An operation takes the fractional coordinates x to R x + t. gemmi supplies them.
"""

import json
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.errors import InputError
from polyscft_cli.frozen import frozen

PLANE_GROUPS = {
    "p m": "P m 1 1",
    "p g": "P b 1 1",
    "c m": "C m 1 1",
    "p 2 m m": "P m m 2",
    "p 2 m g": "P m a 2",
    "p 2 g g": "P b a 2",
    "c 2 m m": "C m m 2",
    "p 4": "P 4",
    "p 4 m m": "P 4 m m",
    "p 4 g m": "P 4 b m",
    "p 3": "P 3",
    "p 3 m 1": "P 3 m 1",
    "p 3 1 m": "P 3 1 m",
    "p 6": "P 6",
    "p 6 m m": "P 6 m m",
}
"""Those that fit a rectangle, each with the space group that acts on x and y as it does."""
PARTS = 24
"""Every translation is a whole number of these parts of the box."""

_FROM_HEXAGONAL = np.array([[1, -1 / 2, 0], [0, 1 / 2, 0], [0, 0, 1]])
# Images of a site that are closer than this, in fractions of the cell, are the same site.
_SAME_SITE = 0.012


@frozen
class SpaceGroup:
    symbol: str
    """That of Hermann and Mauguin, with any choice of origin after a colon; or see `generated`."""
    dimension: int = 3
    """The number of axes along which the crystal varies. Layers lie in a square box."""

    @classmethod
    def named(cls, text: str, dimension: int = 3) -> "SpaceGroup":
        """From a symbol, in any usual spelling, or a number. Refuses one with an oblique cell."""
        if dimension == 1:
            if text.lower().replace(" ", "") != "p-1":
                remedy = "Give sites three coordinates, or for cylinders two."
                raise InputError(f"{text!r} is not p-1, the group of layers", remedy)
            return LAYERS
        if dimension == 2:
            if symbol := plane_symbol(text):
                return cls(symbol, 2)
            choices = ", ".join(symbol.replace(" ", "") for symbol in PLANE_GROUPS)
            cause = f"{text!r} is no plane group that fits a rectangle"
            raise InputError(cause, f"Choose among {choices}, or give sites three coordinates.")
        import gemmi

        if not text.isascii() or (found := gemmi.find_spacegroup_by_name(text)) is None:
            remedy = "Give its symbol, such as Pm-3n, P42/mnm or Fd-3m:2, or its number."
            raise InputError(f"{text!r} is no space group", remedy)
        if (system := found.crystal_system_str()) in ("monoclinic", "triclinic"):
            raise InputError(
                f"{found.hm} is {system}, so its cell may have oblique sides, "
                "but the box of a run has right angles",
                "If the structure has a higher symmetry, give that group and its sites.",
            )
        if found.ext == "R":
            cause = "rhombohedral axes are oblique"
            raise InputError(cause, f"Give the cell and the sites on hexagonal axes: {found.hm}.")
        return cls(found.xhm())

    @classmethod
    def generated(cls, rotations: Ints, shifts: Ints) -> "SpaceGroup":
        """By some `box_operations`, in any setting. Its symbol lists their matrices [R | t]."""
        return cls(json.dumps(np.dstack([rotations, shifts]).tolist()))

    @property
    def is_named(self) -> bool:
        return not self.symbol.startswith("[")

    def __str__(self) -> str:
        if not self.is_named:
            return f"of {len(self.operations[0])} symmetries"
        return self.symbol.partition(":")[0]

    @property
    def operations(self) -> tuple[Floats, Floats]:
        """R (operations, axes, axes) and t (operations, axes), in the conventional cell."""
        return _operations(self)

    @property
    def box_dimension(self) -> int:
        return max(self.dimension, 2)

    @property
    def is_hexagonal(self) -> bool:
        """Trigonal groups count, since they have that cell."""
        return _is_hexagonal(self)

    @property
    def tied_axes(self) -> tuple[tuple[int, ...], ...]:
        """The sides of the box that stretch together, for each independent length of the cell."""
        return _tied_axes(self)

    @property
    def length_names(self) -> list[str]:
        return ["abc"[axes[0]] for axes in self.tied_axes]

    def box(self, cell: Sequence[float] | Floats) -> Floats:
        """The sides of the box, from the independent lengths of the conventional cell."""
        sides = np.empty(self.box_dimension)
        for length, axes in zip(cell, self.tied_axes, strict=True):
            sides[list(axes)] = length
        sides[1] *= math.sqrt(3) if self.is_hexagonal else 1
        return sides

    def cell(self, box: Floats) -> Floats:
        """The inverse of `box`."""
        return box[[axes[0] for axes in self.tied_axes]]

    @property
    def laue_order(self) -> int:
        """The number of symmetries of its diffraction pattern."""
        rotations = self.operations[0][:, : self.dimension, : self.dimension]
        return len({tuple(each.flat) for each in (*rotations, *-rotations)})

    @property
    def lattice_points(self) -> int:
        """The number of primitive cells in the box."""
        is_shift = (self.operations[0] == np.eye(self.box_dimension)).all(axis=(1, 2))
        return int(is_shift.sum()) * (1 + self.is_hexagonal)

    @property
    def box_operations(self) -> tuple[Ints, Ints]:
        """Those that take the box's axes to each other, in its coordinates, with t in `PARTS`.

        These are all but the turns by 60° and 120° of a hexagonal group, and their products.
        """
        return _box_operations(self)

    @property
    def operations_in_box(self) -> tuple[Floats, Floats]:
        """R and t of all operations, in the coordinates of the box."""
        return _in_box(self)

    @property
    def free_shifts(self) -> Floats:
        """The mean of all R, which projects on the shifts that keep the group. Most have none."""
        mean = self.operations_in_box[0].mean(axis=0).round(12)
        # Along a further side of the box the crystal is uniform, and a shift does nothing.
        return mean * (np.arange(len(mean)) < self.dimension)

    @property
    def generators(self) -> tuple[Ints, Ints]:
        """A few of the `box_operations`, whose products are all of them."""
        return _generators(self)

    def holding_counts(self, counts: Sequence[float] | Floats) -> Ints:
        """The fewest points, and at least `counts`, on which the `box_operations` act."""
        rotations, shifts = self.box_operations
        steps = PARTS // np.gcd.reduce(shifts, axis=0, initial=PARTS)
        least = (np.abs(rotations) * counts).max(axis=(0, 2))
        held = (np.ceil(least / steps) * steps).astype(int)
        held[self.dimension :] = 1
        return held

    def images(self, site: Sequence[float] | Floats) -> Floats:
        """The distinct places of a site in the box, in fractions of its sides.

        A site that nearly lies on a mirror or an axis, as 0.333 does, is put there.
        """
        rotations, shifts = self.operations
        point = np.pad(np.array(site, float), (0, self.box_dimension - len(site)))
        gaps = (rotations @ point + shifts - point + 0.5) % 1 - 0.5
        point += gaps[np.abs(gaps).max(axis=1) < _SAME_SITE].mean(axis=0)
        images = rotations @ point + shifts
        if self.is_hexagonal:
            images = images @ _FROM_HEXAGONAL[: len(point), : len(point)].T
            images = np.vstack([images, images + np.array([0.5, 0.5, 0])[: len(point)]])
        return distinct_places(images)


LAYERS = SpaceGroup("p -1", 1)


def plane_symbol(text: str) -> str | None:
    """Its key in `PLANE_GROUPS`, if it has one."""
    bare = text.lower().replace(" ", "").replace("_", "")
    short = {"pmm": "p2mm", "pmg": "p2mg", "pgg": "p2gg", "cmm": "c2mm"}
    short |= {"p4m": "p4mm", "p4g": "p4gm", "p6m": "p6mm"}
    return {symbol.replace(" ", ""): symbol for symbol in PLANE_GROUPS}.get(short.get(bare, bare))


def distinct_places(fractions: Floats) -> Floats:
    """One of each set of rows that are the same place in a periodic box, wrapped into it."""
    # The scale is odd, so that no simple fraction lies where rounding could go either way.
    scale = 3**13 * 2**3
    keys = np.round(fractions * scale).astype(np.int64) % scale
    return fractions[np.sort(np.unique(keys, axis=0, return_index=True)[1])] % 1 % 1


@cache
def _operations(group: SpaceGroup) -> tuple[Floats, Floats]:
    if group.dimension == 1:
        return np.array([np.eye(2), np.diag([-1.0, 1])]), np.zeros((2, 2))
    if not group.is_named:
        return _products(np.array(json.loads(group.symbol)))
    import gemmi

    axes = group.dimension
    symbol = PLANE_GROUPS[group.symbol] if axes == 2 else group.symbol
    matrices = np.array([each.float_seitz() for each in gemmi.SpaceGroup(symbol).operations()])
    return matrices[:, :axes, :axes], matrices[:, :axes, 3]


def _products(generators: Ints) -> tuple[Floats, Floats]:
    """All those of the matrices [R | t], with the identity first."""
    found, count = np.eye(3, 4, dtype=int)[None], 0
    while len(found) > count:
        count, products = len(found), generators[:, None, :, :3] @ found
        products[..., 3] = (products[..., 3] + generators[:, None, :, 3]) % PARTS
        found = np.vstack([found, *products])
        found = np.array([*{each.tobytes(): each for each in found}.values()])
    return found[..., :3].astype(float), found[..., 3] / PARTS


@cache
def _is_hexagonal(group: SpaceGroup) -> bool:
    return bool((np.count_nonzero(group.operations[0], axis=2) > 1).any())


@cache
def _tied_axes(group: SpaceGroup) -> tuple[tuple[int, ...], ...]:
    if group.dimension == 1:
        return ((0, 1),)
    is_mixed = np.abs(group.operations[0]).sum(axis=0)
    return tuple(dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in is_mixed))


def _in_box(group: SpaceGroup) -> tuple[Floats, Floats]:
    rotations, shifts = group.operations
    if not group.is_hexagonal:
        return rotations, shifts
    axes = group.box_dimension
    change, centring = _FROM_HEXAGONAL[:axes, :axes], np.array([0.5, 0.5, 0])[:axes]
    rotations, shifts = change @ rotations @ np.linalg.inv(change), shifts @ change.T
    return np.vstack([rotations, rotations]), np.vstack([shifts, shifts + centring])


@cache
def _box_operations(group: SpaceGroup) -> tuple[Ints, Ints]:
    rotations, shifts = _in_box(group)
    is_held = (np.count_nonzero(rotations.round(9), axis=2) == 1).all(axis=1)
    return rotations[is_held].round().astype(int), (PARTS * shifts[is_held]).round().astype(
        int
    ) % PARTS


@cache
def _generators(group: SpaceGroup) -> tuple[Ints, Ints]:
    rotations, shifts = group.box_operations
    # Each operation is known by where it takes a point that lies on no mirror or axis.
    images = (rotations @ (0.1, 0.2, 0.4)[: group.box_dimension] + shifts) % PARTS
    places = {tuple(image): i for i, image in enumerate(images.round(1).tolist())}
    is_reached, chosen, products = np.arange(len(images)) == 0, [0], []
    while not is_reached.all():
        chosen.append(new := int(is_reached.argmin()))
        moved = ((images @ rotations[new].T + shifts[new]) % PARTS).round(1)
        products.append(np.array([places[tuple(image)] for image in moved.tolist()]))
        while (more := is_reached | is_reached[products].any(axis=0)).sum() > is_reached.sum():
            is_reached = more
    return rotations[chosen], shifts[chosen]
