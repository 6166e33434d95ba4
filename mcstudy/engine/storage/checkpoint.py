"""Checkpoints: one `.npz` file for each block, and a plan that says what the run is aiming at."""

import io
import json
import uuid
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import schema
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Indices, Layout
from mcstudy.engine.provenance.fingerprint import Fingerprint
from mcstudy.engine.provenance.header import Header
from mcstudy.engine.provenance.staleness import History
from mcstudy.engine.storage.paths import FORMAT_VERSION, check_version, replacing
from mcstudy.errors import InputError

PLAN = "plan.json"
_UNREADABLE = (
    OSError,
    EOFError,
    ValueError,
    KeyError,
    TypeError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


class Plan(NamedTuple):
    """What a run is aiming at. `quota` is the ledger's."""

    layout: Layout
    header: Header
    quota: Indices | None = None


class DamagedError(Exception):
    """Stored cells fail their checksum, or cannot be read."""


def write_block(folder: Path, block: CellBlock, fingerprint: Fingerprint, history: History) -> Path:
    """Store a block with all that is needed to use it, so that damage to one file spoils no other."""
    description = {
        "format_version": FORMAT_VERSION,
        "axes": block.axes,
        "whole": block.whole,
        "outputs": schema.to_json(block.schema),
        "messages": block.messages,
        "lacking": list(block.lacks),
        "fingerprint": fingerprint,
        "history": history,
    }
    arrays: dict[str, Any] = {"description": _encode(description), "status": block.status}
    arrays |= {"draws": _narrow(block.draws), "index": _narrow(block.index)}
    for number, name in enumerate(block.schema or ()):
        values = block.values[name]
        arrays[f"output_{number}"] = _encode(values.tolist()) if values.dtype.hasobject else values
        if name in block.lacks:
            arrays[f"lacks_{number}"] = block.lacks[name]
    path = folder / f"{uuid.uuid4().hex}.npz"
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)
    return path


def read_block(path: Path, *, values: bool = True) -> tuple[CellBlock, Fingerprint, History]:
    """Read a block, checking its checksums. Nothing is unpickled."""
    try:
        with zipfile.ZipFile(path) as archive:
            description = _decode(_member(archive, "description"))
            check_version(path, description["format_version"])
            draws, index = (_member(archive, name).astype(np.int64) for name in ("draws", "index"))
            outputs = schema.from_json(description["outputs"])
            block = CellBlock(
                draws, index, description["axes"], description["whole"], _member(archive, "status"), outputs
            )
            block.messages = {int(row): message for row, message in description["messages"].items()}
            for number, name in enumerate(outputs or ()):
                if name in description.get("lacking", ()):
                    block.lacks[name] = _member(archive, f"lacks_{number}")
            for number, (name, variable) in enumerate((outputs or {}).items() if values else ()):
                array = _member(archive, f"output_{number}")
                block.values[name] = np.array(_decode(array), object) if variable.dtype == "str" else array
            return block, description["fingerprint"], description["history"]
    except InputError:
        raise
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}.") from None
    except _UNREADABLE as error:
        raise DamagedError(path) from error


def write_plan(folder: Path, layout: Layout, header: Header, quota: Indices | None) -> None:
    """Record the grid and draws of a run, for `status` and for merging an unfinished run."""
    draws = layout.draws
    step = int(draws[1] - draws[0]) if len(draws) > 1 else 1
    plan = {
        "format_version": FORMAT_VERSION,
        "draws": [int(draws[0]), int(draws[-1]) + 1, step],
        "axes": layout.axes,
        "whole": layout.whole,
        "header": asdict(header),
        "quota": None if quota is None else quota.ravel().tolist(),
    }
    with replacing(folder / PLAN) as temporary:
        temporary.write_text(json.dumps(plan | {"crc32": _checksum(plan)}), encoding="ascii")


def read_plan(folder: Path) -> Plan | None:
    """The plan, or None if it is absent or damaged. A run never needs it."""
    try:
        plan = json.loads((folder / PLAN).read_bytes())
        check_version(folder / PLAN, plan["format_version"])
        if plan.pop("crc32") != _checksum(plan):
            return None
        layout = Layout(np.arange(*plan["draws"]), plan["axes"], plan["whole"])
        return Plan(layout, Header(**plan["header"]), np.array(plan["quota"]) if plan.get("quota") else None)
    except InputError:
        raise
    except _UNREADABLE:
        return None


def _checksum(plan: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(plan).encode())


def _member(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """Read to the end before parsing, so that the checksum is tested first."""
    return np.lib.format.read_array(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)


def _narrow(numbers: NDArray[np.int64]) -> NDArray[Any]:
    return numbers.astype(np.min_scalar_type(int(numbers.max(initial=0))))


def _encode(data: Any) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(data).encode(), np.uint8)


def _decode(array: NDArray[np.uint8]) -> Any:
    return json.loads(array.tobytes())
