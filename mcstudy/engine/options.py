"""How to run a study, checked before anything is touched."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

from mcstudy.engine.definition import limits
from mcstudy.engine.definition.limits import whole_number
from mcstudy.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

_MOST_WORKERS = 1024


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `mcstudy.Study.run`, which describes them."""

    workers: int | None = None
    scheduler: "str | Client | None" = None
    restart: bool = False
    accept_changes: bool = False
    accept_upgrade: bool = False
    retry_failed: bool = False
    time_limit_s: float | None = None
    share: tuple[int, int] | None = None
    precision: Mapping[str, float] | None = None
    max_draws: int | None = None
    per_point: bool = False
    quiet: bool = False
    dry_run: bool = False

    def check(self, draws: int) -> None:
        """Refuse values out of range, and options that contradict each other."""
        if self.workers is not None:
            whole_number("workers", self.workers, least=1, most=_MOST_WORKERS)
        if self.scheduler is not None:
            if not (self.scheduler if isinstance(self.scheduler, str) else hasattr(self.scheduler, "submit")):
                raise InputError(f"scheduler must be an address or a dask Client, not {self.scheduler!r}.")
            if self.workers is not None:
                raise InputError("Give workers or a scheduler, not both: a scheduler brings its own workers.")
        if self.restart and (self.accept_changes or self.accept_upgrade):
            raise InputError(
                "Choose one: restart sets the finished cells aside, and accepting changes keeps them."
            )
        limit = self.time_limit_s
        if limit is not None and not (isinstance(limit, Real) and 0 < limit < 1e9):
            raise InputError(f"The time limit must be a positive number of seconds, not {limit!r}.")
        if (self.precision is None) != (self.max_draws is None):
            raise InputError("--precision and --max-draws (precision=, max_draws=) must be given together.")
        if self.per_point and self.precision is None:
            raise InputError("--per-point (per_point=True) needs --precision and --max-draws.")
        if self.precision is not None:
            whole_number("max_draws", self.max_draws, least=draws, most=limits.DRAWS)
            if self.share is not None:
                raise InputError("A share cannot stop on precision: it sees only some of the draws.")
        self.draws(draws)

    def draws(self, count: int) -> range:
        """The draws of this run. Share i of n takes every n-th draw, from draw i - 1."""
        if self.share is None:
            return range(count)
        if not isinstance(self.share, tuple | list) or len(self.share) != 2:
            raise InputError(f"share must be a pair such as (2, 8), not {self.share!r}.")
        shares = whole_number(f"The number of shares of {count} draws", self.share[1], least=1, most=count)
        return range(whole_number("The share", self.share[0], least=1, most=shares) - 1, count, shares)
