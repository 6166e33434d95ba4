"""The whole regeneration in its quick mode, which runs every one of the paper's studies."""

import importlib
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.xdist_group("regeneration")  # One worker, so that the quick mode runs once.


def regenerate(*arguments):
    command = [sys.executable, "-m", "docs.regeneration", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, encoding="utf-8", check=False)


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quick")
    done = regenerate("--quick", "--output", folder, "--workers", "1")
    assert done.returncode == 0, done.stdout + done.stderr
    warned = [line for line in done.stderr.splitlines() if "Warning" in line]
    expected = "fitted to its|No estimator reaches|SkewWarning"  # It has few samples, symbols and draws.
    assert [line for line in warned if not re.search(expected, line)] == []
    return folder


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: importlib.import_module(f"docs.regeneration.{name}")


def test_every_study_is_published_complete_and_names_no_path(quick, tool):
    for entry in (entry for entry in tool("plan").ENTRIES if entry.is_quick):
        ds = xr.load_dataset(quick / "data" / "published" / f"{entry.name}.nc")
        assert (ds.status == 1).all()
        assert ds.feasible.any()
        assert json.loads(ds.attrs["reports"]) == [entry.report]
        assert not any(str(folder) in str(ds.attrs) for folder in (quick, ROOT))


def test_the_pages_show_exactly_the_figures_that_were_drawn(quick):
    page = "".join(path.read_text(encoding="utf-8") for path in (quick / "docs").glob("*.md"))
    assert set(re.findall(r"\(figures/(.+?)\)", page)) == {
        path.name for path in (quick / "docs/figures").iterdir()
    }


def test_the_pages_numbers_follow_from_the_published_data(quick):
    page = (quick / "docs" / "measurements.md").read_text(encoding="utf-8")
    ds = xr.load_dataset(quick / "data" / "published" / "detection_relaxed.nc").sel(csit_error=0)
    picked = ds.isel(threshold=ds.ee.argmax("threshold"))
    kept = picked.sum_rate > 8
    broken = kept & (picked.mismatch > picked.tau)
    assert (
        f"| relaxed | Detection, perfect CSIT | {int(kept.sum())} of {kept.size} | {int(broken.sum())} |"
        in page
    )


def test_a_claim_has_a_verdict_once_sdr_has_run_enough_draws(quick):
    def verdict(folder):
        page = (folder / "docs" / "results.md").read_text(encoding="utf-8")
        return re.search(r"#ee-crb-and-sidelobes-rise-with-tau\) \| (.*?) \|", page)[1]

    assert verdict(quick) == "Too few draws to tell"
    assert verdict(ROOT) not in ("None yet", "Too few draws to tell")


def test_the_committed_pages_are_those_of_the_committed_data(tool):
    for name, page in tool("page").render(tool("data").Published(ROOT / "data" / "published")).items():
        assert page == (ROOT / "docs" / name).read_text(encoding="utf-8")


def published(name):
    return xr.load_dataset(ROOT / "data" / "published" / f"{name}.nc")


def shown_gain(row, column):
    """The first number in a cell of docs/measurements.md."""
    lines = (ROOT / "docs" / "measurements.md").read_text(encoding="utf-8").splitlines()
    (line,) = (line for line in lines if line.startswith(f"| {row} |"))
    return float(line.split("|")[column].split()[0])


def test_the_gain_over_sdma_with_radar_streams_is_that_of_the_held_out_scores():
    at = {"mode": "tracking", "csit_error": 0.2, "bits": 8, "precoding": "per_pulse"}
    ee = published("radar_streams").ee_holdout.sel(at)
    gain = ee.sel(scheme="rsma", streams="none").mean() / ee.sel(scheme="sdma", streams="removed").mean() - 1
    shown = shown_gain("Tracking, imperfect CSIT | 8 | per_pulse", 7)
    assert shown == pytest.approx(100 * gain.item(), abs=0.051)


def test_the_gain_of_switching_chains_off_is_paired_and_held_out():
    at = {"csit_error": 0.2, "bits": 4, "tau": 7, "scheme": "rsma", "reflection": 0.03, "threshold": 0.5}
    selected, all_on = xr.align(
        *(
            published(name).ee_holdout.sel(at, drop=True).squeeze(drop=True)
            for name in ("detection", "detection_all_on")
        )
    )
    gain = selected.mean() / all_on.mean() - 1
    assert shown_gain("Detection | 7", 4) == pytest.approx(100 * gain.item(), abs=0.051)


@pytest.mark.parametrize(
    ("axis", "wider", "contained"),
    [
        ("scheme", "rsma", "sdma"),
        ("streams", "heard", "none"),
        ("streams", "removed", "heard"),
        ("precoding", "per_symbol", "per_pulse"),
    ],
)
def test_no_published_baseline_loses_to_one_that_it_contains(axis, wider, contained):
    ds = published("radar_streams")
    wide, narrow = (ds.sel({axis: label}) for label in (wider, contained))
    assert (wide.feasible | ~narrow.feasible).all()
    assert (wide.ee / narrow.ee).where(narrow.feasible).mean(["draw", "relative_tau"]).min() > 0.995


def test_every_shipped_study_has_a_place_in_the_gallery(tool):
    studies = {path.stem for path in (ROOT / "studies").glob("*.py")}
    assert studies == set(tool("figures").GALLERY) == {entry.source for entry in tool("plan").ENTRIES}


def test_the_cells_that_convergence_borrows_are_those_it_would_solve(quick, tool):
    plan = tool("plan")
    (entry,) = (entry for entry in plan.ENTRIES if entry.name == "convergence")
    study = plan.study(entry, draws=None, quick=True).replace(bits=[4, 8])
    published = xr.load_dataset(quick / "data" / "published" / "convergence.nc")
    labels = {"draw": 0, "mode": "tracking", "scheme": "sdma", "bits": 4}
    rng, arguments = study.arguments(**labels)
    trace = study.function(rng, **arguments)["ee_trace"]
    assert np.isfinite(trace[0])
    np.testing.assert_allclose(published.ee_trace.sel(labels), trace, rtol=1e-4)


def test_quick_results_never_replace_the_published_ones():
    done = regenerate("--quick")
    assert done.returncode == 2
    assert "--output" in done.stderr


def test_the_committed_data_is_complete_and_small_enough(tool):
    files = list((ROOT / "data" / "published").glob("*.nc"))
    assert {path.stem for path in files} == {entry.name for entry in tool("plan").ENTRIES}
    assert sum(path.stat().st_size for path in files) < 25e6


def test_rounding_keeps_the_stated_error_and_every_constraint(tool):
    packing = tool("packing")
    values = 10 ** np.random.default_rng(0).uniform(-300, 300, 1000)
    np.testing.assert_allclose(packing.rounded("ee", values), values, rtol=2.0**-packing.KEPT_BITS)
    special = np.array([0, np.inf, np.nan])
    np.testing.assert_array_equal(packing.rounded("crb", special), special)
    near = 7.25 + np.array([-1e-9, 0, 1e-9])
    assert (packing.rounded("mismatch", near) <= 7.25).tolist() == [True, True, False]
    assert (packing.rounded("sum_rate", near) >= 7.25).tolist() == [False, True, True]


def test_verdicts_follow_the_interval(tool):
    effects = tool("effects")
    intervals = [(1, 2), (-2, -1), (-0.1, 0.1), (0, 0), (0.2, 0.7)]
    assert [effects.rises(*each) for each in intervals[:3]] == [
        "holds",
        "contradicted",
        "not shown",
    ]
    assert [effects.falls(*each) for each in intervals[:2]] == ["contradicted", "holds"]
    assert [effects.is_similar(*each) for each in intervals[1:]] == [
        "contradicted",
        "holds",
        "holds",
        "not shown",
    ]
    findings = [effects.Finding("", "", verdict) for verdict in ("holds", "contradicted", "not shown")]
    assert effects.overall(findings[:1]) == "Borne out"
    assert effects.overall(findings).startswith("Partly borne out")
    assert effects.overall(findings[1:]).startswith("Not borne out")
    assert effects.overall(findings[2:]).startswith("Undecided")
