"""Storage without a cluster: real files, with the cells solved in this process."""

import numpy as np
import pytest

from mcstudy.engine.options import Options
from mcstudy.engine.provenance.header import header_of
from mcstudy.engine.storage import checkpoint, paths
from mcstudy.engine.storage.netcdf import open_netcdf
from mcstudy.engine.storage.on_disk import holds_first_edition
from mcstudy.engine.storage.resume import resume
from mcstudy.status import PENDING
from mcstudy.study import definition_of


@pytest.fixture
def fill(tmp_path):
    """Continue a result, one cell to a checkpoint. `fill.solved` lists the cells that the last call solved.

    With `stop_after`, it breaks off as a killed run does.
    """

    def fill_result(study, name="result.nc", *, stop_after=None, **options):
        path, definition = tmp_path / name, definition_of(study)
        caller, layout = definition.checked_caller(), definition.layout()
        header, _ = header_of(definition, with_first_edition=holds_first_edition(path))
        ledger = resume(path, layout, header, caller, Options(**options))
        cells = np.flatnonzero(ledger.status == PENDING)[:stop_after]
        fill_result.solved = [tuple(layout.labels_of(cell).values()) for cell in cells]
        checkpoint.write_plan(paths.checkpoint_folder(path), layout, ledger.header, ledger.quota)
        for cell in cells.reshape(-1, 1):
            ledger.add(caller.solve(*layout.split(cell)).block)
        if stop_after is not None:
            return None
        ledger.publish()
        with open_netcdf(path, auto_complex=True) as result:
            return result.load()

    return fill_result
