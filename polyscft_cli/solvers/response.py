"""The linear response of a solution to a small change of the problem.

If that change adds ε times a `load` to ∇H at fixed unknowns, these move by ε δ, where

    ∇²H δ = −load.

The solve is Galerkin's in the subspaces of `davidson.py`, which later loads use again.
"""

from functools import cached_property

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.solvers.davidson import Davidson
from polyscft_cli.solvers.hessian import NEGATIVE, Hessian, Parameters
from polyscft_cli.solvers.problem import Evaluation, SaddleProblem

_MOST_ROUNDS = 600
# In units of the preconditioner. H is exactly flat along a constant pressure, which loads lack.
_FLATTEST = 1e-4
# The squared residual at which a suspect curvature is known to better than `NEGATIVE`.
_SETTLED = 1e-6


class NoResponse(ArithmeticError):
    """The linear response was not found."""


class SoftMode(NoResponse):
    """The load excites a mode along which F does not curve upwards, as at a fold or on a saddle."""

    def __init__(self, curvature: float, mode: Floats) -> None:
        super().__init__(curvature, mode)
        self.curvature, self.mode = curvature, mode

    def __str__(self) -> str:
        kind = "an unstable" if self.curvature < NEGATIVE else "a neutral"
        return f"the state has {kind} mode, with a curvature of {self.curvature:.2g}"


class Response(Hessian):
    """`zero_modes` holds the changes of the exchange fields under exact symmetries.

    They are rows, orthonormal under E. Solves and curvatures keep to what is normal to them.
    """

    def __init__(
        self,
        problem: SaddleProblem,
        at: Evaluation,
        zero_modes: Floats | None = None,
        parameters: Parameters | None = None,
    ) -> None:
        super().__init__(problem, at, parameters)
        self.zero_modes = np.zeros((0, self.field_size)) if zero_modes is None else zero_modes

    @cached_property
    def _search(self) -> Davidson:
        return Davidson(self, self.zero_modes, _FLATTEST)

    def forget(self) -> None:
        """Empty the subspaces. A soft mode that one load has drawn in would stop every solve."""
        vars(self).pop("_search", None)

    def softest(self) -> tuple[float, Floats] | None:
        """The lowest curvature that the solves so far have met, and its mode. It costs nothing."""
        values, modes, *_ = self._search.subspaces[0].ritz_pairs(1)
        return (float(values[0]), modes[0]) if len(values) else None

    def solve(self, load: Floats, tolerance: float = 1e-5, noise: float = 0.0) -> Floats:
        """δ, with a residual below `tolerance` times its size, or below the `noise` of the load.

        Both are root mean squares, weighted as by E. Raises `SoftMode` or `NoResponse`.
        A mode that the load leaves alone by symmetry does not show: `lowest_curvatures` finds all.
        """
        search, change, residual, is_checked = self._search, 0 * load, load, False
        (subspaces,) = search.subspaces

        def improve(residual: Floats, wanted: float) -> bool:
            return bool(search.improve([residual[None]], [np.array([wanted])])[0][0])

        for _ in range(_MOST_ROUNDS):
            step = subspaces.newton_step(residual, -NEGATIVE)
            if step is None or subspaces.is_full(1):
                # A curvature may seem low only because its pressure is not yet in the subspace.
                (value,), (mode,), (error,), _ = subspaces.ritz_pairs(1)
                if value < -NEGATIVE and not improve(error, _SETTLED):
                    raise SoftMode(float(value), mode)
                continue
            change, residual = change + step[0], residual + step[1]
            square = float(change @ search.explicit(change))
            square += abs(float(change[self.split :] @ load[self.split :]))
            if not improve(residual, tolerance**2 * square + noise**2):
                if is_checked:
                    return change
                # Soft modes magnify the error of the one-sided products, which this step removes.
                residual, is_checked = load + self.product(change, central=True), True
        raise NoResponse(f"the linear response did not settle in {_MOST_ROUNDS} steps")
