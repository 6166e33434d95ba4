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
## On another group's channels

Luo and Mao, IEEE Commun. Lett. 27, 2023, give mean max-min rates for two users on two antennas, with a noise
of 1 and no radar. Their 100 channels of equal strength are in the GitHub repository
YijieLinaMao/RSMA-low-complexity-MaxMin. We do not ship them, so the command does not rebuild this table.
Ours are from `all_on`, with `fairness="max_min"`, `objective="rate"` and `power_constraint="total"`.

| Total power | RSMA, theirs and ours | SDMA | NOMA |
| --- | --- | --- | --- |
| 5 dB | 1.4445, 1.4466 | 1.2422, 1.2422 | 1.3615, 1.3615 |
| 15 dB | 3.7820, 3.7838 | 3.3231, 3.3231 | 3.0752, 3.0752 |
| 30 dB | 8.4328, 8.4340 | 7.8787, 7.8787 | 5.6025, 5.6025 |

At 5 dB, RSMA gains 16.5% over SDMA with one precoder, and 8.7% with our default of one for each symbol.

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
