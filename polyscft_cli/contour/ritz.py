"""The approximate eigenpairs of a diffusion operator that a Lanczos expansion yields."""

import math
from collections.abc import Callable
from typing import NamedTuple

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import Basis, ContourSolver, PropagationError, Propagator


class RitzPairs(NamedTuple):
    """q(s) = Σ_i exp(-rates[i] s) modes[:, i] in the Lanczos basis, for a start of norm 1."""

    rates: Floats
    modes: Floats
    amplitudes: Floats
    """What the contour scheme leaves of each mode at the block's end, over `exp(log_factor)`."""
    log_factor: float

    @classmethod
    def along(
        cls, rates: Floats, vectors: Floats, solver: ContourSolver, *block: float
    ) -> "RitzPairs":
        """From the eigenvectors (columns) of the tridiagonal matrix; `block` is for `advance`."""
        return cls(rates, vectors * vectors[0], *solver.advance(rates, *block))

    def tail(self, count: int) -> float:
        """The share of q(L) in the last `count` Lanczos vectors, which estimates its error."""
        end = self.modes @ self.amplitudes
        return math.sqrt((end[-count:] @ end[-count:]) / max(float(end @ end), 1e-300))

    def propagator(
        self, basis: Basis, combine: Callable[[Floats], Floats], start_norm: float, volume: float
    ) -> Propagator[Basis]:
        """`combine` sums the Lanczos vectors with given coefficients."""
        modes = self.modes * start_norm
        end = modes @ self.amplitudes
        size = math.sqrt(end @ end / volume)
        if not 0 < size < math.inf:
            raise PropagationError("a propagator overflowed")
        log_growth = self.log_factor + math.log(size)
        return Propagator(basis, modes, self.rates, combine(end / size), log_growth)
