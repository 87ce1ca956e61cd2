"""Reference figures on real files, from OpenMS and from an independent implementation of the same steps."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.xic._targets import prepare


@pytest.fixture(scope="module")
def albumin(shared, bsa):
    matches = pd.read_csv(shared / "ms1" / "BSA_psms.tsv", sep="\t")
    return pn.xic.quantify(bsa, matches[matches["proteins"].str.contains("P02769")])


def test_the_scans_are_read(shared, bsa):
    assert [len(run.times) for run in bsa] == [564, 524, 588]
    assert bsa[0].times[0] == pytest.approx(1501.41394) and len(bsa[0].scan(0)[0]) == 467
    run = pn.xic.read_run(shared / "ms1" / "BSA_min_23.mzXML")
    mz, intensity = run.scan(0)
    assert (len(run.times), run.times[0], len(mz)) == (19, 0.1507, 782)
    assert (mz[intensity.argmax()], intensity.max()) == pytest.approx((395.239288, 1.859395e6))


def test_albumin_is_quantified_and_transferred(albumin):
    totals = albumin.runs.sum()
    assert list(totals[["identified", "quantified", "attempted", "transferred"]]) == [64, 63, 42, 26]
    assert albumin.ions.shape == (36, 3) and albumin.ions.to_df().notna().all(axis=1).sum() == 23
    assert (albumin.ions.cells["spectral_count"] > 0).all("sample").sum() == 9
    assert albumin.false_transfer_rate < 0.05


def test_areas_and_apexes_agree_with_openms(shared, albumin):
    peer = pd.read_csv(shared / "ms1" / "BSA_openms_reference.tsv", sep="\t")
    peer["ion"] = peer["modified_sequence"] + "/" + peer["charge"].astype(str)
    both = peer.join(albumin.peaks, on=["ion", "run"]).dropna(subset="area")
    valid = both[both["model_status"].str.startswith("0")]
    assert len(both) >= 60 and len(valid) >= 55
    assert np.corrcoef(np.log(valid["area"]), np.log(valid["intensity"]))[0, 1] > 0.99
    assert np.corrcoef(np.log(both["area"]), np.log(both["raw_intensity"]))[0, 1] > 0.97
    assert ((both["apex"] - both["rt_s"]).abs() <= 10).mean() > 0.97
    np.testing.assert_allclose(albumin.ions.features.loc[both["ion"], "mz"], both["mz"], atol=1e-5)


def test_albumins_ratios(albumin):
    found = [pn.xic.ratios(albumin.ions, (run, "BSA1"), normalize=None) for run in ("BSA2", "BSA3")]
    assert [ratios.peptides["log2_ratio"].median() for ratios in found] == pytest.approx(
        [-0.8, -1.9], abs=0.05
    )
    with pytest.warns(pn.ProteonbWarning, match="Most ions belong to 'P02769"):
        pn.xic.ratios(albumin.ions)


def test_idxml_gives_what_the_table_gives(shared, bsa):
    from_xml = pn.xic.quantify(bsa, sorted((shared / "ms1").glob("*.idXML"))).ions
    from_table = pn.xic.quantify(bsa, shared / "ms1" / "BSA_psms.tsv").ions
    pd.testing.assert_frame_equal(from_xml.to_df(), from_table.to_df())
    pd.testing.assert_frame_equal(from_xml.features, from_table.features)
    assert "'BSA1_OMSSA' for the run 'BSA1'" in from_xml.history[0].summary


def test_maxquants_sequences_give_its_own_mz(shared):
    matches = pn.xic.read_identifications(shared / "silac" / "colims_evidence.txt")
    targets = prepare(matches, list(matches["run"].unique()), None, None)
    assert "carbamidomethylated" in targets.notes[0] and not targets.cautions
    np.testing.assert_allclose(targets.features["mz"].iloc[targets.ion], matches["mz"], atol=1e-3)


def test_the_rt_model_follows_real_drift(shared):
    ds = pn.read(shared / "ions" / "Fragpipe_combined_ion.tsv", level="ion", keep_flagged=True)
    first, second = ds.cells["rt"].to_pandas().iloc[:, :2].dropna().to_numpy().T
    model, shift = pn.xic.align(first, second), second - first
    errors = [np.median(np.abs(miss)) for miss in (shift, shift - np.median(shift), model(first) - second)]
    assert model.n_anchors == 1075 and errors == pytest.approx([238.1, 17.8, 8.7], abs=0.1)
    np.testing.assert_allclose(model.inverse()(model(first)), first, atol=1e-6, rtol=0)


def test_spiked_protein_ratios_in_cptac(shared):
    ds = pn.read(shared / "ions" / "CPTAC_Progenesis_label_free_mzq.mzTab", level="ion")
    ds = ds.with_samples(pd.DataFrame({"sample": ds.samples.index, "group": list("BBBCCCDDDEEE")}))
    ups, amounts = ds.features["protein"].str.contains("ups"), {"B": 0.74, "C": 2.2, "D": 6.7, "E": 20}
    spiked, yeast = (
        pn.xic.accuracy(ds, chosen, amounts, normalize="regression").summary.xs("weighted", level="method")
        for chosen in (ups, ~ups)
    )
    medians = spiked.loc["regression", "median"][["C/B", "D/C", "E/D", "E/C", "E/B"]]
    np.testing.assert_allclose(medians, [0.82, 0.98, 1.04, 2.07, 2.80], atol=0.01)
    assert yeast["median"].abs().max() < 0.05
