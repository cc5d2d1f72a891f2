"""A symmetric trilinear form, summed over cells:

    t(w, u, v) = ∫ Πw Πu Πv + mean(w) S(u, v) + mean(u) S(w, v) + mean(v) S(w, u)

Π maps a cell's unknowns to the coefficients of monomials in two coordinates. A product of
monomials is a monomial, so the integral needs only the cell's moments, and no quadrature.
S is the stabilisation of the mass matrix M, so that t(1, ·, ·) = M.
"""

from functools import partial

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.linalg import native
from polyscft_cli.linalg.layout import BlockStorage, CellLayout
from polyscft_cli.linalg.matrix import CellMatrix
from polyscft_cli.linalg.native import INT, PAD, POINTER, Struct, address, aligned, checked, members


def monomial_count(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


class _Form(Struct):
    c_name = "Form"
    _fields_ = members(
        degree=INT,
        stabilized=INT,
        moment_stride=INT,
        column_start=POINTER,
        moment_row=POINTER,
        projector=POINTER,
        mean=POINTER,
        moments=POINTER,
        stabilizer=POINTER,
    )


class TrilinearForm:
    """Starts empty: fill it through `store`. Unless `stabilized`, only the integral counts."""

    def __init__(self, layout: CellLayout, degree: int, stabilized: bool) -> None:
        self.layout, self._terms = layout, monomial_count(degree)
        cells, is_owner = len(layout.counts), layout.owner == np.arange(len(layout.owner))
        self._projectors = BlockStorage(np.full(cells, self._terms), layout.counts, layout.owner)
        self._means = BlockStorage(np.ones(cells, np.int64), layout.counts, layout.owner)
        self._projector, self._mean = self._projectors.zeros(), self._means.zeros()
        self._moment_row = np.cumsum(is_owner)[layout.owner] - 1
        self._moments = np.zeros((is_owner.sum(), monomial_count(3 * degree) + PAD))
        self._stabilizer = CellMatrix.of_shapes(layout)
        struct = partial(
            _Form,
            degree=degree,
            moment_stride=self._moments.shape[1],
            column_start=self._means.start,
            moment_row=self._moment_row,
            projector=self._projector,
            mean=self._mean,
            moments=self._moments,
            stabilizer=self._stabilizer.struct,
        )
        self._struct, self._integral = struct(stabilized=stabilized), struct(stabilized=False)

    def store(
        self, cells: slice, projector: Floats, mean: Floats, moments: Floats, stabilizer: Floats
    ) -> None:
        self.projector(cells)[:] = projector
        self._means.blocks(self._mean, cells)[:, 0] = mean
        self._moments[self._moment_row[cells], :-PAD] = moments
        self._stabilizer.blocks(cells)[:] = stabilizer

    def projector(self, cells: slice) -> Floats:
        """A view of Π, as (cells or 1, monomials, unknowns), for cells of one kind."""
        return self._projectors.blocks(self._projector, cells)

    def moments(self, cells: slice) -> Floats:
        """A view of the integrals of the monomials, as (cells or 1, monomials)."""
        first, last = self._moment_row[[cells.start, cells.stop - 1]]
        return self._moments[first : last + 1, :-PAD]

    def _prepare(self, rank: int) -> None:
        """With enough scratch space for any kernel."""
        side = self.layout.widest + self._terms + 2 * PAD
        self.layout.pool.prepare((3 * rank + 2 * self._terms + 4 * PAD) * side)

    def matrix(
        self, field: Floats, first: tuple[float, CellMatrix], second: tuple[float, CellMatrix]
    ) -> CellMatrix:
        """t(field, ·, ·) plus multiples of two other matrices, in one pass over memory."""
        field, storage = checked(field, self.layout.size), self.layout.full_storage
        result = CellMatrix(self.layout, storage, aligned(storage.size))
        self._prepare(0)
        native.kernels.field_matrix(
            *(self._struct.address, address(field)),
            *(first[0], first[1].struct.address, second[0], second[1].struct.address),
            result.struct.address,
        )
        return result

    def adjoint(self, left: Floats, right: Floats, only_integral: bool = False) -> Floats:
        """The sum of t(·, u, v) over the rows u of `left` and v of `right`."""
        size = self.layout.size
        left, right = checked(left, size).reshape(-1, size), checked(right, size).reshape(-1, size)
        if len(left) != len(right):
            raise ValueError(f"{len(left)} rows cannot be paired with {len(right)}")
        if not len(left):
            return np.zeros(size)
        load = np.empty(size)
        self._prepare(len(left))
        form = self._integral if only_integral else self._struct
        native.kernels.field_adjoint(
            form.address, len(left), address(left), address(right), address(load)
        )
        return load

    def slope_loads(self, directions: Floats, functions: Floats) -> Floats:
        """∫ ∂Πf Πv, as (axes, functions, unknowns).

        `directions` (axes, cells, 2) holds each axis in the coordinates of each cell's monomials.
        """
        size, directions = self.layout.size, checked(directions, 2)
        functions = checked(functions, size).reshape(-1, size)
        loads = np.empty((len(directions), len(functions), size))
        for axis, row in np.ndindex(loads.shape[:2]):
            self._prepare(1)
            arrays = directions[axis], functions[row], loads[axis, row]
            native.kernels.slope_load(self._struct.address, *map(address, arrays))
        return loads
