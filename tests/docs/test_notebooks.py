import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.docs.manual import NOTEBOOKS, ROOT, shrunk, shrunk_python

# The notebooks' own pictures do not go through savefig. Collecting garbage only slows the imports down.
HASTE = """
import gc
gc.disable()
from matplotlib.figure import Figure
Figure.savefig = lambda _, file, **options: file.write("<svg></svg>")
"""


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_it_is_stored_without_outputs_and_defines_nothing(file):
    cells = [cell for cell in nbformat.read(file, 4).cells if cell.cell_type == "code"]
    assert cells and not any(cell.outputs or cell.execution_count for cell in cells)
    assert not any(re.search(r"^(def|class) ", cell.source, re.MULTILINE) for cell in cells)


def test_they_run_and_draw(tmp_path, monkeypatch):
    """One kernel serves them all, to import PyTorch once, and their commands get small budgets and blank charts."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "MPLBACKEND"):
        monkeypatch.delenv(name, raising=False)
    cells = {file.stem: nbformat.read(file, 4).cells for file in NOTEBOOKS}
    whole = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(HASTE)])
    for name, own in cells.items():
        for cell in own:
            cell.id = f"{name}-{cell.id}"
            cell.source = re.sub(r"(?<=^%run -m duecare ).*", lambda line: shrunk(line[0]), cell.source, flags=re.M)
            cell.source = shrunk_python(cell.source)
        whole.cells += [nbformat.v4.new_code_cell("%reset -f"), *own]
    NotebookClient(whole, timeout=900, startup_timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    assert len(cells) == 4
    for name, own in cells.items():
        outputs = [output for cell in own for output in cell.get("outputs", ())]
        assert any("image/png" in output.get("data", ()) for output in outputs), name
        assert not [output for output in outputs if re.search("(?im)^error: ", output.get("text", ""))]
