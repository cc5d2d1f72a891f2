"""The diffusion operator of each block: which blocks share one, and how accurate it must be.

The density of a grafted chain goes as 1/q† at its wall. If ln q† falls by f from its peak to
there, the errors of all its propagators grow by exp(f).
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.chemistry.propagators import BlockSpec, PropagatorGraph
from polyscft_cli.contour.protocols import ChainSpace, ContourSolver, DiffusionOperator

# Lanczos gets no closer than this to q, relative to its peak.
_TIGHTEST = 1e-14
EASY_FALL = 10.0
"""Lanczos follows a fall up to this well enough for any tolerance."""


class BlockOperators:
    def __init__(self, graph: PropagatorGraph, solver: ContourSolver) -> None:
        self._graph, self._is_exact = graph, solver.is_exact
        self.groups = _operator_groups([spec.block for spec in graph.specs])
        self.group_of = {block: i for i, group in enumerate(self.groups) for block in group}

    def make(
        self, space: ChainSpace, fields: Floats, shifts: Floats, tolerance: float, falls: Floats
    ) -> dict[BlockSpec, DiffusionOperator[Any]]:
        """Lanczos, or beyond its reach short pieces. `falls` holds f by `graph.species`."""
        operators: dict[BlockSpec, DiffusionOperator[Any]] = {}
        tolerances = dict.fromkeys(self.group_of, tolerance)
        for place in np.argsort(-falls)[: np.count_nonzero(falls)]:
            own, fall = self._graph.species[place], float(falls[place])
            needed = tolerance * math.exp(-fall)
            needs_pieces = needed < _TIGHTEST and fall > EASY_FALL and self._is_exact
            for block in filter(None, (self._graph.specs[i].block for i, *_ in own.blocks)):
                tolerances[block] = min(tolerances[block], max(needed, _TIGHTEST))
                if needs_pieces and block not in operators:
                    from polyscft_cli.contour.chebyshev import in_pieces

                    field, shift = fields[block.monomer], shifts[self.group_of[block]]
                    share = fall * block.length / own.length
                    operators[block] = in_pieces(
                        space, field, block.diffusivity, block.length, shift, share
                    )
        for group, shift in zip(self.groups, shifts, strict=True):
            if alike := [block for block in group if block not in operators]:
                first, tightest = alike[0], min(tolerances[block] for block in alike)
                length = math.sqrt(first.length * alike[-1].length)
                operator = space.diffusion_operator(
                    fields[first.monomer], first.diffusivity, length, shift, tightest
                )
                operators |= dict.fromkeys(alike, operator)
        return operators


def _operator_groups(blocks: list[BlockSpec | None]) -> list[list[BlockSpec]]:
    """Blocks, by length, of one monomer and similar lengths, which can share an operator."""
    by_kind: dict[tuple[int, float], list[list[BlockSpec]]] = defaultdict(list)
    for block in sorted(dict.fromkeys(filter(None, blocks)), key=lambda s: s.length):
        groups = by_kind[block.monomer, block.diffusivity]
        if not groups or block.length > 16 * groups[-1][0].length:
            groups.append([])
        groups[-1].append(block)
    return [group for kind in sorted(by_kind) for group in by_kind[kind]]
