"""Write a result for other programs: as a MATLAB file, or as a tidy CSV table."""

from collections.abc import Sequence
from pathlib import Path

from mcstudy.engine.storage.paths import replacing
from mcstudy.errors import InputError
from mcstudy.export import matlab, tidy
from mcstudy.export.contents import opened

_WRITERS = {".mat": matlab.write, ".csv": tidy.write}


def export(result: Path, target: Path, only: Sequence[str] = ()) -> None:
    """Write `result`, or its outputs `only`, in the format that `target`'s suffix names.

    An earlier `target` is replaced only by a complete file.
    """
    if (write := _WRITERS.get(target.suffix.lower())) is None:
        raise InputError(f"The name to export to must end in {' or '.join(_WRITERS)}, unlike '{target}'.")
    with (
        opened(result, only) as ds,
        replacing(target, advice="") as temporary,
        temporary.open("wb") as stream,
    ):
        try:
            write(ds, stream)
        except MemoryError:
            raise InputError("Memory ran out. Export fewer outputs with --only, or export to .csv.") from None
