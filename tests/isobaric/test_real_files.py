import pandas as pd
import papermill
import pytest

import proteonb as pn
from tests.support import ROOT

PAIRS = [("115", "114"), ("117", "116")]
MEAN_S = [0.2558, 0.0989, 0.0862, 0.1216, 0.0879, 0.0855, 0.0855, 0.0843]


def test_spiked_plasma(shared):
    psms = pn.read(shared / "isobaric" / "ibspiked_set1.tsv.gz", level="psm")
    comparison = pn.isobaric.compare(psms, pairs=PAIRS)
    assert (comparison.counts["qualified"], len(comparison.s_values)) == (11_596, 161)
    assert comparison.table["mean_s"].round(4).tolist() == MEAN_S
    assert comparison.shortlist == (2, 4, 5)
    fitted = comparison.parameters.xs("115/114", level="comparison")
    assert fitted["factor"].dropna().round(4).to_dict() == {1: 0.8403, 2: 0.8056, 7: 0.8227}
    assert fitted.loc[5, "F"] == pytest.approx(1.236, abs=5e-4)
    assert fitted.loc[[3, 4], ["a", "b"]].to_numpy().ravel() == pytest.approx(
        [1.1794, 1177.5, 0.9688, 0.7714], rel=1e-4
    )
    ratios = pn.isobaric.ratios(psms, ("117", "114"), method=2, channels=["115", "116"])["ratio"]
    assert ratios[["P00450", "P13635", "Q61147"]].tolist() == pytest.approx([0.979, 8.66, 0.132], rel=0.005)


def test_a_frame_of_the_users_own(shared):
    rows = pd.read_csv(shared / "isobaric" / "ibspiked_set1.tsv.gz", sep="\t").query(
        "specificity != 'unspecific'"
    )
    psms = pn.Dataset.from_frame(rows[["114", "115", "116", "117"]], level="psm", features=rows[["protein"]])
    assert pn.isobaric.compare(psms, pairs=PAIRS).table["mean_s"].round(4).tolist() == MEAN_S


def test_tmt_spikes(shared):
    psms = pn.read(shared / "isobaric" / "F063721.dat-mztab.txt", level="psm")
    ratios = pn.isobaric.ratios(psms, ("129", "126"), method=2)["ratio"]
    found = [ratios.filter(like=name).item() for name in ("P02769", "P00924", "P00489")]
    assert found == pytest.approx([7.22, 0.190, 1.03], rel=0.005)


def test_the_notebook_runs_on_a_users_file(shared, tmp_path):
    parameters = {
        "table": str(shared / "isobaric" / "ibspiked_set1.tsv.gz"),
        "pairs": [[115, 114], [117, 116]],
        "method": 2,
        "output": str(tmp_path / "new"),
    }
    notebook = ROOT / "notebooks" / "08_reporter_ions.ipynb"
    papermill.execute_notebook(notebook, tmp_path / "run.ipynb", parameters, progress_bar=False)
    ratios = pd.read_csv(tmp_path / "new" / "ratios.csv", index_col=0)
    assert ratios["s"].mean() == pytest.approx(MEAN_S[2], abs=5e-5)
