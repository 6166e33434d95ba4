"""The tables and figures of docs/hardware.md. The page's words stay as they are."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

import mcstudy
from docs.regeneration import checks, effects
from docs.regeneration.checks import Rows
from docs.regeneration.plan import ROOT
from docs.regeneration.solving import Settings
from mcstudy import dfrc, reports
from mcstudy.analysis.figures.figure import ColumnFigure
from mcstudy.analysis.tables.table import markdown_rows

_USUAL_ECHO = {"reflection": 0.02, "false_alarm": 1e-7, "detector": "glrt"}
_TAUS = {"detection": (3.0, 5.0, 7.0), "tracking": (50.0, 65.0, 80.0)}
_CASES = {"Detection": ("detection", 2), "Tracking": ("tracking", 2), "Four users": ("detection", 4)}
_CSIT = {0.0: "perfect CSIT", 0.2: "imperfect CSIT"}
_FIGURES = {
    "ee_vs_bits_scheme=rsma": "ee_vs_bits",
    "pd_vs_echo": "pd_vs_echo",
    "roc": "roc",
    "angle_error_vs_echo": "angle_error",
}


def studies() -> dict[Callable[[xr.Dataset], Rows], mcstudy.Study]:
    """By the table that each makes: a long measurement of a few designs, and the paper's cases."""
    measured = {"extras": ("measure",), "detector": "glrt"}
    long = mcstudy.Study(
        dfrc.simulate,
        grid={"bits": range(1, 9), "mode": list(_TAUS), "scheme": ["rsma", "sdma"]},
        derived={"reflection": lambda mode: {"detection": 0.014, "tracking": 0.007}[mode]},
        fixed=measured
        | {
            "quantizer": "uniform",
            "tau": {"detection": 7, "tracking": 65},
            "false_alarm": 1e-3,
            "pulses": 20_000,
        },
        draws=3,
        seed=1,
    )
    cases = mcstudy.Study(
        dfrc.simulate,
        grid={
            "quantizer": ["paper", "uniform"],
            "mode": list(_TAUS),
            "users": [2, 4],
            "csit_error": list(_CSIT),
            "bits": [4, 8],
            "level": [0, 1, 2],
            "scheme": ["rsma", "sdma"],
        },
        derived={"tau": lambda mode, level: _TAUS[mode][level]},
        skip=lambda users, mode, bits: users == 4 and (mode, bits) != ("detection", 4),
        fixed=measured | {"pulses": 500},
        draws=20,
        seed=1,
    )
    return {agreement: long, claims: cases}


def dacs(hardware: xr.Dataset) -> Rows:
    """Each model's overstatement, and the measured EE of designs for uniform DACs."""
    ds = hardware[["ee", "measured_ee", "status", "feasible"]].sel(_USUAL_ECHO, drop=True)
    ds["excess"] = 100 * (ds["ee"] / ds["measured_ee"] - 1)
    summary = ds.sel(scheme="rsma").mc.summary(["excess", "measured_ee"])
    gains = ds.sel(scheme="rsma").mc.compare("quantizer", "uniform", "aqnm")["measured_ee"]
    models = summary["quantizer"].values.tolist()
    rows = [["Bits", *(f"{name} (%)" for name in models), "Measured EE", "Gain over aqnm"]]
    for bits in summary["bits"].values:
        at = summary.sel(bits=bits)
        excesses = [_mean(at["excess"].sel(quantizer=name)) for name in models]
        gain = effects.finding(gains.sel(bits=bits), effects.rises).effect
        rows.append([str(bits), *excesses, _mean(at["measured_ee"].sel(quantizer="uniform")), gain])
    return rows


def resolutions(hardware: xr.Dataset) -> Rows:
    """The measured EE at 7 bits against its rivals."""
    ds = hardware[["measured_ee", "status", "feasible"]].sel(
        _USUAL_ECHO | {"quantizer": "uniform"}, drop=True
    )
    rivals = (4, 5, 6, 8)
    gains = (ds.mc.compare("bits", 7, bits, pool=["scheme"])["measured_ee"] for bits in rivals)
    return [
        ["Against", *(f"{bits} bits" for bits in rivals)],
        ["EE gain of 7 bits", *(effects.finding(gain, effects.rises).effect for gain in gains)],
    ]


def detectors(hardware: xr.Dataset) -> Rows:
    """Both formulas, the measured share, and the angle error over the CRB."""
    ds = hardware.sel(bits=4, quantizer="uniform", scheme="rsma", false_alarm=1e-7, drop=True)
    ds["gap"], ds["ratio"] = ds["pd_target"] - ds["measured_pd"], ds["measured_angle_mse"] / ds["crb"]
    summary = ds.mc.summary(["pd_target", "measured_pd", "gap", "ratio"])
    rows = [["reflection", "paper", "glrt", "Measured Pd", "glrt less measured", "Angle MSE / CRB"]]
    for echo in (0.014, 0.02, 0.024, 0.03, 0.036, 0.05):
        paper, real = (summary.sel(reflection=echo, detector=name) for name in ("paper", "glrt"))
        values = [paper["pd_target"], real["pd_target"], real["measured_pd"], real["gap"], real["ratio"]]
        rows.append([f"{echo:g}", *map(_mean, values)])
    return rows


def agreement(ds: xr.Dataset) -> Rows:
    """The largest gaps of any one design."""
    gaps = {
        "Rate, {} (%)": 100 * (ds["sum_rate"] / ds["measured_sum_rate"] - 1),
        "Pd, {}": ds["pd_target"] - ds["measured_pd"],
    }
    rows = [["Bits", *map(str, ds["bits"].values)]]
    for (name, gap), digits in zip(gaps.items(), (2, 3), strict=True):
        for mode in _TAUS:
            worst = abs(gap.sel(mode=mode)).max(["draw", "scheme"], skipna=False)
            rows.append([name.format(mode), *(f"{each:.{digits}f}" for each in worst.values)])
    alarms = 1e3 * ds["measured_false_alarm"].mean(["draw", "mode", "scheme"], skipna=False)
    return [*rows, ["False alarms in 1000", *(f"{each:.2f}" for each in alarms.values)]]


def claims(ds: xr.Dataset) -> Rows:
    """Each claim as the paper's model promises it, and as measured on designs for either model."""
    promised = ds.sel(quantizer="paper", drop=True)
    measured = ds.assign(ee=ds["measured_ee"], sum_rate=ds["measured_sum_rate"], crb=ds["measured_angle_mse"])
    columns = [promised, *(measured.sel(quantizer=name, drop=True) for name in ("paper", "uniform"))]
    kept = ["ee", "sum_rate", "crb", "chains", "status", "feasible"]
    rows = [
        ["Claim", "Case", "Paper's model", "Its designs, measured", "Uniform designs, measured", "Verdict"]
    ]
    for cases in zip(*(_findings(column[kept]) for column in columns), strict=True):
        claim, case, last = cases[-1]
        rows.append([claim, case, *(finding.effect for *_, finding in cases), last.verdict])
    for row, above in zip(rows[:0:-1], rows[-2::-1], strict=True):
        row[0] *= row[0] != above[0]
    return rows


def _findings(ds: xr.Dataset) -> Iterator[tuple[str, str, effects.Finding]]:
    cases = {name: ds.sel(mode=mode, users=users, drop=True) for name, (mode, users) in _CASES.items()}
    two_users = {name: cases[name] for name in ("Detection", "Tracking")}
    schemes, bits, taus = ("scheme", "rsma", "sdma"), ("bits", 8, 4), ("level", 2, 0)
    four_bits = {name: case.sel(bits=[4]) for name, case in cases.items()}
    detection = {name: four_bits[name] for name in ("Detection", "Four users")}
    tracking = {"Tracking": cases["Tracking"].sel(bits=[8], scheme=["rsma"])}
    for claim, chosen, pair, metric, test in (
        ("RSMA has higher EE, 4 bits", four_bits, schemes, "ee", effects.rises),
        (
            "RSMA has higher EE, 8 bits",
            {name: case.sel(bits=[8]) for name, case in two_users.items()},
            schemes,
            "ee",
            effects.rises,
        ),
        ("RSMA uses fewer chains", detection, schemes, "chains", effects.falls),
        (
            "RSMA uses as many chains",
            {"Tracking": four_bits["Tracking"]},
            schemes,
            "chains",
            effects.is_similar,
        ),
        ("8 bits raise the sum rate", two_users, bits, "sum_rate", effects.rises),
        ("8 bits lower the EE", two_users, bits, "ee", effects.falls),
        ("EE rises with tau", tracking, taus, "ee", effects.rises),
        ("The angle error rises with tau", tracking, taus, "crb", effects.rises),
    ):
        for name, case in chosen.items():
            pool = [dim for dim in ("scheme", "bits", "level") if dim != pair[0]]
            compared = case.mc.compare(*pair, pool=pool)[metric]
            for error, csit in _CSIT.items():
                unit = "chains" if metric == "chains" else "%"
                yield (
                    claim,
                    f"{name}, {csit}",
                    effects.finding(compared.sel(csit_error=error), test, unit=unit),
                )

    ee = (
        ds["ee"]
        .where(ds["feasible"].all("scheme"))
        .sel(mode="detection", bits=4, drop=True)
        .sum("level", min_count=1)
    )
    gain = 100 * (ee.sel(scheme="rsma", drop=True) / ee.sel(scheme="sdma", drop=True) - 1)
    compared = gain.to_dataset(name="gain").mc.compare("users", 4, 2, where=True)["gain"]
    for error, csit in _CSIT.items():
        growth = effects.finding(compared.sel(csit_error=error), effects.rises, unit="points")
        yield "RSMA's gain grows with four users", f"Detection, {csit}", growth


def _mean(values: xr.DataArray) -> str:
    return effects.mean_text(values) if np.isfinite(values.sel(statistic="mean")) else "refused"


def further_tables(settings: Settings) -> dict[str, Rows]:
    """Solve and measure what is not published. The studies continue if they were stopped."""
    tables = {}
    for table, study in studies().items():
        print(f"hardware.md: {table.__name__}", flush=True)
        ds = study.run(
            settings.work / f"measured_{table.__name__}.nc",
            workers=settings.workers,
            restart=settings.restart,
            accept_changes=settings.accept_changes,
            report=False,
        )
        tables[table.__name__] = table(ds.load())
    return tables | {table.__name__: table() for table in (checks.scenes, checks.echoes, checks.fits)}


def write(hardware: xr.Dataset, further: dict[str, Rows], docs: Path) -> None:
    """Save the page and its figures. A table follows its `<!-- name -->`, and stays if it is not given."""
    page = (ROOT / "docs" / "hardware.md").read_text(encoding="utf-8")
    tables = further | {table.__name__: table(hardware) for table in (dacs, resolutions, detectors)}
    for name, rows in tables.items():
        before, mark, after = page.partition(f"<!-- {name} -->\n\n")
        page = f"{before}{mark}{markdown_rows(rows).strip()}\n" + re.sub(r"\A(\|.*\n)*", "", after)
    (docs / "hardware.md").write_text(page, encoding="utf-8")
    for part in reports.built_in("hardware", hardware):
        if isinstance(part, tuple) and isinstance(part[1], ColumnFigure) and part[0] in _FIGURES:
            part[1].savefig(docs / "figures" / f"hardware_{_FIGURES[part[0]]}.png", dpi=200)
