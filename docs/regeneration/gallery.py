"""docs/gallery.md: each shipped study, with its figure and the command that makes it."""

import ast
from collections.abc import Mapping

from docs.regeneration import findings, plan
from docs.regeneration.figures import GALLERY
from mcstudy.analysis import grids, text

_HEAD = """\
<!-- Written by `nox -s regenerate`. Edit docs/regeneration/gallery.py instead. -->
# Gallery

One figure from each shipped study. `mcstudy new NAME` writes the study for you to run or change.
The figures come from [the published data](measurements.md#the-data), which can have more draws: \
add `--draws N` to match a caption.
`mcstudy report data/published/NAME.nc` draws all of a study's figures without solving.
Under imperfect CSIT, a figure that does not say "holdout" shows \
[scores on the design's own samples](measurements.md#held-out-scores).
"""


def render(captions: Mapping[str, str]) -> str:
    """The page, with the `captions` of the figures that were drawn."""
    sections = [_HEAD]
    for name, shown in GALLERY.items():
        source = (plan.ROOT / "studies" / f"{name}.py").read_text(encoding="utf-8")
        summary = " ".join(str(ast.get_docstring(ast.parse(source))).partition("\n\n")[0].split())
        stem = grids.file_stem(shown.figure, shown.at)
        picture = findings.not_run(name)
        if name in captions:
            picture = f"![{shown.figure}](figures/{name}.png)\n\n{text.for_markdown(captions[name])}"
        command = f"```sh\nmcstudy run studies/{name}.py  # data/{name}/{stem}.pdf\n```"
        sections.append(f"## [{name}](../studies/{name}.py)\n\n{summary}\n\n{command}\n\n{picture}\n")
    return "\n".join(sections)
