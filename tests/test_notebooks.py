import os
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_a_plot_and_spans(path, tmp_path):
    notebook = nbformat.read(path, 4)
    assert sum("%pip" in cell.source for cell in notebook.cells) == 1
    variables = {k: v for k, v in os.environ.items() if k != "MPLBACKEND"}
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{variables['PATH']}"
    client = nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    )
    client.execute(env=variables)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert "hucrf:" not in str([cell.get("outputs") for cell in notebook.cells])
    assert any("image/png" in data for data in shown)
    assert any("<mark" in data.get("text/html", "") for data in shown)
