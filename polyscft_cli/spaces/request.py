"""What the layers above tell a discretisation: the user's choices, and what the melt needs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import field

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.container import Container
from polyscft_cli.machine import Hardware
from polyscft_cli.spaces.piecewise import PiecewiseField
from polyscft_cli.spaces.region import Region


@frozen
class Options:
    """Choices that leave the meaning of the unknowns alone, so they are not stored with them."""

    stabilization: str = "scaled"
    field_form: str = "symmetric"
    threads: int = 1
    gpu: bool = False

    @property
    def hardware(self) -> Hardware:
        return Hardware(self.threads, self.gpu)


@frozen
class Needs:
    """What sets the resolution and the memory of a melt."""

    segregation: float
    """χN beyond the onset of order; see `scft.segregation`."""
    wall_ranges: Mapping[str, float] = field(default_factory=dict)
    """The range of the field of each wall that has one."""
    monomers: int = 2
    blocks: int = 2
    estimates_error: bool = True
    """If so, a richer space is held in memory beside the first."""
    grafts: Mapping[str, float] = field(default_factory=dict)
    """For each wall with grafts, their number per volume of the melt, in reference chains."""
    segregation_key: str = "polymer.chi_n"
    """The key that does most to raise `segregation`, for messages."""
    applied_field: Callable[[Region], PiecewiseField] | None = field(default=None, compare=False)
    """Makes the wall and external fields, if they may jump or have thin features."""


@frozen
class Request:
    """The first discretisation of a run. What is None is chosen to suit the melt."""

    container: Container
    needs: Needs
    options: Options = Options()
    method: str | None = None
    order: int | None = None
    cells: str | None = None
    cell_size: float | str | None = None
    divisions: tuple[int, ...] | None = None
    is_adaptive: bool = False
    tolerance: float | None = None
    """The error of F that an adaptive run is to reach, with at most `most_unknowns`."""
    most_unknowns: float = math.inf
    marking_keys: tuple[str, ...] = ()
    """The keys that were given to choose the cells which an adaptive run splits."""


@frozen(eq=False)
class Refinement:
    """How to choose the next discretisation of an adaptive run."""

    fits: Callable[..., bool]
    """Whether a candidate discretisation stays within the limits on unknowns and memory."""
    errors: Floats | None = None
    """The estimated error of F, split as `Refinable.error_shares` splits it."""
    target: float | None = None
    """What those errors should sum to."""
    steepness: Floats | None = None
    """`Refinable.steepness`, if cells are marked by it in place of the errors."""
    marking: str | None = None
    theta: float | None = None
    may_raise_order: bool = False
    everywhere: bool = False
    """The iteration has stalled, so every cell is suspect."""
