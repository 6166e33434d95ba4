"""Solve the planned studies in a work folder, and publish each as it finishes."""

from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from docs.regeneration import packing, plan
from mcstudy import Study
from mcstudy.engine.execution.cluster import local_client
from mcstudy.engine.storage.resume import restart
from mcstudy.status import FAILED


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Where to solve and publish, and the command's options."""

    work: Path
    published: Path
    draws: int | None
    sdr_draws: int | None
    workers: int | None
    restart: bool
    accept_changes: bool
    quick: bool


def solve_and_publish(names: Collection[str], settings: Settings) -> int:
    """Bring the published files `names` up to date. Return the number of failed cells."""
    wanted = {*names, *["runtime"] * ("convergence" in names)}
    entries = [
        entry for entry in plan.ENTRIES if entry.name in wanted and (entry.is_quick or not settings.quick)
    ]
    studies = [_study(entry, settings) for entry in entries]
    if settings.restart:
        _set_aside(entries, settings.work)
    failed = 0
    # Starting workers for each study would be most of the quick mode's time.
    with local_client(settings.workers or 1) if settings.quick else nullcontext() as client:
        where: dict[str, Any] = {"scheduler": client} if client else {"workers": settings.workers}
        for number, (entry, study) in enumerate(zip(entries, studies, strict=True), 1):
            print(f"[{number}/{len(entries)}] {entry.name}, {study.draws} draws", flush=True)
            path = settings.work / f"{entry.name}.nc"
            ds = study.run(path, accept_changes=settings.accept_changes, report=False, **where)
            failed += _publish(ds.sel(draw=range(study.draws)).load(), entry, settings)
    return failed


def _publish(ds: xr.Dataset, entry: plan.Entry, settings: Settings) -> int:
    if entry.name == "convergence":
        ds = with_four_bits(ds, xr.load_dataset(settings.work / "runtime.nc"))
    path = settings.published / f"{entry.name}.nc"
    packing.publish(packing.without(ds, entry.unpublished), path, entry.report)
    return int((ds["status"] == FAILED).sum())


def _set_aside(entries: list[plan.Entry], work: Path) -> None:
    """Move all old work away at once, so that an interrupted restart continues without meeting any."""
    for entry in entries:
        restart(work / f"{entry.name}.nc", quiet=False)


def _study(entry: plan.Entry, settings: Settings) -> Study:
    return plan.study(
        entry, draws=settings.sdr_draws if entry.uses_sdr else settings.draws, quick=settings.quick
    )


def with_four_bits(convergence: xr.Dataset, runtime: xr.Dataset) -> xr.Dataset:
    """`convergence`, solved for 8 bits, with the 4-bit cells that the runtime study has already solved."""
    labels = {"solver": "sdr", "csit_error": 0.2, "draw": convergence["draw"].values}
    borrowed = runtime.sel(labels, drop=True).expand_dims(bits=[4], axis=2)
    halves = [half.drop_vars("failure", errors="ignore") for half in (borrowed, convergence)]
    joined = xr.concat(halves, "bits", join="exact").transpose(*convergence["status"].dims, ...)
    joined["bits"].attrs = convergence["bits"].attrs
    return joined.drop_attrs(deep=False).assign_attrs(
        convergence.attrs,
        comment="The cells with bits = 4 are copied from runtime.nc, which solves them too.",
    )
