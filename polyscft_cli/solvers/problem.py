"""What an iteration may know of the objective H(exchange, pressure).

H is concave in the pressure fields. A stable state is a local minimum of the reduced free energy

    F(exchange) = max over the pressure of H(exchange, pressure).

Fields are flat vectors, with the unknowns of one mode after another. A gradient holds the
derivatives by those unknowns, so `gradient @ step` is a change of H.
"""

from typing import Protocol

from polyscft_cli.arrays import Floats, Linear
from polyscft_cli.frozen import frozen


@frozen(eq=False)
class ChainStatistics:
    """The solution of the diffusion equations in given fields."""

    log_q: Floats
    """ln Q of each population, as `chemistry/ensemble.py` defines them; if closed, each species."""
    loads: Floats
    """M φ, with M the mass matrix, as (species, monomers, unknowns)."""
    densities: Floats
    """The volume fraction φ of each monomer, as (monomers, unknowns)."""
    lowest_rates: Floats
    """The lowest eigenvalue of each diffusion operator, which is the shift of the next solution."""
    ends: Floats
    """q(r, s = L) of each propagator, normalised."""
    is_exact: bool = False
    """Whether they are good to round-off, whatever accuracy was asked for."""


@frozen(eq=False)
class Evaluation:
    """H and its gradient in given fields."""

    exchange: Floats
    pressure: Floats
    energy: float
    """H, with its constant chosen so that it is F at a solution, or Ω in an open system."""
    exchange_gradient: Floats
    pressure_gradient: Floats
    residual: float
    """The largest root-mean-square error among the field equations."""
    imbalance: float
    """max |Σ φ − 1|, the largest local violation of incompressibility."""
    details: ChainStatistics | None
    """None only if the first fields of a run had no free energy."""

    @property
    def chains(self) -> ChainStatistics:
        assert self.details is not None
        return self.details

    @property
    def is_exact(self) -> bool:
        """Whether a more accurate one would be the same."""
        return self.details is not None and self.details.is_exact


class EvaluationError(ArithmeticError):
    """The objective has no finite value here."""


class ElasticPreconditioner(Protocol):
    """Approximate second derivatives that depend on the pattern, and so hold near one state.

    Its coordinates are a change of the exchange fields, followed by a displacement of the pattern.
    """

    def changes(self, step: Floats) -> tuple[Floats, Floats]:
        """Those of the exchange fields and of the pressure, over a step of the coordinates."""
        ...

    def curved(self, step: Floats, exchange: Floats, pressure: Floats) -> tuple[Floats, Floats]:
        """These `changes` of the step, to second order in its displacement."""
        ...

    def forces(self, exchange_gradient: Floats, pressure_gradient: Floats) -> Floats:
        """The derivatives of H by the coordinates: the transpose of `changes`.

        They estimate those of F, since the pressure follows.
        """
        ...

    def inverse(self, forces: Floats) -> Floats:
        """Approximately the inverse Hessian of F in the coordinates. Symmetric and definite."""
        ...

    def response(self, exchange_step: Floats) -> Floats:
        """R step: approximately the change of the pressure that keeps the melt incompressible."""
        ...

    def response_transposed(self, pressure_gradient: Floats) -> Floats:
        """Rᵀ gradient: what must be added to ∂H/∂exchange to give ∇F, to first order."""
        ...


class Preconditioner(Protocol):
    """The inner product of the fields, and cheap approximations of the second derivatives of H.

    M is the mass matrix over the volume, so that `step @ M @ step` is a mean square. E is the
    Hessian of the explicit, quadratic term of H in the exchange fields: 2M/χN for a diblock.
    """

    def riesz(self, gradient: Floats) -> Floats:
        """M⁻¹ gradient: the errors of the field equations, as functions."""
        ...

    def metric(self, step: Floats) -> Floats:
        """M step."""
        ...

    def explicit(self, exchange_step: Floats) -> Floats:
        """E step."""
        ...

    def explicit_inverse(self, exchange_gradient: Floats) -> Floats:
        """E⁻¹ gradient. Since ∇²F ≤ E, F can fall by at least half of `gradient @` this."""
        ...

    def euler_steps(
        self, evaluation: Evaluation, exchange_rate: float, pressure_rate: float
    ) -> list[Floats]:
        """The errors of the field equations times these rates, capped where they are unstable."""
        ...

    def pressure_size(self, step: Floats) -> float:
        """The max norm of a step of the pressure, as far as the chains feel it."""
        ...

    def pressure_inverse(self, evaluation: Evaluation) -> Linear:
        """Approximately −(∂²H/∂pressure²)⁻¹. Symmetric and positive definite."""
        ...

    def elastic(self, evaluation: Evaluation) -> ElasticPreconditioner:
        """That of this state. It is kept for as long as the evaluation is."""
        ...


class SaddleProblem(Protocol):
    @property
    def preconditioner(self) -> Preconditioner: ...

    def evaluate(
        self, exchange: Floats, pressure: Floats, near: Evaluation | None, error: float
    ) -> Evaluation:
        """H, with gradients good to about `error` on the scale of the residual.

        `near` is an evaluation in similar fields, if there is one. It only saves time.
        """
        ...
