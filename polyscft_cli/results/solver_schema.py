"""The state of the field iteration, as checkpoints hold it. The stored names never change."""

from polyscft_cli.arrays import Record
from polyscft_cli.results.schema import Choice, Entry, Schema
from polyscft_cli.solvers.lbfgs_history import LbfgsHistory
from polyscft_cli.solvers.problem import ChainStatistics, Evaluation
from polyscft_cli.solvers.state import Failure, PressureCorrection, QuasiNewtonHistory, SolverState
from polyscft_cli.solvers.subspace import Subspace

_CHAINS = Schema(
    ChainStatistics, ["log_q", "loads", "lowest_rates", "ends", "densities"], optional=["is_exact"]
)


class _ChainsIfAny:
    """Fields without a free energy have an empty group."""

    def pack(self, value: ChainStatistics | None) -> Record:
        return _CHAINS.pack(value) if value else {}

    def unpack(self, stored: Record, place: str) -> ChainStatistics | None:
        return _CHAINS.unpack(stored, place) if stored else None


_EVALUATION = Schema(
    Evaluation,
    ["energy", "residual", "imbalance"],
    outer="exchange",
    inner="pressure",
    outer_gradient="exchange_gradient",
    inner_gradient="pressure_gradient",
    details=Entry("details", _ChainsIfAny()),
)
_LBFGS = Schema(LbfgsHistory, ["steps", "changes", "products"])
_HISTORY = Schema(
    QuasiNewtonHistory, outer=Entry("exchange", _LBFGS), inner=Entry("pressure", _LBFGS)
)
_CORRECTION = Schema(
    PressureCorrection,
    ["step", "gain"],
    gradient="forces",
    size="squared_norm",
    base=Entry("base", _EVALUATION),
)
_SUBSPACE = Schema(Subspace, ["steps", "changes", "pressure_changes", "hessian"])
SOLVER_STATE = Schema(
    SolverState,
    ["best_residual", "best_energy", "idle_steps", "cause"],
    optional=["relaxation", "best", "nested_steps_left", "subspace"],
    point=Entry("evaluation", _EVALUATION),
    memory=Entry("history", _HISTORY),
    relaxation=Entry("correction", _CORRECTION),
    radius="trust_radius",
    looseness="forcing_term",
    best=Entry("best", _EVALUATION),
    failure=Entry("failure", Choice(Failure)),
    subspace=Entry("subspace", _SUBSPACE),
)
