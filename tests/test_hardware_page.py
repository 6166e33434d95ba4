import re

import numpy as np
import pytest
import xarray as xr

import mcstudy
from docs.regeneration import hardware
from docs.regeneration.plan import ROOT


def invented(study, **outputs):
    """A result of `study`'s grid, where each output is a function of the coordinates."""
    ds = xr.Dataset(coords={"draw": range(4), **{name: list(labels) for name, labels in study.grid.items()}})
    ones = xr.DataArray(np.ones(tuple(ds.sizes.values()), np.int8), coords=ds.coords, dims=tuple(ds.sizes))
    return ds.assign(
        **{name: ones * value(ds) for name, value in outputs.items()}, status=ones, feasible=ones > 0
    )


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    outputs = {
        "ee": lambda ds: (3 + ds.draw / 100) * np.exp(-ds.bits / 10),
        "measured_ee": lambda ds: (1 + ds.draw / 100) * ds.bits + (ds.scheme == "sdma") / 10,
        "sum_rate": lambda ds: 1.01 * ds.bits,
        "measured_sum_rate": lambda ds: 1.0 * ds.bits,
        "chains": lambda ds: 4,
        "pd_target": lambda ds: 0.5,
        "measured_pd": lambda ds: 0.25,
        "measured_false_alarm": lambda ds: 1e-3,
        "crb": lambda ds: 1e-3,
        "measured_angle_mse": lambda ds: 2e-3,
    }
    docs = tmp_path_factory.mktemp("docs")
    (docs / "figures").mkdir()
    further = {table.__name__: table(invented(each, **outputs)) for table, each in hardware.studies().items()}
    hardware.write(invented(mcstudy.load_study(ROOT / "studies" / "hardware.py"), **outputs), further, docs)
    return docs / "hardware.md"


def test_the_tables_and_figures_are_rewritten_and_the_words_are_kept(page):
    new, old = (path.read_text(encoding="utf-8") for path in (page, ROOT / "docs" / "hardware.md"))
    assert re.sub(r"(?m)^\|.*\n", "", new) == re.sub(r"(?m)^\|.*\n", "", old)
    assert "| Rate, tracking (%) | 1.00 |" in new
    assert re.search(r"8 bits lower the EE \| Detection, perfect CSIT \| -3.* \| \+9.* \| contradicted", new)
    assert all((page.parent / name).exists() for name in re.findall(r"\((figures/.*?)\)", new))
