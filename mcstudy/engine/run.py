"""One run: check, resume, solve what is pending, and publish the result."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mcstudy.engine import checkpoint, files, precision
from mcstudy.engine.dispatch import Dispatcher, EarlyStopError
from mcstudy.engine.fingerprint import fingerprint
from mcstudy.engine.header import header_of
from mcstudy.engine.options import Options
from mcstudy.engine.parcel import Parcel, pack
from mcstudy.engine.progress import Progress, format_duration, say
from mcstudy.engine.resume import restart, resume
from mcstudy.engine.status import failure_lines
from mcstudy.engine.store import Counts, Store
from mcstudy.engine.study import Study
from mcstudy.engine.workers import Workers, usable_cores


def run_study(study: Study, path: Path, options: Options, reports: Sequence[str] = ()) -> Counts:
    """Bring the result at `path` up to date with the study. `reports` are names to record in it."""
    start = time.monotonic()
    options.check(study.draws)
    run = _Run(study, path, options, reports)
    with files.locked(path):
        with run.workers:
            if options.restart:
                run.workers.start()  # A study that cannot run must not push the old result aside.
                restart(path, quiet=options.quiet)
            store = run.solve(study.draws, retry_failed=options.retry_failed)
            if options.precision is not None:
                store = run.refine(store)
        store.publish()
    counts = store.counts()
    say(f"{path}: {counts} ({format_duration(time.monotonic() - start)}).", quiet=options.quiet)
    for line in failure_lines(store):
        say(line, quiet=options.quiet)
    return counts


class _Run:
    def __init__(self, study: Study, path: Path, options: Options, reports: Sequence[str]) -> None:
        self._study, self._path, self._options = study, path, options
        self._job = study.replace(draws=options.max_draws)._checked_job()
        if options.precision is not None:
            precision.check_targets(options.precision, self._job.schema)
        parts, self._modules = fingerprint(self._job)
        self._header = header_of(study, parts, reports)
        cells = study._layout(range(1)).size * len(options.draws(options.max_draws or study.draws))
        self.workers = Workers(
            self._parcel,
            count=min(int(options.workers or usable_cores()), cells),
            scheduler=options.scheduler,
            time_limit_s=options.time_limit_s,
            code=study._declaration.code,
        )

    def solve(self, draws: int, *, retry_failed: bool = False) -> Store:
        """Solve what is pending among the first `draws` draws."""
        options, layout = self._options, self._study._layout(self._options.draws(draws))
        store = resume(
            self._path,
            layout,
            self._header,
            self._job.schema,
            accept_changes=options.accept_changes,
            quiet=options.quiet,
        )
        self._header = store.header
        if options.precision is not None:
            precision.check_targets(options.precision, store.outputs)
        if retry_failed:
            store.retry_failed()
        if pending := store.counts().pending:
            self._dispatch(store, pending)
        return store

    def refine(self, store: Store) -> Store:
        """Add rounds of draws. They depend on the values alone, so a resumed run ends at the same one."""
        targets, most, quiet = (
            self._options.precision or {},
            int(self._options.max_draws or 0),
            self._options.quiet,
        )
        precision.check_targets(targets, store.outputs)
        while store.outputs is not None:
            draws, widths = len(store.layout.draws), precision.measure(store, targets)
            met = f"{widths.intervals - widths.missed:,} of {widths.intervals:,} intervals are narrow enough"
            if not widths.missed or draws >= most:
                reached = widths.intervals > 0 and not widths.missed
                say(f"Precision {'' if reached else 'not '}reached at {draws:,} draws: {met}.", quiet=quiet)
                record = {
                    "targets": {name: float(width) for name, width in targets.items()},
                    "reached": reached,
                }
                store.header = replace(
                    store.header, attrs=store.header.attrs | {"precision": json.dumps(record)}
                )
                break
            say(f"At {draws:,} draws, {met}.", quiet=quiet)
            store = self.solve(
                precision.next_draws(draws, widths, most), retry_failed=self._options.retry_failed
            )
        store.is_published = False
        return store

    def _dispatch(self, store: Store, pending: int) -> None:
        total, quiet = store.layout.size, self._options.quiet
        earlier = f"; {total - pending:,} more are already finished" if pending < total else ""
        say(f"{self._study._name}: {pending:,} cells to solve{earlier}.", quiet=quiet)
        self.workers.start()
        checkpoint.write_plan(files.checkpoint_folder(self._path), store.layout, store.header)
        try:
            with Progress(total, total - pending, quiet=quiet) as progress:
                Dispatcher(store, self.workers, progress).run()
        except EarlyStopError:
            if not store.counts().pending:
                store.publish()
            raise

    def _parcel(self) -> Parcel:
        parcel = pack(self._job, self._modules)
        self._study._prepare()
        return parcel
