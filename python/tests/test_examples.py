import base64
import runpy
import subprocess
import sys

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

SLOW_CELL = """
import time
gr._engine.progress.DELAY = 0
def slow(batch):
    time.sleep(0.15)
    return batch
names = g.nodes("Airline").select("name")
len(names.with_config(batch_size=4).map_batches(slow, names.schema).to_arrow())
"""


@pytest.fixture(scope="module")
def outputs(root, tmp_path_factory):
    """Each code cell's outputs, for the flights notebook with a slow query added."""
    notebook = nbformat.read(root / "python/examples/flights.ipynb", as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    # Hyperedges have no order, so only with one worker does a preview always show the same flights.
    (opening,) = (cell for cell in notebook.cells if "gr.Hypergraph()" in cell.source)
    opening.source = opening.source.replace("gr.Hypergraph()", "gr.Hypergraph(parallelism=1)")
    notebook.cells.append(nbformat.v4.new_code_cell(SLOW_CELL))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(tmp_path_factory.mktemp("ipython")))
        kernel = AsyncKernelManager(ip="127.0.0.1")
        NotebookClient(notebook, kernel, timeout=120).execute(cwd=root / "python/examples", cleanup_kc=True)
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


def test_the_flights_notebook(outputs):
    graph, schema, preview, routes, delays = (cell[-1].data for cell in outputs[:-1])
    assert "336,776 hyperedges" in graph["text/html"]
    assert "United Air Lines Inc." in preview["text/html"] and "The first 10 rows" in preview["text/html"]
    assert "JetBlue Airways" in routes["text/html"]
    for picture in (schema, delays):
        assert base64.b64decode(picture["image/png"]).startswith(b"\x89PNG")


def test_a_notebook_shows_progress(outputs):
    *bar, result = outputs[-1]
    assert "query" in str(bar) and result.data["text/plain"] == "16"


def test_the_knowledge_graph(root, capsys):
    example = runpy.run_path(str(root / "python/examples/knowledge_graph.py"), run_name="__main__")
    assert "Brasilia" in capsys.readouterr().out
    with example["load"]() as g:
        assert example["capitals_in"](g, 1975).to_pylist() == [
            {"country": "Brazil", "city": "Brasilia", "replaces": "Rio de Janeiro"},
            {"country": "Nigeria", "city": "Lagos", "replaces": None},
        ]
        assert example["unsourced"](g).to_pylist() == [{"city": "Lagos"}, {"city": "Salvador"}]
        assert example["successors"](g, "Salvador").to_pylist() == [{"city": "Rio de Janeiro"}, {"city": "Brasilia"}]


def test_the_fixture_serves_another_suite(root, tmp_path):
    (tmp_path / "test_mine.py").write_bytes((root / "python/examples/test_with_fixture.py").read_bytes())
    done = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and "2 passed" in done.stdout
