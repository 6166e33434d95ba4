"""The results pages: their templates' words, with every number and verdict filled in from the data."""

import re
from pathlib import Path
from string import Template

from docs.regeneration import baselines, effects, findings, packing, tables
from docs.regeneration.claims import CLAIMS, Claim
from docs.regeneration.data import ALL_ON, OURS, PAPER, RELAXED, SOLVERS, SWEEPS, Published, file_name
from docs.regeneration.effects import Finding
from mcstudy.analysis.tables.table import markdown_rows
from mcstudy.dfrc.reports.convergence import FALL

NEEDED = (
    *(file_name(study, solver) for study in (*SWEEPS, "similarity") for solver in (OURS, RELAXED)),
    *(file_name(study, ALL_ON) for study in ("detection", "tracking")),
    *("bits", "runtime", "convergence"),
)
"""The files without which there is no page. Of any other, the page says that it is missing."""
_FINDINGS = (
    *(findings.rsma_gain, findings.fair_baseline, findings.radar_streams, findings.solver_loss),
    *(findings.switching_chains_off, findings.resolution, findings.on_hardware),
    *(findings.near_the_optimum, findings.under_the_papers_rule),
)
_TABLES = (
    *(baselines.chain_selection, tables.design_samples, tables.best_bits),
    *(tables.broken_tau, tables.counted_share, tables.ours_against_others, tables.traces),
    *(tables.runtime, tables.files),
)
"""A template names each finding and each table as its function is named."""

Measured = dict[str, dict[str, Finding]]
"""A claim's findings, by solver and then by case."""


def render(data: Published) -> dict[str, str]:
    """The Markdown of each page, by its file's name."""
    measured = {claim: {solver: dict(claim.cases(data, solver)) for solver in SOLVERS} for claim in CLAIMS}
    values = {words.__name__: words(data) for words in _FINDINGS}
    values |= {table.__name__: markdown_rows(table(data)).strip() for table in _TABLES} | {
        "verdicts": _verdicts(measured),
        "sdr_grid": _sdr_grid(data),
        "claims": "\n".join(_section(claim, each) for claim, each in measured.items()).strip(),
        "fall": f"{100 * FALL:g}",
        "kept_bits": str(packing.KEPT_BITS),
        "rounding_error": f"{100 * 2.0**-packing.KEPT_BITS:.1g}",
    }
    templates = {
        name: Path(__file__).with_name(f"{name}.template.md") for name in ("results", "measurements")
    }
    return {
        f"{name}.md": Template(path.read_text("utf-8")).substitute(values) for name, path in templates.items()
    }


def _sdr_grid(data: Published) -> str:
    """What the verdicts rest on."""
    phrases, missing = [], []
    for study, name in SWEEPS.items():
        if data.has(file := file_name(study, PAPER)):
            ds = data.file(file)
            tau, bits = (" and ".join(f"{each:g}" for each in ds[dim].values) for dim in ("tau", "bits"))
            phrases.append(f"{name.lower()} at tau {tau} with {bits} bits, {ds.sizes['draw']} draws")
        else:
            missing.append(file)
    grid = f"`sdr` is slow, so its grid is coarse: {'; '.join(phrases)}." if phrases else ""
    return f"{grid} {findings.not_run(*missing) if missing else ''}".strip()


def _verdicts(measured: dict[Claim, Measured]) -> str:
    lines = [
        "| The paper's claim | Verdict, from `sdr` | With `discrete` | With `relaxed` |",
        "|---" * 4 + "|",
    ]
    for claim, each in measured.items():
        anchor = re.sub(r"[^\w -]", "", claim.title.lower()).replace(" ", "-")
        verdict = effects.overall(list(each[PAPER].values()))
        others = (effects.agreement(list(each[solver].values())) for solver in (OURS, RELAXED))
        lines.append(f"| [{claim.title}](measurements.md#{anchor}) | {verdict} | {' | '.join(others)} |")
    return "\n".join(lines)


def _section(claim: Claim, measured: Measured) -> str:
    """A claim's cases. Only `sdr` gets verdicts, and its columns are there only once it has run."""
    solvers = [solver for solver in SOLVERS if measured[solver]]
    rows = [["Case"]]
    for solver in solvers:
        rows[0] += [solver, "Draws (pairs)", *["Verdict"] * (solver == PAPER)]
    for case in measured[OURS]:
        rows.append([case])
        for solver in solvers:
            found = measured[solver].get(case, Finding("not run", "", ""))
            rows[-1] += [found.effect, found.count, *[found.verdict] * (solver == PAPER)]
    return f"### {claim.title}\n\n{claim.measure}\n\n{markdown_rows(rows)}"
