"""Gaussian chains in given fields: partition functions and densities.

Along each block, the propagator q and its complement q† (which starts from the other side) obey
the modified diffusion equation ∂q/∂s = b²Δq - wq. Then Q = ⟨q(s) q†(L - s)⟩ at any s, and the
block adds (φ_c / α_c Q) ∫ q(r, s) q†(r, L - s) ds to the density of its monomer, where φ_c is the
volume fraction of the species and α_c its length. A disperse species sums ln Q and the densities
over its lengths, by their shares of the chains. `grafts.py` gives Q of a grafted one, and
`chemistry/ensemble.py` the amounts φ_c/α_c.

Propagators have all the symmetries of the fields, so they are found on one unknown of each orbit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.chemistry.ensemble import Ensemble
from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.chemistry.propagators import BlockSpec, PropagatorGraph, SpeciesPropagators
from polyscft_cli.contour.dense import DenseOperator
from polyscft_cli.contour.plain_lanczos import PlainLanczosOperator
from polyscft_cli.contour.protocols import (
    ChainSpace,
    ContourSolver,
    DiffusionOperator,
    Orbits,
    PropagationError,
    Propagator,
    orbits_of,
)
from polyscft_cli.scft.grafts import Grafts, OutOfReach
from polyscft_cli.scft.operators import EASY_FALL, BlockOperators
from polyscft_cli.solvers.problem import ChainStatistics

# A tolerance has room for a fall of ln q† to the wall that is this much beyond the expected one.
_SPARE_FALL, _LONGEST_FALL = 2.0, 400.0
_graph_of = lru_cache(maxsize=8)(PropagatorGraph)


class Chains:
    """`grafts` holds, by the number of each grafted species, the loads of its wall.

    See `Grafts` for `deltas`.
    """

    def __init__(
        self,
        space: ChainSpace,
        mixture: Mixture,
        solver: ContourSolver,
        grafts: Mapping[int, Floats] | None = None,
        extra_lengths: int = 0,
        deltas: Mapping[int, float] | None = None,
    ) -> None:
        self.space, self.mixture, self._solver = space, mixture, solver
        self.ensemble = Ensemble(mixture, extra_lengths)
        """The densities, the stress and H take each species' amount from here."""
        self.graph = _graph_of(mixture, extra_lengths)
        self.grafts = Grafts(space, mixture, grafts or {}, deltas)
        self._operators = BlockOperators(self.graph, solver)

    def _on(self, space: ChainSpace) -> "Chains":
        """The same chains, if none is grafted, in another space."""
        chains = copy(self)
        chains.space, chains.grafts = space, Grafts(space, self.mixture, {})
        return chains

    def _orbits(self, fields: Floats) -> Orbits | None:
        return None if self.grafts.loads else orbits_of(self.space, fields)

    def _propagators(
        self, fields: Floats, shifts: Floats | None, tolerance: float, ends: Floats | None = None
    ) -> "_Propagators":
        """With grafts the tolerance is relative to q† at the wall, which `ends` gives roughly."""
        if shifts is None or len(shifts) != len(self._operators.groups):
            shifts = np.full(len(self._operators.groups), np.inf)
        fields = fields + self.grafts.wall_pressure
        is_known = ends is not None and ends.shape == (len(self.graph.specs), self.space.size)
        falls, misses = self.falls(ends if is_known else None), 0
        while True:
            solved = _Propagators(self.space, self.graph, self._solver, self.grafts)
            solved.operators = self._operators.make(
                self.grafts.chain_space, fields, shifts, tolerance, falls
            )
            try:
                solved.solve_all()
            except OutOfReach:
                if (misses := misses + 1) > 2:
                    raise
                falls = np.minimum(2 * (falls + EASY_FALL), _LONGEST_FALL)
                continue
            if not self.grafts.loads:
                return solved
            found = self.falls(solved.ends)
            if (found <= falls + _SPARE_FALL).all():
                return solved
            falls = np.maximum(falls, found)

    def falls(self, ends: Floats | list[Floats] | None) -> Floats:
        """`Grafts.fall` for each of the graph's species, or 0."""
        falls = np.zeros(len(self.graph.species))
        for i, own in enumerate(self.graph.species):
            if own.graft is not None and ends is not None:
                arriving = ends[self.graph.specs[own.graft].sources[0]]
                falls[i] = min(self.grafts.fall(own.species, arriving), _LONGEST_FALL)
        return falls

    def _log_q(self, solved: "_Propagators") -> Floats:
        """Of each population."""
        log_q = np.zeros(len(self.ensemble.lengths))
        for own, (population, share) in zip(self.graph.species, self.ensemble.places, strict=True):
            if own.graft is not None:
                log_q[population] += share * solved.grafted_log_q[own.graft]
                continue
            # Every block gives Q. Their mean does not depend on how the chain is written down.
            for forward, opposite, copies in own.blocks:
                amount = share * copies * solved.block(forward).length
                log_q[population] += amount / own.length * solved.log_q(forward, opposite)
        return log_q

    def counted(self, log_q: Floats) -> Iterator[tuple[SpeciesPropagators, float]]:
        """Each length of each species, and how many of its chains there are per volume."""
        chains = self.ensemble.amounts(log_q).chains
        for own, (population, share) in zip(self.graph.species, self.ensemble.places, strict=True):
            yield own, share * chains[population]

    def block_products(
        self, fields: Floats, shifts: Floats | None, tolerance: float
    ) -> Iterator[tuple[BlockSpec, float, Floats, Floats]]:
        """Each distinct block, its share of the volume, and its `_Propagators.products`."""
        if orbits := self._orbits(fields):
            reduced = self._on(orbits.space).block_products(orbits.means(fields), shifts, tolerance)
            for block, fraction, left, right in reduced:
                yield block, fraction, orbits.expanded(left), orbits.expanded(right)
            return
        solved = self._propagators(fields, shifts, tolerance)
        for own, chains in self.counted(self._log_q(solved)):
            for forward, opposite, copies in own.blocks:
                block = solved.block(forward)
                yield block, chains * copies * block.length, *solved.products(forward, opposite)

    def solve(
        self, fields: Floats, shifts: Floats | None, tolerance: float, ends: Floats | None = None
    ) -> ChainStatistics:
        """`shifts` and `ends` are the `lowest_rates` and `ends` in similar fields, if known."""
        if orbits := self._orbits(fields):
            few = self._on(orbits.space).solve(orbits.means(fields), shifts, tolerance)
            loads = self.space.mass @ orbits.expanded(orbits.space.solve_mass(few.loads))
            densities, ends = orbits.expanded(few.densities), orbits.expanded(few.ends)
            return replace(few, loads=loads, densities=densities, ends=ends)
        solved = self._propagators(fields, shifts, tolerance, ends)
        lowest = np.full(len(self._operators.groups), np.inf)
        for index, propagator in solved.propagators.items():
            group = self._operators.group_of[solved.block(index)]
            lowest[group] = min(lowest[group], propagator.rates.min())

        log_q, loads = self._log_q(solved), np.zeros((len(self.mixture.species), *fields.shape))
        for own, chains in self.counted(log_q):
            for forward, opposite, copies in own.blocks:
                block, load = solved.block(forward), solved.integrate(forward, opposite)
                loads[own.species, block.monomer] += chains * copies * block.length * load
            if own.graft is not None:
                # It is a delta function, which would swamp any comparison of the ends.
                solved.ends[own.graft] = 0 * self.space.one
        densities = self.space.solve_mass(loads.sum(axis=0))
        is_exact = all(isinstance(each, DenseOperator) for each in solved.operators.values())
        return ChainStatistics(log_q, loads, densities, lowest, np.array(solved.ends), is_exact)

    def joint_densities(self, statistics: ChainStatistics) -> list[dict[int, Floats]]:
        """For each species, the number of each of its ends and junctions per volume."""
        space, ends = self.space, statistics.ends

        def density(first: int, second: int | None) -> Floats:
            load = space.field_adjoint(ends[first], space.one if second is None else ends[second])
            return space.solve_mass(load) * (space.volume / (load @ space.one))

        found: list[dict[int, Floats]] = [{} for _ in self.mixture.species]
        for own, chains in self.counted(statistics.log_q):
            sums = found[own.species]
            for joint, pair in own.joints.items():
                sums[joint] = sums.get(joint, 0) + chains * density(*pair)
        return found


class _Propagators:
    """All the propagators in one set of fields. The true q(L) is `ends` times exp(log scale)."""

    def __init__(
        self, space: ChainSpace, graph: PropagatorGraph, solver: ContourSolver, grafts: Grafts
    ) -> None:
        self._space, self._specs = space, graph.specs
        self._solver, self._grafts = solver, grafts
        self.grafted_log_q: dict[int, float] = {}
        self.operators: dict[BlockSpec, DiffusionOperator[Any]] = {}
        self.propagators: dict[int, Propagator[Any]] = {}
        self.ends = [space.one] * len(self._specs)
        self._log_scales = [0.0] * len(self._specs)

    def block(self, index: int) -> BlockSpec:
        block = self._specs[index].block
        assert block is not None
        return block

    def _start(self, index: int) -> tuple[Floats, float]:
        sources = self._specs[index].sources
        if not sources:
            return self._space.one, 0.0
        return self.ends[sources[0]], self._log_scales[sources[0]]

    def solve_all(self) -> None:
        """Those that do not lead to each other run side by side, if there are threads for that."""
        pools = {
            each.workspace.pool if isinstance(each, PlainLanczosOperator) else None
            for each in self.operators.values()
        }
        if len(pools) == 1 and (pool := pools.pop()):
            pool.run(self._solve, [self._needs(index) for index in range(len(self._specs))])
        else:
            for index in range(len(self._specs)):
                self._solve(index)

    def _needs(self, index: int) -> set[int]:
        """Those that lead to it, and the one that grows a basis which it shares."""
        spec = self._specs[index]
        return {*spec.sources, min(self._alike(index)) if spec.block else index} - {index}

    def _solve(self, index: int) -> None:
        space, spec = self._space, self._specs[index]
        if spec.grafted is not None:
            arriving, log_scale = self._start(index)
            self.ends[index], log_q = self._grafts.start(spec.grafted, arriving)
            self.grafted_log_q[index] = log_q + log_scale
            return
        if spec.block is None:
            load = space.field_adjoint(*(self.ends[source] for source in spec.sources))
            self.ends[index] = space.solve_mass(load)
            self._log_scales[index] = sum(self._log_scales[source] for source in spec.sources)
            return
        start, log_scale = self._start(index)
        block, operator = spec.block, self.operators[spec.block]
        if index not in self.propagators:
            alike = self._alike(index)
            if len(alike) > 1:
                lengths = [self.block(other).length for other in alike]
                found = operator.propagate_each(start, lengths, self._solver)
            else:
                found = [operator.propagate(start, block.length, block.chain, self._solver)]
            self.propagators.update(zip(alike, found, strict=True))
        propagator = self.propagators[index]
        self.ends[index] = propagator.end
        self._log_scales[index] = log_scale + propagator.log_growth

    def _alike(self, index: int) -> list[int]:
        """Those with this start and operator, the longest first. One Krylov basis serves them.

        So it is with the lengths of a disperse species.
        """
        return self._sharing[self._key(index)] if self._solver.is_exact else [index]

    def _key(self, index: int) -> tuple[int, tuple[int, ...]]:
        return id(self.operators[self.block(index)]), self._specs[index].sources

    @cached_property
    def _sharing(self) -> dict[tuple[int, tuple[int, ...]], list[int]]:
        along = [index for index, spec in enumerate(self._specs) if spec.block]
        groups = defaultdict(list)
        for index in sorted(along, key=lambda index: -self.block(index).length):
            groups[self._key(index)].append(index)
        return groups

    def products(self, forward: int, backward: int) -> tuple[Floats, Floats]:
        """Rows u and v with Σ u(r) v(r') = ∫ q(r) q†(r') ds along a block, up to a factor."""
        operator = self.operators[self.block(forward)]
        return operator.product_pairs(*self._overlapping(forward, backward))

    def _overlapping(
        self, forward: int, backward: int
    ) -> tuple[Propagator[Any], Propagator[Any], Floats]:
        ours, theirs, block = (
            self.propagators[forward],
            self.propagators[backward],
            self.block(forward),
        )
        operator = self.operators[block]
        overlap = self._solver.overlap(
            ours.rates, theirs.rates, operator.mean_field, block.length, block.chain
        )
        return ours, theirs, overlap

    def _fewer_modes_first(self, *pair: int) -> list[int]:
        return sorted(pair, key=lambda index: len(self.propagators[index].rates))

    def log_q(self, *pair: int) -> float:
        """From the two propagators of a block."""
        space, (forward, backward) = self._space, self._fewer_modes_first(*pair)
        start, start_log_scale = self._start(forward)
        start_load = space.weights if start is space.one else space.mass @ start
        weight = _positive(float(self.propagators[backward].end @ start_load) / space.volume)
        return math.log(weight) + start_log_scale + self._log_scales[backward]

    def integrate(self, *pair: int) -> Floats:
        """∫ t(·, q, q†) ds for the two propagators of a block, with the mean 1."""
        operator, in_turn = self.operators[self.block(pair[0])], self._fewer_modes_first(*pair)
        if isinstance(operator, PlainLanczosOperator):
            load = self._space.weights * operator.product(*self._overlapping(*in_turn))
        else:
            load = self._space.field_adjoint(*self.products(*in_turn))
        return load * (self._space.volume / _positive(float(load @ self._space.one)))


def _positive(weight: float) -> float:
    """A discrete propagator need not stay so."""
    if not weight > 0:
        raise PropagationError("the partition function is not positive")
    return weight
