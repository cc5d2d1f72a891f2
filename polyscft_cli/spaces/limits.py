"""Refuse a container that is too small or too large, before anything large is allocated."""

from polyscft_cli.errors import UNIT_ADVICE, InputError, Length, Message
from polyscft_cli.machine import available_memory
from polyscft_cli.spaces.request import Request

MAX_UNKNOWNS = 20_000_000
_SMALLEST_EXTENT = 1e-3
_USUAL_SEGREGATION, _USUAL_EXTENT = 200, 30


def check_order(request: Request, highest: int) -> None:
    if request.order and request.order > highest:
        cause = f"must be between 1 and {highest} on these cells, but is {request.order}"
        raise InputError(cause, "Lower it, and use smaller cells instead.", key="space.order")


def check_extent(extent: float) -> None:
    if extent < _SMALLEST_EXTENT:
        raise InputError(
            Message("the domain is {} across, far smaller than one chain", Length(extent)),
            UNIT_ADVICE + f", such as {5 / extent:.0e}.",
            key="domain.scale",
        )


def _is_melt_at_fault(request: Request, extent: float) -> bool:
    """Whether the interfaces are further beyond the usual than the container's size is."""
    sharpness = (request.needs.segregation / _USUAL_SEGREGATION) ** 0.5
    return bool(sharpness > max(extent / _USUAL_EXTENT, 1))


def check_size(request: Request, unknowns: float, memory: float, extent: float) -> None:
    """`memory` is the expected peak in bytes, and `extent` the container's width in Rg."""
    if request.divisions:
        key, remedy = "domain.divisions", "Use fewer divisions."
    elif not isinstance(request.cell_size, float) and _is_melt_at_fault(request, extent):
        key = request.needs.segregation_key
        remedy = Message(
            "Interfaces would be about {} wide. chi_n is usually 10 to 100, and a "
            "segment length, which is relative, near 1.",
            Length(request.needs.segregation ** (-0.5), 2),
        )
    elif request.container.group:
        key = "crystal.cell"
        remedy = Message(
            "Its box is {} across. Use a smaller cell or a lower chi_n.", Length(extent)
        )
    else:
        key = "domain.cell_size" if isinstance(request.cell_size, float) else "domain.scale"
        remedy = Message(
            "The domain is {} across; if it is not meant so, set domain.scale. "
            "Otherwise raise domain.cell_size, or use a smaller domain or a lower "
            "chi_n.",
            Length(extent),
        )
    if not unknowns <= MAX_UNKNOWNS:
        cause = f"needs about {unknowns:.3g} unknowns, but the limit is {MAX_UNKNOWNS:,}"
        raise InputError(cause, remedy, key=key)
    if memory and memory > (available := available_memory()):
        raise InputError(
            f"{unknowns:.3g} unknowns need about {memory / 1e9:.1f} GB of memory, "
            f"but {available / 1e9:.1f} GB are available",
            remedy + " space.estimate_error: false lowers the need.",
            key=key,
        )
