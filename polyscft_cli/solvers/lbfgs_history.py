"""The pairs (s, y) from which L-BFGS builds its inverse Hessian."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polyscft_cli.arrays import Floats


@dataclass(frozen=True, eq=False)
class LbfgsHistory:
    """Recent steps s, oldest first, and the change y of the gradient over each; a row each."""

    steps: Floats
    changes: Floats
    products: Floats
    """The upper triangle of `steps @ changes.T`."""

    @classmethod
    def of(cls, steps: Floats, changes: Floats) -> "LbfgsHistory":
        curved = (steps * changes).sum(axis=1) > 0
        return cls(steps[curved], changes[curved], np.triu(steps[curved] @ changes[curved].T))

    @classmethod
    def empty(cls) -> "LbfgsHistory":
        return cls(*np.zeros((3, 0, 0)))

    def with_pair(self, step: Floats, change: Floats, depth: int) -> "LbfgsHistory":
        """Pairs without positive curvature are skipped."""
        if not step @ change > 0:
            return self
        kept = slice(max(len(self.steps) + 1 - depth, 0), None)
        steps = np.vstack([*self.steps[kept], step])
        products = np.zeros((len(steps), len(steps)))
        products[:-1, :-1], products[:, -1] = self.products[kept, kept], steps @ change
        return LbfgsHistory(steps, np.vstack([*self.changes[kept], change]), products)

    def solve(self, gradient: Floats, first_guess: Callable[[Floats], Floats]) -> Floats:
        """Apply the inverse Hessian, in the compact form of Byrd, Nocedal and Schnabel (1994).

        `first_guess` applies the inverse Hessian that the pairs correct.
        """
        if not len(self.steps):
            return first_guess(gradient)
        weights = np.linalg.solve(self.products, self.steps @ gradient)
        guess = first_guess(gradient - weights @ self.changes)
        misfit = self.products.diagonal() * weights - self.changes @ guess
        return guess + np.linalg.solve(self.products.T, misfit) @ self.steps
