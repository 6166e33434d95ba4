"""One run: check, resume, solve what is pending, and publish the result."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcstudy.engine import precision
from mcstudy.engine.definition.layout import Indices
from mcstudy.engine.definition.study import Definition
from mcstudy.engine.execution.batching import Dispatcher, EarlyStopError
from mcstudy.engine.execution.shipping import Parcel, pack
from mcstudy.engine.execution.workers import Workers, usable_cores
from mcstudy.engine.options import Options
from mcstudy.engine.progress import Progress, format_duration, say
from mcstudy.engine.provenance.fingerprint import fingerprint
from mcstudy.engine.provenance.header import header_of
from mcstudy.engine.storage import checkpoint, locks, paths
from mcstudy.engine.storage.feasibility import explain_infeasible_points
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.overview import failure_lines, lacking_lines
from mcstudy.engine.storage.result_reader import open_result
from mcstudy.engine.storage.resume import restart, resume
from mcstudy.engine.storage.tally import Counts


def run_study(study: Definition, path: Path, options: Options, reports: Sequence[str] = ()) -> Counts:
    """Bring the result at `path` up to date with the study. `reports` are names to record in it."""
    start = time.monotonic()
    options.check(study.draws)
    run = _Run(study, path, options, reports)
    with locks.locked(path):
        with run.workers:
            if options.restart:
                run.workers.start()  # A study that cannot run must not push the old result aside.
                restart(path, quiet=options.quiet)
            ledger = run.solve(study.draws)
            if options.precision is not None:
                ledger = run.refine(ledger)
        ledger.publish()
    counts = ledger.counts()
    say(f"{path}: {counts} ({format_duration(time.monotonic() - start)}).", quiet=options.quiet)
    for line in (*lacking_lines(ledger), *failure_lines(ledger)):
        say(line, quiet=options.quiet)
    if "violations" in (ledger.outputs or ()):
        explain_infeasible_points(open_result(path), quiet=options.quiet)
    return counts


class _Run:
    def __init__(self, study: Definition, path: Path, options: Options, reports: Sequence[str]) -> None:
        self._study, self._path, self._options = study, path, options
        self._caller = study.replace(draws=options.max_draws).checked_caller()
        if options.precision is not None:
            precision.check_targets(options.precision, self._caller.schema)
        parts, self._modules = fingerprint(self._caller)
        self._header = header_of(study, parts, reports)
        cells = study.layout(range(1)).size * len(options.draws(options.max_draws or study.draws))
        self.workers = Workers(
            self._parcel,
            count=min(int(options.workers or usable_cores()), cells),
            scheduler=options.scheduler,
            time_limit_s=options.time_limit_s,
            code=study.declaration.code,
        )

    def solve(self, draws: int, quota: Indices | None = None) -> Ledger:
        """Solve what is pending among the first `draws` draws, or among each grid point's `quota` of them."""
        options, layout = self._options, self._study.layout(self._options.draws(draws))
        ledger = resume(
            self._path,
            layout,
            self._header,
            self._caller,
            accept_changes=options.accept_changes,
            quiet=options.quiet,
            quota=quota,
        )
        self._header = ledger.header
        if options.precision is not None and not options.accept_changes:  # A change may add the output.
            precision.check_targets(options.precision, ledger.outputs)
        if options.retry_failed:
            ledger.retry_failed()
        if ledger.counts().pending:
            self._dispatch(ledger)
        return ledger

    def refine(self, ledger: Ledger) -> Ledger:
        """Add rounds of draws. They depend on the values alone, so a resumed run ends at the same one."""
        options, targets = self._options, self._options.precision or {}
        precision.check_targets(targets, ledger.outputs)
        quota = np.full(ledger.layout.shape[1:], self._study.draws) if ledger.quota is None else ledger.quota
        while ledger.outputs is not None:
            widths = precision.measure(ledger, targets)
            more = precision.next_quota(
                quota, widths, int(options.max_draws or 0), per_point=options.per_point
            )
            taken = " to ".join(f"{draws:,}" for draws in sorted({quota[quota > 0].min(), quota.max()}))
            if (more == quota).all():
                reached = widths.intervals > 0 and not widths.missed
                say(
                    f"Precision {'' if reached else 'not '}reached at {taken} draws: {widths}.",
                    quiet=options.quiet,
                )
                record = {
                    "targets": {name: float(width) for name, width in targets.items()},
                    "reached": reached,
                }
                attrs = {"precision": json.dumps(record | ({"per_point": True} if options.per_point else {}))}
                ledger.header = replace(ledger.header, attrs=ledger.header.attrs | attrs)
                break
            say(f"At {taken} draws, {widths}.", quiet=options.quiet)
            ledger, quota = self.solve(int(more.max()), more), more
        ledger.is_published = False
        return ledger

    def _dispatch(self, ledger: Ledger) -> None:
        counts, quiet = ledger.counts(), self._options.quiet
        pending, total = counts.pending, counts.done + counts.failed + counts.pending
        earlier = f"; {total - pending:,} more are already finished" if pending < total else ""
        say(f"{self._study.name}: {pending:,} cells to solve{earlier}.", quiet=quiet)
        self.workers.start()
        checkpoint.write_plan(paths.checkpoint_folder(self._path), ledger.layout, ledger.header, ledger.quota)
        try:
            with Progress(total, total - pending, quiet=quiet) as progress:
                Dispatcher(ledger, self.workers, progress).run()
        except EarlyStopError:
            if not ledger.counts().pending:
                ledger.publish()
            raise

    def _parcel(self) -> Parcel:
        parcel = pack(self._caller, self._modules)
        self._caller.prepare()
        return parcel
