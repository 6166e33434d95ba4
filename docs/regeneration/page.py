"""docs/results.md: the template's words, with every number and verdict filled in from the data."""

import re
from pathlib import Path
from string import Template

from docs.regeneration import effects, packing, tables
from docs.regeneration.claims import CLAIMS, Claim
from docs.regeneration.data import METHODS, SWEEPS, Published
from docs.regeneration.effects import Finding
from mcstudy.analysis.tables.table import markdown_rows

Measured = dict[str, dict[str, Finding]]
"""A claim's findings, by method and then by case."""


def write(published: Path, path: Path) -> None:
    """Write the page for the files in `published`."""
    path.write_text(render(Published(published)), encoding="utf-8")


def render(data: Published) -> str:
    """The page's Markdown."""
    measured = {claim: {method: dict(claim.cases(data, method)) for method in METHODS} for claim in CLAIMS}
    sweeps = [data.file(study + suffix) for study in SWEEPS for suffix in ("", "_paper")]
    names = ("files", "broken_tau", "counted_share", "ours_against_paper", "runtime", "best_bits")
    return Template(Path(__file__).with_name("results.template.md").read_text(encoding="utf-8")).substitute(
        {name: markdown_rows(getattr(tables, name)(data)).strip() for name in names},
        draws=" or ".join(map(str, sorted({ds.sizes["draw"] for ds in sweeps}))),
        verdicts=_verdicts(measured),
        claims="\n".join(_section(claim, findings) for claim, findings in measured.items()).strip(),
        broken_tau_overall=tables.broken_tau_overall(data),
        kept_bits=packing.KEPT_BITS,
        rounding_error=f"{100 * 2.0**-packing.KEPT_BITS:.1g}",
    )


def _verdicts(measured: dict[Claim, Measured]) -> str:
    lines = [markdown_rows([["The paper's claim", *METHODS]]).strip()]
    for claim, findings in measured.items():
        anchor = re.sub(r"[^\w -]", "", claim.title.lower()).replace(" ", "-")
        verdicts = [effects.overall(list(findings[method].values())) for method in METHODS]
        lines.append(f"| [{claim.title}](#{anchor}) | {' | '.join(verdicts)} |")
    return "\n".join(lines)


def _section(claim: Claim, findings: Measured) -> str:
    rows = [["Case", *(name for method in METHODS for name in (method, "Draws (pairs)", "Verdict"))]]
    for case in findings[METHODS[0]]:
        both = [findings[method][case] for method in METHODS]
        rows.append([case, *(cell for each in both for cell in (each.effect, each.count, each.verdict))])
    return f"### {claim.title}\n\n{claim.measure}\n\n{markdown_rows(rows)}"
