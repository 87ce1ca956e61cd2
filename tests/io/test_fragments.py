"""A missing fragment is not a fragment of zero, and channels keep their whole names."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn

LEVELS, SHARES = {"a": 1e4, "b": 2e4, "c": 4e4}, {"y3": 0.1, "y4": 0.6, "y5": 0.3}
HEADERS = {
    "msstats": ("ProteinName", "PeptideSequence", "PrecursorCharge", "Run", "FragmentIon", "Intensity"),
    "skyline": ("Protein Name", "Peptide", "Precursor Charge", "Replicate Name", "Fragment Ion", "Area"),
    "spectronaut": (
        "PG.ProteinGroups",
        "EG.ModifiedSequence",
        "FG.Charge",
        "R.FileName",
        "F.FrgIon",
        "F.PeakArea",
    ),
}


def transitions(gaps, gap=np.nan, headers=HEADERS["msstats"]):
    rows = [
        ("P1", "AAK", 2, run, fragment, gap if f"{run} {fragment}" in gaps else level * share)
        for run, level in LEVELS.items()
        for fragment, share in SHARES.items()
    ]
    return pd.DataFrame(rows, columns=headers)


def read(table, folder):
    table.to_csv(folder / "x.csv", index=False)
    return pn.read(folder / "x.csv", level="ion")


@pytest.mark.parametrize("program", HEADERS)
@pytest.mark.parametrize("gap", [np.nan, 0, "no row"])
def test_the_other_fragments_stand_in_for_a_missing_one(tmp_path, program, gap):
    table = transitions({"a y4", "b y3", "c y5"}, gap, HEADERS[program])
    ds = read(table[table.iloc[:, -1].astype(str) != "no row"], tmp_path)
    assert ds.to_df().iloc[0].to_dict() == pytest.approx(LEVELS, rel=1e-4)
    assert "Scaled up 3 sums with missing fragments" in ds.history[0].summary


def test_a_run_that_shares_no_fragment_is_missing(tmp_path):
    ds = read(transitions({"a y3", "a y4", "b y5", "c y5"}), tmp_path)
    np.testing.assert_allclose(ds.to_numpy(), [[np.nan, 1.4e4, 2.8e4]])


def test_a_sum_of_unnamed_fragments_with_a_gap_is_missing(tmp_path):
    ds = read(transitions({"b y4"}).drop(columns="FragmentIon"), tmp_path)
    np.testing.assert_allclose(ds.to_numpy(), [[1e4, np.nan, 4e4]])


def test_fragments_of_a_wide_table_are_treated_alike(tmp_path):
    table = transitions({"b y4"}).pivot(index="FragmentIon", columns="Run", values="Intensity")
    fixed = {"Protein": "P1", "Peptide": "AAK", "Precursor MZ": 300, "Precursor Charge": 2, "Fragment MZ": 9}
    assert read(table.assign(**fixed), tmp_path).to_df().iloc[0].to_dict() == pytest.approx(LEVELS, rel=1e-4)


def test_deuterated_channels_keep_their_names_in_sdrf_and_mztab(tmp_path):
    channels = ["128N", "128ND"]
    sdrf = {"source name": ["a", "b"], "comment[data file]": "r.raw", "factor value[x]": ["A", "B"]}
    pd.DataFrame({**sdrf, "comment[label]": ["TMT128N", "TMTpro128ND"]}).to_csv(tmp_path / "s", index=False)
    assert list(pn.io.read_samples(tmp_path / "s")["channel"]) == channels
    lines = [
        f"MTD\tassay[{at}]-quantification_reagent\t[MS, MS:1, TMT{name}, ]"
        for at, name in enumerate(channels, 1)
    ]
    lines += ["PRH\taccession\tprotein_abundance_assay[1]\tprotein_abundance_assay[2]", "PRT\tP1\t500\t900\n"]
    (tmp_path / "x.mzTab").write_text("\n".join(lines))
    assert list(pn.read(tmp_path / "x.mzTab").sample_names) == channels
