"""The thresholds of the default field iteration. `make bench ONLY=thresholds` varies each."""

from polyscft_cli.frozen import frozen


@frozen
class Thresholds:
    """The length of a step is the largest change of a field, in kT per chain."""

    # The accuracy of evaluations
    error_per_residual: float = 5e-2
    """What is asked for. Evaluations turn out some thirty times better."""
    loosest_error: float = 1e-3
    """Looser ones spoil the secant pairs."""
    first_error: float = 1e-4
    """While no residual is known."""
    error_slack: float = 20.0
    """An evaluation is repeated if it is this many times too loose for the residual it finds."""

    # Lengths of steps
    longest_step: float = 4.0
    """Densities are exponential in the fields, so they cannot be predicted any further."""
    share_of_fields: float = 0.15
    """In strong fields the trust region may grow beyond that, to this share of them."""
    most_bend: float = 0.5
    """The second order of a displacement may add this share of the trust radius to a step."""
    short_step: float = 0.3
    """Over a shorter one the pattern keeps its elastic preconditioner. Its gradients also give the
    change of H better than H does, which is noisy, and not their integral on a stepped contour."""
    shortest_step: float = 1e-11
    """If even this is refused, round-off has been reached."""

    # The maximum over the pressure; see `pressure.py`
    pressure_depth: int = 10
    """The secant pairs that are kept. Strong segregation needs them."""
    most_pressure_steps: int = 30
    """Then the iteration reports back, so that a stall is noticed."""
    pressure_progress: float = 0.2
    """With no exchange fields, it does so once the residual has fallen by this factor."""
    most_imbalance: float = 0.5
    """Beyond this |Σφ − 1| the estimate of F means nothing, and the pattern is not moved."""
    runaway: float = 5.0
    """H has no maximum if it is convex along a step, and the residual has grown by this factor."""
    backtrack: float = 0.3
    """The factor that shortens a step which lowered H."""
    most_backtracks: int = 8
    """Then the step is 1e-4 of the first, and its direction is at fault."""

    # Nested L-BFGS; see `lbfgs.py`
    depth: int = 20
    """The secant pairs that are kept, which are most of a run's memory."""
    long_step: float = 3.0
    """Over a longer one the pattern changes, and the Hessian with it."""
    short_depth: int = 4
    """So the pairs then dwindle to this many."""
    overshoot: float = 2.0
    """A short step is refused if it ends on this many times its first slope, uphill."""
    settled_residual: float = 1e-3
    """Below this its secant pair still counts, or a bad direction would only ever be shortened."""
    trust_shrink: float = 0.4
    """The trust radius after a refused step, as a share of that step."""
    most_uphill: int = 3
    """A long step may raise F a little. After so many steps without progress that too shrinks the
    trust radius, or the steps could go round in a circle."""
    most_forcing: float = 1.0
    """No larger `forcing_term` is used. A micelle has soft modes of the pressure, whose error the
    preconditioner underrates, so a radial container takes a tenth of this."""
    least_forcing: float = 0.01
    """Each refused step halves the `forcing_term`, down to this."""
    forcing_growth: float = 0.1
    """Each accepted one raises it by this share, so that the pressure soon costs little again."""
    energy_margin: float = 1e-3
    """No step may end further above the best F, or a spike of the pressure would lose the state."""
    margin_per_square: float = 100.0
    """Times the squared residual, this adds the error of that best F."""
    patience: int = 150
    """So many steps without progress are a stall."""

    # Subspace steps; see `minimizer.py`
    near_residual: float = 1e-2
    """Above this the pattern is still forming."""
    quadratic_step: float = 1.0
    """H is nearly quadratic over this length."""
    wait: int = 3
    """So many nested steps must first have been shorter than that."""
    most_idle_steps: int = 12
    """After so many without progress, nested steps take over before `patience` runs out."""
    spike: float = 10.0
    """A step of the pressure that is this many times the exchange fields' does not follow them."""
    penalty: float = 50.0
    """κ. Φ is convex where F is, unless Q is this many times too small, as nearly at a corner."""
    subspace_depth: int = 12
    """The steps that are kept."""


DEFAULT = Thresholds()
OF_CRYSTALS = Thresholds(most_forcing=0.5, near_residual=0.0)
"""A crystal takes only nested steps. The spheres of a Frank-Kasper phase are held so weakly that an
error of the pressure outweighs the forces on them, and subspace steps then stand still."""
