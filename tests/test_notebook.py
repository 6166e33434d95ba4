from pathlib import Path

import nbformat
from nbclient import NotebookClient

DOCS = Path(__file__).parents[1] / "docs"


def test_the_notebook_runs_on_the_published_data_and_shows_a_table_and_a_figure():
    notebook = nbformat.read(DOCS / "explore.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": DOCS}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {"image/png", "text/markdown"} <= {kind for output in outputs for kind in output.get("data", {})}
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
