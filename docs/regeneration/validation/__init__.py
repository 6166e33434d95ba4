"""docs/validation.md: published and provable numbers beside ours."""

import inspect
from collections.abc import Iterable

from docs.regeneration.validation import closed_forms, optima, papers
from docs.regeneration.validation.case import TOLERANCE, Case, Row

CASES: dict[str, Case] = {
    case.__name__: case for each in (papers, closed_forms, optima) for case in each.CASES
}

_HEAD = f"""\
<!-- Written by `python -m docs.regeneration.validation`. Edit that package instead. -->
# Validation

Each row sets a number of ours beside one that was published or can be proven. In a checkout:

```sh
python -m docs.regeneration.validation capacity  # prints the rows of one case
python -m docs.regeneration.validation           # all cases, and rewrites this page
```

The command fails if a row differs by more than {TOLERANCE:.1%}.
"""
_SETTINGS = """\
## Settings

Unless a case says otherwise, it has one precoder matrix for the pulse, ideal DACs, perfect knowledge of the
channels, no `tau` and no `min_rate`. Other fields have the defaults of `dfrc.Scenario`. P is the power of one
antenna, N the number of antennas, L the number of symbols and σ² the noise power. A random channel with the
seed s is (x + jy) / √2, with x and then y from `numpy.random.default_rng(s).standard_normal((users, N))`.
"""
_TAIL = """\
## What this does not show

The rows cover problems whose optimum is known. For the energy efficiency with chain selection, which is not
convex, see the [upper bound](bounds.md). For real DACs and detectors, see [hardware](hardware.md).
"""


def rows(names: Iterable[str]) -> list[tuple[str, Row]]:
    return [(name, row) for name in names for row in CASES[name]()]


def table(found: list[tuple[str, Row]]) -> str:
    head = ["Case", "Quantity", "Reference", "From", "Ours", "By", "Difference"]
    body = [
        [
            f"[{name}](#{name})",
            row.quantity,
            f"{row.reference:.6g}",
            row.source,
            f"{row.ours:.6g}",
            f"`{row.method}`",
            f"{round(row.difference, 5) + 0:+.3%}",
        ]
        for name, row in found
    ]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (head, ["---"] * len(head), *body))


def render(found: list[tuple[str, Row]]) -> str:
    """The page. Each case's settings are its docstring."""
    settings = [f"### {name}\n\n{inspect.getdoc(CASES[name])}\n" for name in dict(found)]
    return "\n".join([_HEAD, table(found), _SETTINGS, *settings, _TAIL])
