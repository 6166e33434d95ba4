"""What a run would do, estimated from a few cells solved in this process. Nothing is written."""

import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from mcstudy.engine.definition import limits, schema
from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.cell_warnings import Relay
from mcstudy.engine.definition.layout import Layout
from mcstudy.engine.definition.study import Definition
from mcstudy.engine.execution.workers import usable_cores
from mcstudy.engine.options import Options
from mcstudy.engine.progress import format_duration
from mcstudy.engine.provenance.fingerprint import fingerprint
from mcstudy.engine.provenance.header import header_of, plain
from mcstudy.engine.storage.resume import resume

_SAMPLE_SECONDS = 3.0
_SAMPLE_CELLS = 200


def describe_run(study: Definition, path: Path, options: Options) -> list[str]:
    """The grid, the size of the result and the time that the pending cells would take."""
    options.check(study.draws)
    caller, layout = study.checked_caller(), study.layout(options.draws(study.draws))
    skipped = 0 if caller.skipped is None else int(caller.skipped.sum()) * len(layout.draws)
    pending = layout.size - skipped
    if not options.restart:
        header = header_of(study, fingerprint(caller)[0], ())
        ledger = resume(
            path,
            layout,
            header,
            caller,
            accept_changes=options.accept_changes,
            quiet=True,
            read_only=True,
        )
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
        *(f"  {axis.name} ({len(axis.labels):,}, taken whole): {axis.brief()}" for axis in caller.whole),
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
