import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import DataError, ProteonbWarning, SampleError
from tests.support import drawn


@pytest.fixture(scope="module")
def study():
    return pn.datasets.simulate_runs(n_ions=480, replicates=1, n_scans=500, fractions=4, noise=0, absent=0)


@pytest.fixture(scope="module")
def result(study):
    return pn.xic.quantify(study.runs, study.identifications, samples=study.samples)


def by_sample(study, table):
    return table.T.groupby(study.samples["sample"].to_numpy()).sum().T


def test_ratios_are_recovered_also_of_ions_in_two_fractions(study, result):
    true, found = by_sample(study, study.areas), result.ions.to_df()
    error = (np.log2(found["B1"] / found["A1"]) - np.log2(true["B1"] / true["A1"])).dropna()
    straddles = by_sample(study, study.areas > 0)["A1"][error.index] == 2
    assert result.ions.groups == ("A", "B") and list(found) == ["A1", "B1"] and straddles.sum() > 120
    for errors in (error[straddles], error[~straddles]):
        assert abs(errors.median()) < 0.02 and (errors.abs() < 0.15).mean() > 0.9
    proteins = pn.xic.ratios(result.ions, ("B", "A")).proteins["log2_ratio"]
    assert ((proteins - study.truth["expected_log2fc"]).abs() < 0.15).mean() > 0.9
    np.testing.assert_allclose(found.fillna(0), by_sample(study, result.by_run.to_df()) * found.notna())
    assert (result.ions.cells["n_fractions"].to_pandas()["A1"][error.index][straddles] == 2).mean() > 0.9


def test_ions_are_sought_only_in_the_same_and_neighbouring_fractions(result):
    peaks = result.peaks.reset_index().join(result.runs["fraction"], on="run")
    donors = peaks.query("spectral_count > 0 and area > 0")
    sought = peaks.query("spectral_count == 0").dropna(subset="start").merge(donors, on="ion")
    distance = (
        (sought["fraction_x"] - sought["fraction_y"]).abs().groupby([sought["ion"], sought["run_x"]]).min()
    )
    assert set(distance) == {0, 1}
    assert result.rt_model("A1_F1", "B1_F2").n_anchors > 3
    with pytest.raises(DataError, match="not neighbours"):
        result.rt_model("A1_F1", "A1_F3")


def test_a_sheet_may_be_a_file_with_paths_and_labels(study, result, tmp_path):
    sheet = study.samples.assign(
        run="raw/" + study.samples["run"] + ".raw", fraction="F0" + study.samples["fraction"].astype(str)
    )
    sheet.rename(columns={"run": "Raw file", "fraction": "Fraction"}).iloc[[2, 0, 3, 1, 4, 5, 6, 7]].to_csv(
        tmp_path / "s.csv", index=False
    )
    again = pn.xic.quantify(study.runs, study.identifications, samples=tmp_path / "s.csv")
    pd.testing.assert_frame_equal(again.ions.to_df(), result.ions.to_df())
    again.ions.write(tmp_path / "ions.h5ad")


def test_a_sample_without_a_fraction_gets_gaps_and_not_partial_sums(study):
    with pytest.warns(ProteonbWarning, match="Not every fraction has a run in 'B1'"):
        found = pn.xic.quantify(
            study.runs, study.identifications, samples=study.samples.query("run != 'B1_F4'")
        )
    shares = study.areas["A1_F4"] / by_sample(study, study.areas)["A1"]
    partial = found.ions.to_df()["B1"].reindex(shares.index[shares.between(0.3, 0.8)])
    assert len(partial) > 20 and partial.isna().mean() > 0.8


def test_repeated_injections_of_a_fraction_are_averaged(study, result):
    runs = {run.name: run for run in study.runs} | {"again": study.runs[0]}
    matches = pd.concat(
        [study.identifications, study.identifications.query("run == 'A1_F1'").assign(run="again")]
    )
    sheet = pd.concat([study.samples, study.samples[:1].assign(run="again")])
    ratio = pn.xic.quantify(runs, matches, samples=sheet).ions.to_df() / result.ions.to_df()
    assert np.isclose(ratio["A1"].dropna(), 1).mean() > 0.97


def test_a_sheet_whose_samples_are_the_runs_keeps_them_apart(study):
    sheet = study.samples.assign(sample=study.samples["run"])
    for table in (sheet, sheet.drop(columns="run")):
        assert pn.xic.quantify(study.runs, study.identifications, samples=table).ions.shape[1] == 8


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet.drop(columns="run"), "needs the columns 'run'"),
        (lambda sheet: sheet.assign(fraction=[None, *range(7)]), "no fraction for 'A1_F1'"),
        (lambda sheet: sheet.assign(group=list("ABAABBBB")), "different values of 'group'"),
        (lambda sheet: sheet.replace("A1_F2", "A1_F1"), "'A1_F1' more than once"),
        (lambda sheet: sheet.replace("A1_F2", "absent"), "Only in the sheet: 'absent'"),
    ],
)
def test_mistakes_in_the_sheet_are_named(study, change, message):
    with pytest.raises(SampleError, match=message):
        pn.xic.quantify(study.runs, study.identifications, samples=change(study.samples))


def test_the_viewer_shows_the_fractions_that_hold_the_ion(study, result):
    viewer = pn.widgets.XicViewer(result)
    viewer.ion = study.areas[["A1_F3", "A1_F4"]].min(axis=1).idxmax()
    assert list(viewer._runs.frame.index) == ["A1_F3", "A1_F4", "B1_F3", "B1_F4"]
    viewer._kind.value = "alignment"
    assert "('A1_F3', 'B1_F3')" in viewer.code
    exec(viewer.code, {"pn": pn, "result": result})
    assert "Apex in B1_F1" in drawn(pn.pl.xic.alignment(result))
