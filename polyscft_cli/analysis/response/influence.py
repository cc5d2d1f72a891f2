"""Where a wall matters most: how far the domains move when it is pushed out at one place. In Rg."""

import numpy as np

from polyscft_cli.analysis.response.derivatives import jacobian
from polyscft_cli.analysis.response.functionals import Functionals
from polyscft_cli.arrays import Floats
from polyscft_cli.geometry.extension import Extension
from polyscft_cli.run.response.linearization import Linearization

_SPACING, _MOST_PLACES = 0.5, {2: 40, 3: 24}
_HEIGHT, _TOLERANCE = 1e-4, 1e-2


def wall_influence(state: Linearization, functionals: Functionals) -> tuple[Floats, Floats]:
    """Places on the walls, and the greatest change of any measurement for a bump at each.

    That is per area, or in space per volume, which the bump adds to the container.
    """
    basis = state.model.discretization
    region, (places, normals, spacing) = basis.region, _places(basis.region.boundary().solid)
    variations, swept = [], []
    for place, normal in zip(places, normals, strict=True):
        is_radial = region.coordinates.is_radial
        extension = Extension(place[None], normal[None], region.cell, is_radial, spacing / 3)
        bump = extension.velocity(np.array([_HEIGHT]))
        variation = state.difference(state.model.spec, _HEIGHT, lambda x, u=bump: x + u(x))  # type: ignore[misc]
        variations.append(variation)
        swept.append(variation.volume)
    changes = jacobian(state, functionals, variations, _TOLERANCE)
    # A centre counts by the length of its shift.
    groups = np.unique(
        [f"{row.domain} {row.quantity}" for row in functionals.rows], return_inverse=True
    )[1]
    squares = np.zeros((groups.max() + 1, len(places)))
    np.add.at(squares, groups, (changes / swept) ** 2)
    return places, np.sqrt(squares.max(axis=0))


def _places(pieces: Floats) -> tuple[Floats, Floats, float]:
    """Points spread over segments or triangles, their normals, and the distance between them."""
    corners, rng = pieces.shape[1], np.random.default_rng(0)
    edges = pieces[:, 1:] - pieces[:, :1]
    sizes = np.sqrt(np.abs(np.linalg.det(edges @ edges.mT)))
    owners = rng.choice(len(pieces), 4000, p=sizes / sizes.sum())
    points = np.einsum("pc,pcd->pd", rng.dirichlet(np.ones(corners), len(owners)), pieces[owners])
    # Each next one is the farthest from those before it.
    chosen, gaps = [0], np.linalg.norm(points - points[0], axis=1)
    while len(chosen) < _MOST_PLACES[corners] and gaps.max() > _SPACING / 2:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
    normals = np.linalg.svd(edges[owners[chosen]])[2][:, -1]
    return points[chosen], normals, max(float(gaps.max()), _SPACING)
