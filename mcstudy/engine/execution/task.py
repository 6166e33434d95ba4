"""What a dask worker runs."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mcstudy.engine.definition.caller import Outcome
from mcstudy.engine.definition.layout import Indices
from mcstudy.engine.execution.pickling import serve_pools
from mcstudy.engine.execution.processes import die_with_parent
from mcstudy.engine.execution.shipping import Parcel
from mcstudy.errors import InputError

_THREAD_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM")
WORKER_ENVIRONMENT = {f"{pool}_THREADS": "1" for pool in _THREAD_POOLS} | {
    "PYTHONHASHSEED": "0",
    "PYTHONSAFEPATH": "1",
}
TASK_SECONDS = 1.0

Reply = Outcome | InputError | None
"""Solved cells, the reason why the run cannot go on, or None to ask for the parcel's content."""


@dataclass(frozen=True)
class Task:
    """A batch of cells. Those that do not fit its time are left for a later task."""

    parcel: Parcel
    draws: Indices
    index: Indices

    def solve(
        self, failed: Mapping[int, str] | None = None, before_cell: Callable[[], object] | None = None
    ) -> Reply:
        """Solve the batch in this process."""
        try:
            caller = self.parcel.open()
            if caller is None:
                return None
            budget_s = 1.5 * TASK_SECONDS
            return caller.solve(
                self.draws, self.index, budget_s=budget_s, failed=failed, before_cell=before_cell
            )
        except InputError as error:
            return error
        finally:
            sys.stdout.flush()


def solve_here(task: Task) -> Reply:
    """Solve in a worker of our own cluster."""
    die_with_parent()
    serve_pools()
    return task.solve()
