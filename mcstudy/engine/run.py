"""One run: check, resume, solve what is pending, and publish the result. A dry run only estimates that."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from mcstudy.engine import precision
from mcstudy.engine.definition import limits, schema
from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.cell_warnings import Relay
from mcstudy.engine.definition.layout import Indices, Layout
from mcstudy.engine.definition.study import Definition
from mcstudy.engine.execution.batching import Dispatcher, EarlyStopError
from mcstudy.engine.execution.workers import Workers, usable_cores
from mcstudy.engine.options import Options
from mcstudy.engine.progress import Progress, format_duration, say
from mcstudy.engine.provenance.header import header_of, plain
from mcstudy.engine.storage import checkpoint, locks, paths
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.on_disk import holds_first_edition
from mcstudy.engine.storage.overview import explain_infeasible_points, failure_lines, lacking_lines
from mcstudy.engine.storage.result_reader import open_result
from mcstudy.engine.storage.resume import restart, resume
from mcstudy.engine.storage.tally import Counts

_SAMPLE_SECONDS = 3.0
_SAMPLE_CELLS = 200


def run_study(study: Definition, path: Path, options: Options, reports: Sequence[str] = ()) -> Counts:
    """Bring the result at `path` up to date with the study. `reports` are names to record in it."""
    start = time.monotonic()
    options.check(study.draws)
    run = _Run(study, path, options, reports)
    with locks.locked(path):
        with run.workers:
            if options.restart:
                run.workers.threads()  # A study that cannot run must not push the old result aside.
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
        self._header, modules = header_of(
            study, reports, with_first_edition=not options.restart and holds_first_edition(path)
        )
        cells = study.layout(range(1)).size * len(options.draws(options.max_draws or study.draws))
        count = min(int(options.workers or usable_cores()), cells)
        self.workers = Workers(self._caller, modules, count, options.scheduler, options.time_limit_s)

    def solve(self, draws: int, quota: Indices | None = None) -> Ledger:
        """Solve what is pending among the first `draws` draws, or among each grid point's `quota` of them."""
        options, layout = self._options, self._study.layout(self._options.draws(draws))
        ledger = resume(self._path, layout, self._header, self._caller, options, quota)
        self._header = ledger.header
        # A change may add the output.
        if options.precision is not None and not (options.accept_changes or options.accept_upgrade):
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
        self.workers.threads()
        checkpoint.write_plan(paths.checkpoint_folder(self._path), ledger.layout, ledger.header, ledger.quota)
        try:
            with Progress(total, total - pending, quiet=quiet) as progress:
                Dispatcher(ledger, self.workers, progress).run()
        except EarlyStopError:
            if not ledger.counts().pending:
                ledger.publish()
            raise


def describe_run(study: Definition, path: Path, options: Options) -> list[str]:
    """The grid, the size of the result and the time that the pending cells would take."""
    options.check(study.draws)
    if options.precision is not None:
        precision.check_targets(options.precision, None)
    caller, layout = study.checked_caller(), study.layout(options.draws(study.draws))
    skipped = 0 if caller.skipped is None else int(caller.skipped.sum()) * len(layout.draws)
    pending = layout.size - skipped
    if not options.restart:
        header, _ = header_of(study, with_first_edition=holds_first_edition(path))
        ledger = resume(path, layout, header, caller, options)
        pending = ledger.counts().pending + options.retry_failed * ledger.counts().failed
    caller.prepare()
    seconds, outputs, failures = _sample(caller, layout)
    study.check_size(outputs)
    workers, mean = int(options.workers or usable_cores()), sum(seconds) / len(seconds)
    size = limits.format_bytes(layout.size * schema.cell_bytes(outputs, layout.whole_shape))
    return [
        f"Study: {study.name}, seed {study.seed}",
        f"  draw ({len(layout.draws):,})",
        *(f"  {axis.name} ({len(axis.labels):,}): {axis.brief()}" for axis in caller.axes),
        *(f"  {axis.name} ({len(axis.labels):,}, vectorised): {axis.brief()}" for axis in caller.whole),
        *(f"  {name} = {plain(value)}" for name, value in study.fixed.items()),
        f"Cells: {layout.size:,}, of which {pending:,} are to be solved"
        + f" and {skipped:,} are skipped" * bool(skipped),
        f"File size: {size} before compression, at {path}",
        f"Estimated time: {format_duration(pending * mean / workers)} on {workers} workers, "
        f"from {len(seconds)} sample cells of {mean:.2g} s on average",
        *([f"{len(failures)} sample cells failed, the first with {failures[0]}"] if failures else []),
    ]


def _sample(caller: Caller, layout: Layout) -> tuple[list[float], schema.Schema | None, list[str]]:
    """The first cell pays for imports and caches, so its time is dropped if there are others."""
    seconds: list[float] = []
    outputs, failures, start = caller.schema, [], time.monotonic()
    repeats, relay = 1, Relay()
    with threadpool_limits(1):
        for cell in layout.sample(_SAMPLE_CELLS, caller.skipped).reshape(-1, 1):
            # A quick cell is repeated, since setting up a batch would outweigh it.
            outcome = caller.solve(*layout.split(cell.repeat(repeats)), budget_s=0.002)
            relay.show(outcome.warnings)
            seconds.append(outcome.seconds / len(outcome.block.draws))
            repeats = 100 if seconds[-1] < 0.002 and layout.size > 100 * _SAMPLE_CELLS else 1
            outputs = outputs or outcome.block.schema
            failures += list(outcome.block.messages.values())[:1]
            if time.monotonic() - start > _SAMPLE_SECONDS + min(seconds[0], _SAMPLE_SECONDS):
                break
    return seconds[1:] or seconds, outputs, failures
