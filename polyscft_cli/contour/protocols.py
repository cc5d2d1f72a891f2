"""All that the physics may know of a discretisation, in space and along the chain."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, TypeVar, cast, runtime_checkable

from polyscft_cli.arrays import Floats, Ints, Linear
from polyscft_cli.frozen import frozen

Basis = TypeVar("Basis")


class Factor(Protocol):
    def solve(self, loads: Floats) -> Floats: ...


class Matrix(Protocol):
    """Symmetric. It acts on a vector, or on each row of an array."""

    def __matmul__(self, vectors: Floats) -> Floats: ...


@frozen(eq=False)
class Propagator(Generic[Basis]):
    """q(r, s) along one block, as Σ_i exp(-rates[i] s) u_i."""

    basis: Basis
    """The Lanczos vectors, in the form that the operator which made them keeps."""
    modes: Floats
    """Column i holds the coefficients of u_i in the basis. The u_i sum to q(r, 0)."""
    rates: Floats
    end: Floats
    """q at the far end of the block, divided by `exp(log_growth)` to make its mean square 1."""
    log_growth: float


class DiffusionOperator(Protocol[Basis]):
    """K = b² A + t(w, ·, ·) for one monomer's field w, ready to solve M dq/ds = -K q."""

    @property
    def mean_field(self) -> float: ...

    def propagate(
        self, start: Floats, length: float, chain: float, solver: "ContourSolver"
    ) -> Propagator[Basis]:
        """From q(0) = `start` along a block of this `length`, in a chain of length `chain`."""
        ...

    def propagate_each(
        self, start: Floats, lengths: Sequence[float], solver: "ContourSolver"
    ) -> list[Propagator[Basis]]:
        """Along blocks of these falling `lengths`, on one basis. The solver must be exact."""
        ...

    def product_pairs(
        self, forward: Propagator[Basis], backward: Propagator[Basis], overlap: Floats
    ) -> tuple[Floats, Floats]:
        """Rows u and v with Σ u(r) v(r') = ∫ q(r, s) q†(r', L - s) ds, up to a factor.

        `overlap` is `ContourSolver.overlap` of the rates of q and q†.
        """
        ...


class ChainSpace(Protocol):
    """A mass M, a stiffness A, and a symmetric trilinear form t(w, u, v) ≈ ∫ w u v."""

    size: int
    volume: float
    one: Floats
    """The unknowns of the constant 1."""
    weights: Floats
    """M times `one`: a function's integral is its product with these."""

    @property
    def mass(self) -> Matrix: ...

    @property
    def stiffness(self) -> Matrix: ...

    def solve_mass(self, loads: Floats) -> Floats: ...

    def diffusion_operator(
        self, field: Floats, diffusivity: float, length: float, shift: float, tolerance: float
    ) -> DiffusionOperator[Any]:
        """For blocks of about this `length`, whose propagators are wanted to `tolerance`.

        `shift` is a guess at the lowest eigenvalue, or infinite. It may be ignored.
        """
        ...

    def field_adjoint(self, left: Floats, right: Floats) -> Floats:
        """The sum of t(·, u, v) over the rows u of `left` and v of `right`."""
        ...


class Space(ChainSpace, Protocol):
    """With the operators that the preconditioners and the stress need besides."""

    @property
    def smallest_cell(self) -> float:
        """Its width: the root of its area, or the cube root of its volume."""
        ...

    def gradient_loads(self, functions: Floats) -> Floats:
        """M times the derivatives of each row, as (axes, rows, unknowns)."""
        ...

    def helmholtz(
        self, mass: float, stiffness: float, weight: Floats | None = None, single: bool = False
    ) -> Factor:
        """Solves with mass M + stiffness A + t(weight, ·, ·), for a preconditioner.

        It may be approximate if it is symmetric and definite; `single` precision may do.
        Raises `numpy.linalg.LinAlgError` if the weight makes the matrix indefinite.
        """
        ...

    def elasticity(self, mass: float, bulk: float) -> Factor:
        """Solves for a displacement u, as (axes, unknowns), that slides along walls.

        Its energy is ∫ mass |u|² + |∇u|² + bulk (∇·u)².
        Like `helmholtz`, it may be approximate.
        """
        ...


class Orbits(Protocol):
    """The sets of unknowns that a group of symmetries takes to each other.

    A function with those symmetries has one value on each. The methods act along the last axis.
    """

    @property
    def space(self) -> ChainSpace:
        """Of such functions, with an unknown for each orbit."""
        ...

    @property
    def hold_in_place(self) -> bool:
        """Whether every shift of a pattern would break one of those symmetries."""
        ...

    def generators(self) -> list[tuple[tuple[int, ...], Ints]]:
        """A few symmetries whose products are all: where each takes the axes, and the unknowns."""
        ...

    def means(self, functions: Floats) -> Floats:
        """From functions of the whole space to the nearest ones of `space`."""
        ...

    def expanded(self, functions: Floats) -> Floats:
        """From functions of `space` to the same in the whole space."""
        ...


class SymmetricSpace(Protocol):
    """A space that can find the symmetries of functions."""

    def orbits(self, functions: Floats) -> Orbits | None:
        """Under the symmetries that all rows have to round-off, if those save enough work."""
        ...


@runtime_checkable
class CrystalSpace(Protocol):
    """A space of functions with a given symmetry, which mixes the components of a vector."""

    def smoothing(self, gain: Callable[[Floats], Floats], is_vector: bool = False) -> Linear:
        """From loads to their long waves, each times the `gain` at its k².

        The rows are the components of one vector, or else separate functions.
        """
        ...

    def stiffness_by_axis(self, left: Floats, right: Floats) -> Floats:
        """Σ ∫ ∂_a u ∂_a v for each axis a, over the rows u of `left` and v of `right`."""
        ...

    def asymmetry(self, functions: Floats) -> Floats:
        """The part of each row that breaks a symmetry which the unknowns cannot hold exactly.

        It is an orthogonal projection.
        """
        ...


@runtime_checkable
class ProjectedSpace(Protocol):
    """A space whose fields act on chains through a polynomial in each cell, as virtual ones do."""

    def with_surface_field(self, loads: Floats) -> ChainSpace:
        """Its diffusion operators also hold the field c δ_wall, whose loads ∫ c v are given."""
        ...

    def polynomial_adjoint(self, left: Floats, right: Floats) -> Floats:
        """The `field_adjoint` of those polynomials alone, which takes half as long."""
        ...

    # No property, since `isinstance` would compute one before Python 3.12.
    def roughness(self, function: Floats) -> Floats:
        """The loads of its departure from those polynomials, times the cell's area."""
        ...

    def smoother(self, weight: float) -> Factor:
        """Solves with M, in which that departure counts 1 + `weight` times."""
        ...


@runtime_checkable
class LocalSpace(Protocol):
    """A space whose unknowns are values, and in which a factor costs less than a propagator."""

    def local_helmholtz(self, weight: Floats, stiffness: float) -> Factor:
        """Solves exactly with t(weight, ·, ·) + stiffness A."""
        ...


@runtime_checkable
class RoundSpace(Protocol):
    """A space whose first coordinate may be the distance r from an axis or a centre."""

    def with_angular_wave(self, square: float) -> ChainSpace:
        """Its diffusion operators also hold b² square / r², with the square m² or l(l + 1)."""
        ...


@runtime_checkable
class NodalSpace(Protocol):
    """A space whose unknowns are values, and which can turn a stress into forces on those."""

    def gradient_adjoint(self, vectors: Floats) -> Floats:
        """The loads ∫ f·∇v of a vector field f, given as (axes, unknowns)."""
        ...


def orbits_of(space: ChainSpace, functions: Floats) -> Orbits | None:
    # Every evaluation asks, and `isinstance` of a protocol is slow before Python 3.12.
    return cast(SymmetricSpace, space).orbits(functions) if hasattr(space, "orbits") else None


class ContourSolver(Protocol):
    """A scheme for dq/ds = -rate q along a block of a chain of length `chain`.

    Every linear scheme acts on each eigenmode of the diffusion operator alone, so these two
    functions define it. `mean_field` is the spatial mean of the block's field.
    """

    @property
    def is_exact(self) -> bool:
        """False for the paper's schemes, which take steps."""
        ...

    def advance(
        self, rates: Floats, mean_field: float, length: float, chain: float
    ) -> tuple[Floats, float]:
        """q(length) for each rate, from q(0) = 1, and the logarithm of a factor left out."""
        ...

    def overlap(
        self, rates: Floats, opposite: Floats, mean_field: float, length: float, chain: float
    ) -> Floats:
        """∫ q(s) q†(length - s) ds for each rate of q and `opposite` rate of q†, up to a factor."""
        ...


class PropagationError(ArithmeticError):
    """The chain equations have no usable solution in these fields."""
