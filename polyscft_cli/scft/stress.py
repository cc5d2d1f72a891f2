"""The stress ∂F/∂ln L_a: how F changes when the container is stretched along the axis a.

F is stationary in the fields, so these may be held fixed. A stretch then only scales that axis's
part of the Laplacian by 1/L², which gives (Tyler and Morse, 2003)

    ∂F/∂ln L_a = −2 Σ_blocks (φ_c/α_c) b² ∫ ⟨∂_a q ∂_a q†⟩ ds / Q_c.

The sum over the axes needs no integral along the contour. With K = −b²Δ + w, ⟨q† K q⟩ is the same
all along a block, so that a virial theorem holds:

    Σ_a ∂F/∂ln L_a = 2 Σ_i ⟨w_i φ_i⟩ − 2 Σ_blocks (φ_c/α_c) length ⟨q† K q⟩ / Q_c.
"""

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import CrystalSpace, Space
from polyscft_cli.scft.melt import Melt
from polyscft_cli.solvers.problem import Evaluation


def stress(melt: Melt, fields: Floats, shifts: Floats, tolerance: float) -> Floats:
    """For each axis. It holds only where the wall and external fields do not vary along it."""
    terms = []
    for block, fraction, left, right in melt.chains.block_products(fields, shifts, tolerance):
        # ∫ ⟨q q†⟩ ds is Q times the block's length.
        weight = np.vdot(left, melt.space.mass @ right)
        slopes = _stiffness_by_axis(melt.space, left, right)
        terms.append(-2 * fraction * block.diffusivity * slopes / weight)
    return np.sum(terms, axis=0)


def total_stress(melt: Melt, evaluation: Evaluation) -> float:
    """The sum over the axes, from the ends of the propagators.

    It holds for free chains on the exact contour.
    """
    space, specs, found = melt.space, melt.chains.graph.specs, evaluation.chains
    fields = melt.fields(evaluation.exchange, evaluation.pressure)
    total = float(np.vdot(fields, found.loads.sum(axis=0))) / space.volume
    for own, chains in melt.chains.counted(found.log_q):
        for *pair, copies in own.blocks:
            # At a free end q is 1, and the Laplacian magnifies no error of q†.
            leaving, arriving = sorted(pair, key=lambda index: len(specs[index].sources))
            block, sources, end = specs[leaving].block, specs[leaving].sources, found.ends[arriving]
            assert block is not None
            start = found.ends[sources[0]] if sources else space.one
            load = space.field_adjoint(start, end)
            rate = load @ fields[block.monomer]
            rate += block.diffusivity * end @ (space.stiffness @ start) if sources else 0
            total -= chains * copies * block.length * rate / (load @ space.one)
    return 2 * total


def _stiffness_by_axis(space: Space, left: Floats, right: Floats) -> Floats:
    """Σ ∫ ∂_a u ∂_a v over the rows u of `left` and v of `right`.

    The derivatives are projected into the space. The little that this loses of uᵀA v is shared out
    in proportion, so the sum over the axes is exact.
    """
    if isinstance(space, CrystalSpace):
        return space.stiffness_by_axis(left, right)
    pairs = zip(space.gradient_loads(left), space.gradient_loads(right), strict=True)
    parts = np.array([(ours * space.solve_mass(theirs)).sum(axis=1) for ours, theirs in pairs])
    shares = np.abs(parts).sum(axis=1) + 1e-300
    lost = np.vdot(left, space.stiffness @ right) - parts.sum()
    return parts.sum(axis=1) + lost * shares / shares.sum()
