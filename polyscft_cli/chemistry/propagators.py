"""The propagators that a mixture needs, and the initial condition of each.

A propagator q(r, s) runs along one block in one direction. It starts from 1 at a free end, and at a
junction from the product of the propagators that arrive there. Equal arms share their propagators.
A disperse species has those of each of its lengths.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from polyscft_cli.chemistry.dispersity import components
from polyscft_cli.chemistry.mixture import Mixture, Species
from polyscft_cli.frozen import frozen


class BlockSpec(NamedTuple):
    """The coefficients of ∂q/∂s = diffusivity Δq − w[monomer] q, for 0 ≤ s ≤ length."""

    monomer: int
    diffusivity: float
    length: float
    chain: float
    """The length of the whole species, or its mean."""


@frozen
class PropagatorSpec:
    """q along `block`, from q(0) = the end of the propagator `sources[0]`, or 1 without a source.

    Without a block it stands for the product of the ends of two sources, at a junction; or for
    q(0) at a grafted end, which follows from the q† of its one source.
    """

    sources: tuple[int, ...]
    block: BlockSpec | None = None
    grafted: int | None = None
    """At a grafted end, the number of the species."""


@frozen
class SpeciesPropagators:
    """Those of a uniform species, or of one length of a disperse one."""

    species: int
    share: float
    """Of the chains of that species."""
    length: float
    blocks: tuple[tuple[int, int, int], ...]
    """For each distinct block: the indices of q and q†, and the number of such blocks."""
    joints: dict[int, tuple[int, int | None]]
    """For each joint, the indices of q and q† (None at a free end); its density is ∝ q q†."""
    graft: int | None
    """The index of the start at the grafted end, which is not among the `joints`."""


class PropagatorGraph:
    """`specs` lists every propagator after its sources, which is the order of solving."""

    def __init__(self, mixture: Mixture, extra_lengths: int = 0) -> None:
        self._index: dict[PropagatorSpec, int] = {}
        self.species = [
            self._add_species(mixture, number, share, uniform)
            for number, species in enumerate(mixture.species)
            for share, uniform in components(species, mixture.length_count, extra_lengths)
        ]
        self.specs = list(self._index)

    def _add(self, spec: PropagatorSpec) -> int:
        return self._index.setdefault(spec, len(self._index))

    def _add_species(
        self, mixture: Mixture, number: int, share: float, species: Species
    ) -> SpeciesPropagators:
        arms, chain = _arms_by_joint(species), mixture.species[number].length
        tied = species.graft.joint if species.graft else None
        along: dict[tuple[int, int], int] = {}

        def other_end(block: int, joint: int) -> int:
            return sum(species.blocks[block].joints) - joint

        def meeting(joint: int, blocks: list[int]) -> int | None:
            """The product of the propagators that reach `joint` along `blocks`, in that order."""
            product = None
            for block in blocks:
                arrival = along[block, other_end(block, joint)]
                pair = () if product is None else tuple(sorted((product, arrival)))
                product = self._add(PropagatorSpec(pair)) if pair else arrival
            return product

        def leaving(block: int, joint: int) -> int | None:
            if joint == tied:
                arrival = along[block, other_end(block, joint)]
                return self._add(PropagatorSpec((arrival,), grafted=number))
            # The discrete product is not associative. Meeting from both ends of the list of arms
            # uses one tree of three-arm joints in every direction, which keeps gradients exact.
            place = arms[joint].index(block)
            sides = (meeting(joint, arms[joint][:place]), meeting(joint, arms[joint][:place:-1]))
            found = tuple(sorted(side for side in sides if side is not None))
            return self._add(PropagatorSpec(found)) if len(found) == 2 else next(iter(found), None)

        for block, joint in _upstream_first(species, arms):
            monomer, source = species.blocks[block].monomer, leaving(block, joint)
            diffusivity = 0 if species.is_solvent else mixture.segment_lengths[monomer] ** 2
            spec = BlockSpec(monomer, diffusivity, species.blocks[block].length, chain)
            along[block, joint] = self._add(
                PropagatorSpec(() if source is None else (source,), spec)
            )

        pairs = Counter(
            tuple(sorted(along[index, joint] for joint in block.joints))
            for index, block in enumerate(species.blocks)
        )
        joints = {
            joint: (along[blocks[0], other_end(blocks[0], joint)], leaving(blocks[0], joint))
            for joint, blocks in sorted(arms.items())
        }
        graft = None if tied is None else joints.pop(tied)[1]
        distinct = tuple((a, b, count) for (a, b), count in pairs.items())
        return SpeciesPropagators(number, share, species.length, distinct, joints, graft)


def _arms_by_joint(species: Species) -> dict[int, list[int]]:
    """The blocks at each joint, sorted by the length of chain beyond them.

    That order does not change when a block is written as two shorter ones.
    """
    arms = defaultdict(list)
    for index, block in enumerate(species.blocks):
        for joint in block.joints:
            arms[joint].append(index)
    beyond: dict[tuple[int, int], float] = {}
    for index, joint in _upstream_first(species, arms):
        block = species.blocks[index]
        upstream = sum(beyond[other, joint] for other in arms[joint] if other != index)
        beyond[index, sum(block.joints) - joint] = block.length + upstream
    return {
        joint: [block for _, block in sorted((round(beyond[b, joint], 9), b) for b in blocks)]
        for joint, blocks in arms.items()
    }


def _upstream_first(species: Species, arms: dict[int, list[int]]) -> list[tuple[int, int]]:
    """Every (block, starting joint), listed after the other blocks that arrive at that joint."""
    root = species.graft.joint if species.graft else species.blocks[0].joints[0]
    outward = [(block, root) for block in arms[root]]
    inward = []
    for block, joint in outward:
        far = sum(species.blocks[block].joints) - joint
        inward.append((block, far))
        outward.extend((other, far) for other in arms[far] if other != block)
    return inward[::-1] + outward
