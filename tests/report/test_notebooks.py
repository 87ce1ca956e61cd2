"""Every shipped notebook runs through papermill. The report's own is run by the tests of reports."""

import nbformat
import pytest

import proteonb as pn
from proteonb.report import _notebooks
from tests.report.running import template
from tests.support import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
TUTORIALS = [path for path in NOTEBOOKS if path.name[0].isdigit()]


def outputs(path, folder, **parameters):
    executed = _notebooks.execute(_notebooks.load(path), parameters, folder)
    found = [output for cell in executed.cells for output in cell.get("outputs", [])]
    assert [output.text for output in found if "Warning" in output.get("text", "")] == []
    return found


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_stored_without_outputs_and_with_parameters(path):
    notebook = _notebooks.load(path)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_tutorials_run_on_simulated_data(path, tmp_path):
    shown = str(outputs(path, tmp_path))
    assert "imulated" in shown
    assert list(tmp_path.iterdir()) == []


def test_the_quick_start_runs_on_a_users_files(tmp_path):
    ds = pn.datasets.simulate(n_proteins=200, groups=["wt", "ko"]).dataset
    pn.write(ds, tmp_path / "table.csv")
    ds.samples.to_csv(tmp_path / "sheet.csv")
    shown = str(
        outputs(TUTORIALS[0], tmp_path, table="table.csv", samples="sheet.csv", contrast=["wt", "ko"])
    )
    assert "wt vs ko: " in shown and "Simulated data" not in shown


def test_a_progress_bar_in_a_notebook_leaves_nothing_behind(tmp_path):
    code = """import os, time
from proteonb.numerics.progress import track
del os.environ["PROTEONB_PROGRESS"]
for step in track(range(12), "Waiting"):
    time.sleep(0.2)"""
    (left,) = outputs(template(tmp_path / "slow.ipynb", code), tmp_path)
    assert (left.output_type, left.data) == ("display_data", {})
