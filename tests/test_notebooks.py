"""The notebooks. `python -m tests.test_notebooks` runs them, and stores their outputs."""

import os
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import nbclient
import nbformat
import pytest

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))


def executed(path, folder):
    notebook = nbformat.read(path, 4)
    variables = {k: v for k, v in os.environ.items() if k != "MPLBACKEND"}
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{variables['PATH']}"
    resources = {"metadata": {"path": folder}}
    client = nbclient.NotebookClient(
        notebook, timeout=300, resources=resources, record_timing=False
    )
    return client.execute(env=variables)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_its_outputs(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in out.get("data", {}) for cell in cells for out in cell.outputs)


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_a_plot_and_spans(path, tmp_path):
    notebook = executed(path, tmp_path)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert "hucrf:" not in str([cell.get("outputs") for cell in notebook.cells])
    assert any("image/png" in data for data in shown)
    assert any("<mark" in data.get("text/html", "") for data in shown)


@pytest.mark.parametrize(
    ("folder", "source"), [("hucrf/notebooks", ""), ("hucrf", ""), (".", ""), (".", "hucrf")]
)
def test_the_install_cell_gives_pip_the_clone(folder, source, tmp_path, monkeypatch):
    cells = [c.source for path in NOTEBOOKS for c in nbformat.read(path, 4).cells]
    (cell,) = {text for text in cells if "%pip" in text}
    for name in ("hucrf/hucrf/chain", "hucrf/notebooks"):
        (tmp_path / name).mkdir(parents=True)
    monkeypatch.chdir(tmp_path / folder)
    monkeypatch.setattr(metadata, "distributions", lambda name: [])
    cell = cell.replace('SOURCE = ""', f"SOURCE = {source!r}").replace("%pip", "given = SOURCE #")
    names = {}
    with pytest.raises(RuntimeError, match="installation failed"):  # pip never ran
        exec(cell, names)
    assert names["given"] == (tmp_path / "hucrf").resolve()


if __name__ == "__main__":
    for stored in NOTEBOOKS:
        with tempfile.TemporaryDirectory() as scratch:
            text = nbformat.writes(executed(stored, scratch))
        stored.write_text(text.replace(f"{stored.resolve().parents[1]}/", "") + "\n", "utf-8")
