"""What a run would do, estimated from a few cells solved in this process. Nothing is written."""

import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from mcstudy.engine import limits, schema
from mcstudy.engine.fingerprint import fingerprint
from mcstudy.engine.header import header_of, plain
from mcstudy.engine.job import Job
from mcstudy.engine.layout import Layout, spread
from mcstudy.engine.options import Options
from mcstudy.engine.progress import format_duration
from mcstudy.engine.resume import resume
from mcstudy.engine.study import Study
from mcstudy.engine.workers import usable_cores

_SAMPLE_SECONDS = 3.0
_SAMPLE_CELLS = 200


def dry_run(study: Study, path: Path, options: Options) -> list[str]:
    """The grid, the size of the result and the time that the pending cells would take."""
    options.check(study.draws)
    job, layout = study._checked_job(), study._layout(options.draws(study.draws))
    pending = layout.size
    if not options.restart:
        header = header_of(study, fingerprint(job)[0], ())
        store = resume(
            path,
            layout,
            header,
            job.schema,
            accept_changes=options.accept_changes,
            quiet=True,
            read_only=True,
        )
        pending = store.counts().pending + options.retry_failed * store.counts().failed
    study._prepare()
    seconds, outputs, failures = _sample(job, layout)
    study._check_size(outputs)
    workers, mean = int(options.workers or usable_cores()), sum(seconds) / len(seconds)
    size = limits.format_bytes(layout.size * schema.cell_bytes(outputs, layout.whole_shape))
    return [
        f"Study: {study._name}, seed {study.seed}",
        f"  draw ({len(layout.draws):,})",
        *(f"  {axis.name} ({len(axis.labels):,}): {axis.brief()}" for axis in job.axes),
        *(f"  {axis.name} ({len(axis.labels):,}, taken whole): {axis.brief()}" for axis in job.whole),
        *(f"  {name} = {plain(value)}" for name, value in study.fixed.items()),
        f"Cells: {layout.size:,}, of which {pending:,} are to be solved",
        f"File size: {size} before compression, at {path}",
        f"Estimated time: {format_duration(pending * mean / workers)} on {workers} workers, "
        f"from {len(seconds)} sample cells of {mean:.2g} s on average",
        *([f"{len(failures)} sample cells failed, the first with {failures[0]}"] if failures else []),
    ]


def _sample(job: Job, layout: Layout) -> tuple[list[float], schema.Schema | None, list[str]]:
    """The first cell pays for imports and caches, so its time is dropped if there are others."""
    seconds: list[float] = []
    outputs, failures, start = job.schema, [], time.monotonic()
    repeats = 1
    with threadpool_limits(1):
        for cell in spread(layout.shape, _SAMPLE_CELLS).reshape(-1, 1):
            # A quick cell is repeated, since setting up a batch would outweigh it.
            outcome = job.solve(*layout.split(cell.repeat(repeats)), budget_s=0.002)
            seconds.append(outcome.seconds / len(outcome.block.draws))
            repeats = 100 if seconds[-1] < 0.002 and layout.size > 100 * _SAMPLE_CELLS else 1
            outputs = outputs or outcome.block.schema
            failures += list(outcome.block.messages.values())[:1]
            if time.monotonic() - start > _SAMPLE_SECONDS + min(seconds[0], _SAMPLE_SECONDS):
                break
    return seconds[1:] or seconds, outputs, failures
