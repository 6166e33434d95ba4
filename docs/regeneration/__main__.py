"""Run every study, and rebuild data/published/, docs/figures/, the results pages and the gallery.

Solving is resumable: the same command continues where it stopped, and more draws add to those done.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from docs.regeneration import plan
from mcstudy.errors import InputError


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m docs.regeneration", description=__doc__)
    names = [entry.name for entry in plan.ENTRIES]
    add = parser.add_argument
    add("--only", nargs="+", choices=names, default=names, metavar="NAME", help=f"of: {', '.join(names)}")
    add("--draws", type=_positive, help="draws for each study that does not use sdr")
    add("--sdr-draws", type=_positive, help="draws for each study that uses sdr")
    add("--workers", type=_positive, help="worker processes (default: one for each core)")
    add("--restart", action="store_true", help="solve again from nothing, as after a change to the code")
    add("--accept-changes", action="store_true", help="keep finished cells although the code has changed")
    add("--no-solve", action="store_true", help="rebuild the figures and the page from the published data")
    add("--quick", action="store_true", help="tiny grids and arrays, to test the tool; needs --output")
    add("--output", type=Path, default=plan.ROOT, metavar="FOLDER", help="where data/ and docs/ are written")
    options = parser.parse_args(arguments)
    if options.quick and options.output.resolve() == plan.ROOT:
        parser.error("--quick would replace the published results: give --output another folder")
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0: done. 1: done, with failed cells or a missed row of the validation. 2: bad input."""
    options = _options(arguments)
    from docs.regeneration import figures, gallery, hardware, page, solving
    from docs.regeneration.data import Published
    from docs.regeneration.validation import __main__ as validation

    published, docs = options.output / "data" / "published", options.output / "docs"
    failed, measured = 0, {}
    try:
        if not options.no_solve:
            settings = solving.Settings(
                work=options.output / "data" / ("regenerate-quick" if options.quick else "regenerate"),
                published=published,
                draws=options.draws,
                sdr_draws=options.sdr_draws,
                workers=options.workers,
                restart=options.restart,
                accept_changes=options.accept_changes,
                quick=options.quick,
            )
            failed = solving.solve_and_publish(options.only, settings)
            if "hardware" in options.only and not options.quick:
                measured = hardware.further_tables(settings)
        data = Published(published)
        if missing := [name for name in page.NEEDED if not data.has(name)]:
            print(f"The results page also needs: {', '.join(missing)}. It is left as it was.")
            return 2 if options.no_solve else int(failed > 0)
        captions = figures.write(data, docs / "figures", quick=options.quick)
        if data.has("hardware"):
            hardware.write(data.file("hardware"), measured, docs)
        for name, words in (page.render(data) | {"gallery.md": gallery.render(captions)}).items():
            (docs / name).write_text(words, encoding="utf-8")
        if not (options.quick or options.no_solve):
            failed += not validation.run((), docs)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. The same command, without --restart, continues.", file=sys.stderr)
        return 130
    megabytes = sum(path.stat().st_size for path in published.glob("*.nc")) / 1e6
    print(
        f"Rebuilt the results pages and the gallery in {docs}. The published data takes {megabytes:.1f} MB."
    )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
