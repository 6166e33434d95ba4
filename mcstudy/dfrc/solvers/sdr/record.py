"""The solver's account of its own work."""

from dataclasses import dataclass, field

LONGEST_TRACE = 1000


@dataclass
class Record:
    """Counts over a whole solve. Each rank gap is that of the last solved relaxation, or NaN."""

    outer_iterations: int = 0
    admm_iterations: int = 0
    sca_iterations: int = 0
    precoder_rank_gap: float = float("nan")
    selection_rank_gap: float = float("nan")
    inaccurate_solves: int = 0
    failed_solves: int = 0
    stop_reason: str = "iteration_limit"
    """"converged", "iteration_limit", "infeasible" or "solver_failure"."""
    failure: str = ""
    """Why a solve of the current outer iteration failed, if one did."""
    trace: list[float] = field(default_factory=list)

    def begin_outer_iteration(self) -> None:
        self.outer_iterations += 1
        self.failure = ""

    def settle(self) -> None:
        """The EE has stopped changing. That is convergence, unless a failed solve held it still."""
        self.stop_reason = self.failure or "converged"

    def log(self, relaxed_ee: float) -> None:
        """Add to the trace. Once it is full, its last entry follows the newest value."""
        del self.trace[LONGEST_TRACE - 1 :]
        self.trace.append(relaxed_ee)

    def details(self) -> dict[str, float | int | str]:
        return {name: value for name, value in vars(self).items() if name not in ("failure", "trace")}
