"""Sphinx's settings for `nox -s docs`, which makes a site of README.md and the pages in docs/.

The pages are plain Markdown that also reads on GitHub, so all that Sphinx alone needs is added here.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from docs.site import reference
from mcstudy import __version__

project = "mcstudy"
release = __version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 6
smartquotes = False  # They would turn --draws into a dash.
highlight_language = "text"
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"exclude-members": "dtype"}  # A field of Output, which would show as an alias.
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["static"]
html_css_files = ["wide.css"]
html_copy_source = False
html_show_copyright = False


def _sidebar(readme: str) -> str:
    """The pages in the order of the README's last section, and then any that it does not name."""
    pages = re.findall(r"\]\((docs/[\w-]+)\.md", readme.rpartition("\n## ")[2])
    entries = [*dict.fromkeys(pages)]
    others = sorted({f"docs/{page.stem}" for page in Path(__file__).parents[1].glob("*.md")} - {*entries})
    return "\n".join(["", "```{toctree}", ":hidden:", *entries, *others, "```"])


def _complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    def unlink_folder(link: re.Match[str]) -> str:
        return link[1] if ((app.srcdir / name).parent / link[2]).is_dir() else link[0]

    # GitHub can list a folder, but a site cannot.
    source[0] = re.sub(r"\[([^][]+)\]\(([\w./-]+)\)", unlink_folder, source[0])
    # Sphinx cannot put a heading that links to a file in a table of contents.
    source[0] = re.sub(r"(?m)^(#+ .*)(\[([^][]+)\]\(.*?\))(.*)", r"\1\3\4\n\n\2", source[0])
    if name == root_doc:
        source[0] += _sidebar(source[0])
    if name == "docs/api":
        source[0] += reference.page()


def _format_docstring(
    app: Sphinx, kind: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    lines[:] = reference.as_rst("\n".join(lines)).splitlines()


def _write_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-docstring", _format_docstring)
    app.connect("build-finished", _write_front_page)
