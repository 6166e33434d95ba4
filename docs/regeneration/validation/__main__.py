"""Set our numbers beside published and provable ones. Without names, rewrite docs/validation.md too."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from docs.regeneration import plan, validation


def run(names: Sequence[str], docs: Path) -> bool:
    """Whether every row is within the tolerance."""
    found = validation.rows(names or validation.CASES)
    print(validation.table(found))
    if not names:
        (docs / "validation.md").write_text(validation.render(found), encoding="utf-8")
    missed = [(name, row) for name, row in found if not abs(row.difference) <= validation.TOLERANCE]
    for name, row in missed:
        print(f"{name}: {row.quantity} differs by {row.difference:.2%}.", file=sys.stderr)
    return not missed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m docs.regeneration.validation", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE", help=f"of: {', '.join(validation.CASES)}")
    chosen = parser.parse_args().names
    if unknown := [name for name in chosen if name not in validation.CASES]:
        parser.error(f"there is no case {unknown[0]!r}. Choose from {', '.join(validation.CASES)}")
    sys.exit(not run(chosen, plan.ROOT / "docs"))
