"""Every shipped notebook runs through papermill. The report's own is run by the tests of reports."""

import sys
import tomllib
from importlib import metadata

import nbformat
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import proteonb as pn
from proteonb.report import _notebooks
from tests.report.running import template
from tests.support import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
TUTORIALS = [path for path in NOTEBOOKS if path.name[0].isdigit()]
HIDING = """import sys
from importlib.machinery import PathFinder

class Without(PathFinder):
    @classmethod
    def find_spec(cls, name, *args):
        return None if name in {} else super().find_spec(name, *args)

sys.meta_path[sys.meta_path.index(PathFinder)] = Without"""


def modules_beyond(*extras):
    """The modules that are installed here, and that ``pip install proteonb[extras]`` would not bring."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    named = [
        *project["dependencies"],
        *(each for name in extras for each in project["optional-dependencies"][name]),
    ]
    waiting, brought = [Requirement(text) for text in named], {("proteonb", "")}
    while waiting:
        wanted = waiting.pop()
        for extra in ("", *wanted.extras):
            if (key := (canonicalize_name(wanted.name), extra)) not in brought:
                brought.add(key)
                needs = map(Requirement, metadata.requires(wanted.name) or ())
                waiting += [
                    each for each in needs if not each.marker or each.marker.evaluate({"extra": extra})
                ]
    return [
        module
        for module, owners in metadata.packages_distributions().items()
        if module not in sys.stdlib_module_names
        and not any((canonicalize_name(owner), "") in brought for owner in owners)
    ]


def outputs(path, folder, extras=("lab",), **parameters):
    notebook = _notebooks.load(path)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(HIDING.format(modules_beyond(*extras))))
    executed = _notebooks.execute(notebook, parameters, folder)
    found = [output for cell in executed.cells for output in cell.get("outputs", [])]
    assert [output.text for output in found if "Warning" in output.get("text", "")] == []
    return found


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_stored_without_outputs_and_with_parameters(path):
    notebook = _notebooks.load(path)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_tutorials_run_on_simulated_data_with_only_the_lab_extra(path, tmp_path):
    shown = str(outputs(path, tmp_path))
    assert "imulated" in shown
    assert list(tmp_path.iterdir()) == []


def test_a_users_spectra_need_the_ms1_extra_and_no_other(tmp_path):
    study = pn.datasets.simulate_pairs("silac")
    runs, identifications = study.write(tmp_path)
    files = {"runs": [path.name for path in runs], "identifications": identifications.name}
    parameters = {**files, "pair_options": {"labelling": "silac"}, "n_simulations": 0}
    with pytest.raises(pn.errors.MissingExtraError, match="ms1"):
        outputs(TUTORIALS[8], tmp_path, **parameters)
    shown = str(outputs(TUTORIALS[8], tmp_path, ("lab", "ms1"), **parameters))
    assert f"heavy / light: 0 of {len(study.truth)} proteins changed" in shown and "summed_local" in shown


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
