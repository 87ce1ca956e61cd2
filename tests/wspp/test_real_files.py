import numpy as np
import pandas as pd
import papermill
import pytest

import proteonb as pn
from proteonb.errors import DataError
from tests.support import ROOT

PAIR = ("117", "114")
LY_COLUMNS = {"protein": "protein", "values": ["ML"]}


@pytest.fixture(scope="module")
def plasma(shared):
    return pn.read(shared / "isobaric" / "ibspiked_set1.tsv.gz", level="psm")


def test_sanxots_protein_table_is_reproduced(shared, plasma):
    expected = pd.read_csv(shared / "isobaric" / "ibspiked_set1.sanxot_117_114.tsv", sep="\t", index_col=0)
    fit = pn.wspp.fit(
        plasma, PAIR, k=230.80575069743256, var_spectrum=0.006799838642712097, correction="published"
    )
    found = fit.proteins.loc[expected.index, ["log2_ratio", "precision", "z", "fdr"]]
    # SanXoT lets its FDR pass 1.
    assert (
        np.abs(found.to_numpy() - expected.assign(fdr=expected["fdr"].clip(upper=1)).to_numpy()).max() < 1e-6
    )
    theirs = [0.014692403028728694, 0.0010926886211221289, 0.34593044678483237]
    assert [fit.var_peptide, fit.var_protein, fit.grand_mean] == pytest.approx(theirs, rel=1e-6)
    assert fit.levels[["n", "n_outliers"]].to_numpy().tolist() == [[11_662, 310], [1453, 24], [161, 5]]
    free = pn.wspp.fit(plasma, PAIR, correction="published")
    assert free.parameters.tolist() == pytest.approx(fit.parameters.tolist(), rel=0.15)
    assert (free.proteins["log2_ratio"] - expected["x"]).abs().max() < 0.02


def test_spiked_plasma_fitted_freely(plasma):
    fit = pn.wspp.fit(plasma, PAIR, correction="published")
    assert fit.parameters.tolist() == pytest.approx([249.6, 0.00653, 0.01428, 0.00107, 0], rel=0.005)
    assert fit.levels["n_outliers"].tolist() == [281, 23, 5]
    leaders = fit.proteins["z"][fit.proteins["z"].abs().nlargest(2).index]
    assert leaders.to_dict() == pytest.approx({"P13635": 60, "Q61147": -47}, abs=1)
    assert pn.wspp.compare(fit)["n_significant"].tolist()[:6] == [73, 8, 15, 5, 4, 5]
    assert [fit.overall_y, fit.windows["y"].median()] == pytest.approx([-139, -7], abs=0.5)
    exact = pn.wspp.fit(plasma, PAIR)
    assert exact.parameters.tolist() == pytest.approx([253.2, 0.00674, 0.01435, 0.00104, 0], rel=0.005)
    assert exact.proteins["significant"].sum() == 5


def test_one_row_per_peptide_takes_the_fallback(shared):
    psms = pn.read(shared / "isobaric" / "F063721.dat-mztab.txt", level="psm")
    with pytest.warns(pn.ProteonbWarning, match="proteins as parents"):
        fit = pn.wspp.fit(psms, ("129", "126"), correction="published")
    assert [fit.k, fit.var_spectrum, fit.var_peptide] == pytest.approx([5700, 0.0073, 0], rel=0.01)
    assert {name.split("|")[1] for name in fit.proteins["z"].abs().nlargest(2).index} == {"P02769", "P00924"}


def test_silac_replicates_without_intensities(shared):
    ds = pn.read(shared / "silac" / "ly2018_evidence.tsv.gz", level="psm", columns=LY_COLUMNS)
    table = pn.wspp.spectra(ds, ratio="ML", labelling="silac")
    table["log2_ratio"] *= -1
    table = table[table["experiment"].str.contains("T01")]
    fits = pn.wspp.fit_each(table, correction="published")
    first = fits["LM_VEHvsOHT_T01_R1"]
    assert first.parameters.tolist() == pytest.approx([0, 0.0700, 0.0456, 0.0056, 0.018], abs=1e-4)
    rows = first.spectra.assign(
        log2_ratio=lambda rows: rows["log2_ratio"] + 0.2 * rows["sequence"].str.count("P")
    )
    shifted = pn.wspp.fit(rows, correction="published", proline_factor="fit")
    assert shifted.proline_factor - first.proline_factor == pytest.approx(0.2, abs=1e-9)
    whole = pn.wspp.integrate(fits)
    assert len(whole.proteins) == 6510 and whole.z_variance == pytest.approx(0.94, abs=0.005)


def test_maxquants_silac_evidence(shared):
    ds = pn.read(shared / "silac" / "colims_evidence.txt", level="psm")
    table = pn.wspp.spectra(ds, ("H", "L"), ratio="ratio_h_l", labelling="silac")
    assert table["log2_ratio"].count() == 1380
    assert np.exp2(table.groupby("run")["log2_ratio"].median()).round(2).between(0.78, 0.81).all()
    swapped = pn.wspp.spectra(ds, ("L", "H"), ratio="ratio_h_l")
    assert np.allclose(swapped["log2_ratio"], -table["log2_ratio"], equal_nan=True)
    with pytest.raises(DataError, match="In the experiment 'Ub7'.*needs 400"):
        pn.wspp.fit_each(table)
    with pytest.warns(pn.ProteonbWarning, match="pooled"):
        pooled = pn.wspp.fit(table)
    assert pooled.dropped["of shared peptides"] == ds.features["protein_groups"].str.contains(";").sum() > 0
    assert len(pn.wspp.fit_each(table, k=pooled.k, var_spectrum=pooled.var_spectrum)) == 3


def test_the_notebook_runs_on_a_users_file(shared, tmp_path):
    parameters = {
        "table": str(shared / "isobaric" / "ibspiked_set1.tsv.gz"),
        "pairs": [[117, 114]],
        "n_simulations": 0,
        "output": str(tmp_path / "new"),
    }
    papermill.execute_notebook(
        ROOT / "notebooks" / "09_wspp.ipynb", tmp_path / "run.ipynb", parameters, progress_bar=False
    )
    assert pd.read_csv(tmp_path / "new" / "proteins.csv")["significant"].sum() == 5
