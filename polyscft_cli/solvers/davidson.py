"""The projected Hessian of Davidson's method (1975), for eigenvalues and for linear solves.

With the blocks A, B and −C of the Hessian of H (exchange, mixed and pressure), ∇²F = A + BᵀC⁻¹B.
A product with it would need a whole iteration for C⁻¹. So two subspaces grow together, one of
exchange fields and one of pressures. Each new vector is a preconditioned residual, and costs one
evaluation. A state with symmetries has such a pair for each of its `Sectors`, and all of them share
their evaluations.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from polyscft_cli.arrays import Bools, Floats
from polyscft_cli.linalg.sectors import Rows, Sectors
from polyscft_cli.solvers.hessian import Hessian, in_steps

# Beyond so many vectors, and ten for each Ritz pair, the subspaces shrink to their best part.
_MOST_VECTORS = 70
# The pressure gets a new vector too once its error is this share of that of the exchange fields.
_PRESSURE_SHARE = 0.3
# A vector is nothing new if less than these shares of it lie outside the subspace, or outside
# the others that come with it.
_KNOWN, _ALIKE = 1e-8, 1e-4
# The squared error of a product over that of a sketch.
_PRECISE = 1e-3


class Pairs(NamedTuple):
    """Ritz pairs, from the lowest up."""

    values: Floats
    vectors: Floats
    residuals: Floats
    """∇²H v − θ E v."""
    doubts: Floats
    """The square of the part of each vector whose image is only a sketch."""


class Subspaces:
    """Those of one sector, whose vectors have their pressure from `split` on.

    An `image` is ∇²H times a vector. The exchange vectors are orthonormal under E, normal to the
    excluded ones, and carry a guess of their pressure. The pressure vectors are orthonormal under
    the preconditioner's C, and their curvature counts as at least `flattest`. A `load` is E times
    an exchange vector, or that C times a pressure vector.
    """

    def __init__(self, split: int, length: int, flattest: float) -> None:
        self.split, self._flattest = split, flattest
        self._vectors = self._images = self._excluded = np.zeros((0, length))
        self._loads = self._excluded_loads = np.zeros((0, split))
        self._doubts = np.zeros(0)
        self._clear_pressures()

    def __len__(self) -> int:
        return len(self._vectors)

    def _clear_pressures(self) -> None:
        self._pressures = self._pressure_loads = self._vectors[:0, self.split :]
        self._pressure_images, self._pressure_doubts = self._images[:0], np.zeros(0)
        self._blocks = [np.zeros((0, 0))] * 4
        """The products of vectors and images, as far as `_projected` has found them."""

    def exclude(self, vectors: Floats, loads: Floats) -> None:
        self._excluded, self._excluded_loads = self.new_exchange(vectors, loads)

    def new_exchange(self, vectors: Floats, loads: Floats) -> tuple[Floats, Floats]:
        """What these rows add to the subspace, made orthonormal; and its loads."""
        split = self.split
        least = _KNOWN**2 * np.einsum("ij,ij->i", vectors[:, :split], loads)
        known = (self._excluded, self._excluded_loads), (self._vectors, self._loads)
        for _ in range(2):
            for basis, basis_loads in known:
                shares = vectors[:, :split] @ basis_loads.T
                vectors, loads = vectors - shares @ basis, loads - shares @ basis_loads
        squares = vectors[:, :split] @ loads.T
        mixes = _orthonormal(squares, np.maximum(least, _ALIKE**2 * squares.diagonal()))
        return mixes @ vectors, mixes @ loads

    def new_pressures(self, pressures: Floats, loads: Floats) -> tuple[Floats, Floats]:
        """The same for the pressures in these rows, which are normal to the subspace already."""
        pressures, loads = pressures[:, self.split :], loads[:, self.split :]
        squares = pressures @ loads.T
        mixes = _orthonormal(squares, _ALIKE * squares.diagonal())
        return np.hstack([np.zeros((len(mixes), self.split)), mixes @ pressures]), mixes @ loads

    def steps(self, vectors: Floats) -> Floats:
        """The size of each, as a finite difference sees it."""
        parts = vectors[:, : self.split], vectors[:, self.split :]
        return in_steps(*(np.linalg.norm(part, axis=1) for part in parts))

    def extend(
        self, vectors: Floats, images: Floats, loads: Floats, pressure_loads: Floats, doubt: float
    ) -> None:
        """By the `new_exchange` with these `loads`, followed by the `new_pressures`.

        The `doubt` is 1 if the images are sketches, and otherwise 0.
        """
        if count := len(loads):
            self._vectors = np.vstack([self._vectors, vectors[:count]])
            self._images = np.vstack([self._images, images[:count]])
            self._loads = np.vstack([self._loads, loads])
            self._doubts = np.append(self._doubts, [doubt] * count)
        if len(pressure_loads):
            self._pressures = np.vstack([self._pressures, vectors[count:, self.split :]])
            self._pressure_images = np.vstack([self._pressure_images, images[count:]])
            self._pressure_loads = np.vstack([self._pressure_loads, pressure_loads])
            self._pressure_doubts = np.append(self._pressure_doubts, [doubt] * len(pressure_loads))

    def outside(self, residuals: Floats) -> Floats:
        """The part of each that no step within the subspaces could cancel."""
        exchange, excess = residuals[:, : self.split], residuals[:, self.split :]
        exchange = exchange - exchange @ self._excluded[:, : self.split].T @ self._excluded_loads
        exchange -= exchange @ self._vectors[:, : self.split].T @ self._loads
        return np.hstack([exchange, excess - excess @ self._pressures.T @ self._pressure_loads])

    def is_full(self, count: int) -> bool:
        return len(self._vectors) + len(self._pressures) > _MOST_VECTORS + 10 * count

    def _projected(self) -> tuple[Floats, Floats, Floats]:
        """A + BᵀC⁻¹B, C⁻¹B and C⁻¹ in the subspaces."""
        split = self.split
        factors = [
            (self._vectors, self._images),
            (self._pressures, self._images[:, split:]),
            (self._pressure_images, self._vectors),
            (self._pressures, self._pressure_images[:, split:]),
        ]
        self._blocks = [_bordered(b, *pair) for b, pair in zip(self._blocks, factors, strict=True)]
        exchange, by_exchange, by_pressure, pressure = self._blocks
        # Each entry is known from two images, and the better one counts for more.
        trust = 1 / (self._doubts + _PRECISE)
        pressure_trust = 1 / (self._pressure_doubts[:, None] + _PRECISE)
        exchange = (exchange * trust + (exchange * trust).T) / (trust + trust[:, None])
        coupling = (by_exchange * trust + by_pressure * pressure_trust) / (trust + pressure_trust)
        stiffness, axes = np.linalg.eigh(-(pressure + pressure.T) / 2)
        compliance = axes / np.maximum(stiffness, self._flattest) @ axes.T
        response = compliance @ coupling
        return exchange + coupling.T @ response, response, compliance

    def _combined(self, weights: Floats, pressure_weights: Floats) -> tuple[Floats, Floats]:
        vectors = weights @ self._vectors
        vectors[..., self.split :] += pressure_weights @ self._pressures
        return vectors, weights @ self._images + pressure_weights @ self._pressure_images

    def ritz_pairs(self, count: int) -> Pairs:
        """Full subspaces shrink to their best part."""
        (reduced, response, _), is_full = self._projected(), self.is_full(count)
        values, weights = np.linalg.eigh(reduced)
        weights = weights[:, : 3 * count + 12 if is_full else count].T
        vectors, images = self._combined(weights, pressure_weights := weights @ response.T)
        doubts = weights**2 @ self._doubts + pressure_weights**2 @ self._pressure_doubts
        loads = weights @ self._loads
        if is_full:
            self._vectors, self._images, self._loads, self._doubts = vectors, images, loads, doubts
            self._clear_pressures()
        residuals = images[:count].copy()
        residuals[:, : self.split] -= values[:count, None] * loads[:count]
        return Pairs(values[:count].astype(float), vectors[:count], residuals, doubts[:count])

    def newton_step(self, gradient: Floats, softest: float) -> tuple[Floats, Floats] | None:
        """The step that cancels this gradient within the subspaces, and its image.

        None if they hold a curvature below `softest`.
        """
        reduced, response, compliance = self._projected()
        if (np.linalg.eigvalsh(reduced) < softest).any():
            return None
        excess = self._pressures @ gradient[self.split :]
        slopes = self._vectors @ gradient + excess @ response
        weights = -np.linalg.solve(reduced, slopes).astype(float)
        return self._combined(weights, response @ weights + compliance @ excess)


def _bordered(known: Floats, left: Floats, right: Floats) -> Floats:
    """left rightᵀ, whose first rows and columns are known."""
    (rows, columns), whole = known.shape, np.empty((len(left), len(right)))
    whole[:rows, :columns] = known
    whole[:rows, columns:], whole[rows:] = left[:rows] @ right[columns:].T, left[rows:] @ right.T
    return whole


def _orthonormal(squares: Floats, least: Floats) -> Floats:
    """Gram and Schmidt's mixes of vectors with these products, but for any below its `least`."""
    mixes = np.zeros((0, len(least)))
    for mix, bound in zip(np.eye(len(least)), least, strict=True):
        for _ in range(2):
            mix = mix - mixes @ squares @ mix @ mixes
        if (square := mix @ squares @ mix) > bound:
            mixes = np.vstack([mixes, mix / np.sqrt(square)])
    return mixes


class Davidson:
    """Whole vectors are laid out as for `Hessian`, and the `Parameters` count as exchange fields.

    The subspaces stay normal to the `excluded` changes of the exchange fields.
    """

    def __init__(
        self, hessian: Hessian, excluded: Floats, flattest: float, sectors: Sectors | None = None
    ) -> None:
        self._hessian, self._preconditioner = hessian, hessian.problem.preconditioner
        self._elastic = self._preconditioner.elastic(hessian.base)
        self._pressure_inverse = self._preconditioner.pressure_inverse(hessian.base)
        self._length = hessian.split + len(hessian.base.pressure)
        self.sectors = sectors = sectors or Sectors()
        self.is_sketchy = False
        """While it is, new vectors get only a `Hessian.sketch` of their image."""
        splits, lengths = map(sectors.boundaries, (hessian.split, self._length))
        self.subspaces = [Subspaces(*each, flattest) for each in zip(splits, lengths, strict=True)]
        rows = sectors.parts(list(map(self._padded, excluded)), self._length)
        for own, *new in zip(self.subspaces, rows, self._loads(rows), strict=True):
            own.exclude(*new)
        count = hessian.split - hessian.field_size
        self.add_exchange(np.eye(count, hessian.split, hessian.field_size))

    def _padded(self, vector: Floats) -> Floats:
        return np.append(vector, np.zeros(self._length - len(vector)))

    def explicit(self, vector: Floats) -> Floats:
        """E times it, which is 0 for the pressure."""
        fields, shift, _ = self._hessian.parts(vector)
        return self._padded(np.append(self._preconditioner.explicit(fields), shift))

    def _loads(self, rows: Rows) -> Rows:
        loads = zip(self.subspaces, self.sectors.mapped(self.explicit, rows), strict=True)
        return [own[:, : subspaces.split] for subspaces, own in loads]

    def _with_pressure(self, vector: Floats) -> Floats:
        """Its exchange fields, with a guess of the pressure that goes with them."""
        fields, shift, _ = self._hessian.parts(self._padded(vector))
        return np.concatenate([fields, shift, self._elastic.response(fields)])

    def add_exchange(self, vectors: Iterable[Floats]) -> None:
        """Changes of the exchange fields, or whole vectors that bring their own pressure."""
        whole = [v if len(v) == self._length else self._with_pressure(v) for v in vectors]
        rows = self.sectors.parts(whole, self._length)
        nothing = [own[:0] for own in rows]
        self._grow(rows, nothing, nothing)

    def _grow(self, exchange: Rows, pressures: Rows, excesses: Rows) -> bool:
        """False if the subspaces hold them all already. `excesses` are the pressures' loads."""
        every = self.subspaces
        firsts = list(map(Subspaces.new_exchange, every, exchange, self._loads(exchange)))
        seconds = list(map(Subspaces.new_pressures, every, pressures, excesses))
        vectors = [np.vstack([a, b]) for (a, _), (b, _) in zip(firsts, seconds, strict=True)]
        product = self._hessian.sketch if self.is_sketchy else self._hessian.product
        images = self.sectors.mapped(product, vectors, list(map(Subspaces.steps, every, vectors)))
        for i, own in enumerate(every):
            own.extend(vectors[i], images[i], firsts[i][1], seconds[i][1], self.is_sketchy)
        return any(map(len, vectors))

    def _reduced(self, residual: Floats) -> Floats:
        """With the change of the exchange fields' part that would come of mending the pressure."""
        fields, shift, excess = self._hessian.parts(residual)
        return np.concatenate([fields + self._elastic.response_transposed(excess), shift, excess])

    def _preconditioned(self, residual: Floats) -> Floats:
        (fields, shift, excess), elastic = self._hessian.parts(residual), self._elastic
        exchange = elastic.changes(elastic.inverse(elastic.forces(fields, 0 * excess)))[0]
        return np.concatenate([exchange, shift, self._pressure_inverse(excess)])

    def improve(self, residuals: Rows, wanted: Rows) -> list[Bools]:
        """Grow by each residual whose square is above what is `wanted`, and tell which those are.

        None counts if the subspaces have no room left to grow.
        """
        every, mapped = self.subspaces, self.sectors.mapped
        residuals = list(map(Subspaces.outside, every, mapped(self._reduced, residuals)))
        steps = mapped(self._preconditioned, residuals)
        exchange, pressures, excesses, are_open = [], [], [], []
        for own, residual, step, most in zip(every, residuals, steps, wanted, strict=True):
            of_exchange, of_pressure = np.add.reduceat(step * residual, [0, own.split], axis=1).T
            are_open.append(is_open := of_exchange + of_pressure > most)
            exchange.append(step[is_open & (of_exchange > of_pressure)])
            needs_pressure = is_open & (of_pressure > _PRESSURE_SHARE * of_exchange)
            pressures.append(step[needs_pressure])
            excesses.append(residual[needs_pressure])
        has_grown = self._grow(mapped(self._with_pressure, exchange), pressures, excesses)
        return [is_open & has_grown for is_open in are_open]
