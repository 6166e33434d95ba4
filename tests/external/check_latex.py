"""Tables, figures and captions in a real IEEEtran column. `nox -s latex` runs this.

On Debian it needs texlive-latex-base, texlive-fonts-recommended, texlive-publishers, texlive-font-utils and
ghostscript.
"""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from mcstudy.reports import write_reports

PUBLISHED = Path(__file__).parents[2] / "data" / "published"
AWKWARD = ["50%_a & $b$ #1", r"\bad{ ~^<|> [x]", "\u03c4 \u0394 é ß ø", "\u4e2d\u6587 \u0416", "W" * 70]


def compile_all(folder, graphics="*.pdf"):
    """Set every table and figure of `folder` in a float of its own, and fail if one does not fit."""
    floats = [
        rf"\begin{{table}}\caption{{A caption of two lines, which is about as long as the captions of tables"
        rf" are in this kind of paper}}\centering\input{{{path.name}}}\end{{table}}"
        for path in sorted(folder.glob("*.tex"))
        if not path.name.endswith(".caption.tex")
    ]
    for path in sorted(folder.glob(graphics)):
        caption = path.with_suffix(".caption.tex")
        caption = rf"\input{{{caption.name}}}" if caption.exists() else ""
        picture = rf"\includegraphics[width=\columnwidth]{{{path.name}}}"
        floats.append(rf"\begin{{figure}}\centering{picture}{caption}\end{{figure}}")
    assert floats
    pages = [" ".join(floats[at : at + 4]) + r" Text.\clearpage" for at in range(0, len(floats), 4)]
    head = r"\documentclass[journal]{IEEEtran}\usepackage{graphicx}\begin{document}"
    (folder / "paper.ltx").write_text("\n".join([head, *pages, r"\end{document}"]), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.ltx"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    log = (folder / "paper.log").read_text(errors="replace")
    assert not re.findall(r"Float too large.*|Overfull.*|Missing character.*", log)


@pytest.mark.parametrize("result", sorted(PUBLISHED.glob("*.nc")), ids=lambda path: path.stem)
def test_the_reports_of_the_published_results_fit(result, tmp_path):
    write_reports(result, folder=tmp_path, quiet=True)
    compile_all(tmp_path)


@pytest.mark.parametrize(("outputs", "points"), [(1, 300), (4, 3), (60, 2)])
def test_any_text_and_any_size_of_table_fits(tmp_path, outputs, points):
    rng = np.random.default_rng(0)
    dims, shape = ("draw", AWKWARD[0], "x"), (3, len(AWKWARD), points)
    attrs = {"units": AWKWARD[2]}
    values = {f"{AWKWARD[at % 5]} {at}": (dims, -1e-200 * rng.random(shape), attrs) for at in range(outputs)}
    xr.Dataset(values, {AWKWARD[0]: AWKWARD, "x": np.geomspace(1e-9, 1e9, points)}).mc.table().save(
        tmp_path / "t"
    )
    compile_all(tmp_path)


def test_an_eps_figure_and_a_caption_with_any_text_compile(tmp_path):
    rate = (("draw", "x"), np.random.default_rng(0).random((5, 3)), {"long_name": " ".join(AWKWARD[:4])})
    ds = xr.Dataset({"rate": rate, "status": (("draw", "x"), np.ones((5, 3), np.int8))})
    ds.to_netcdf(tmp_path / "r.nc")
    write_reports(tmp_path / "r.nc", quiet=True)
    ds.mc.plot("rate", x="x", labels={"rate": "Rate"}).save(tmp_path / "r" / "rate.eps")
    compile_all(tmp_path / "r", "*.eps")
