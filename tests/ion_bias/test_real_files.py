"""Reference figures on real files, from an independent implementation of the same definitions."""

import numpy as np
import pytest

import proteonb as pn


def test_spiked_ions_are_found_better_after_each_stage(cptac):
    ds, ups = cptac
    assert (ds.shape[0], ups.sum()) == (3429, 248)
    table = pn.ion_bias.detection(ds, ups, contrast=("C", "D")).table
    expected = {
        "sensitivity": [0.433, 0.526, 0.544],
        "false_positive_rate": [0.129, 0.122, 0.095],
        "roc_area": [0.807, 0.838, 0.863],
        "median_m": [-1.42, -1.58, -1.60],
    }
    for column, values in expected.items():
        np.testing.assert_allclose(table.loc["all pairs", column], values, atol=0.005)
    assert len(table) == 4 * 3


def test_retention_time_ranks_first_in_all_nine_pairs(cptac):
    ds, ups = cptac
    survey = pn.ion_bias.survey(ds.select(groups=["C", "D"]), common=~ups)
    assert list(survey.query("kind == 'between' and step == 1")["variable"]) == ["rt"] * 9


def test_the_invariant_set_avoids_the_spiked_ions(cptac):
    ds, ups = cptac
    six = ds.select(groups=["C", "D"])
    invariant = pn.ion_bias.invariant_set(six)
    assert (len(invariant), ups[invariant].sum()) == (1630, 23)
    table = pn.ion_bias.detection(six, ups, contrast=("C", "D"), common="invariant").table
    assert table.loc[("all pairs", "all variables"), "roc_area"] == pytest.approx(0.863, abs=0.005)


def test_the_background_scatters_less_over_twelve_runs(cptac):
    ds, ups = cptac
    logged = pn.pp.transform(ds, "log2")
    raw = logged.to_df()[~ups]
    alone, full = (
        pn.pp.normalize(logged, "stepwise", variables=variables, common=~ups)
        for variables in ("abundance", None)
    )
    centred = raw - logged.to_df().sub(logged.to_df().mean(axis=1), axis=0).median()
    scatter = [
        table.std(axis=1).median() for table in (raw, centred, alone.to_df()[~ups], full.to_df()[~ups])
    ]
    np.testing.assert_allclose(scatter, [0.494, 0.326, 0.314, 0.269], atol=0.005)


def test_multiplying_a_run_changes_nothing(cptac):
    ds, _ = cptac
    frame = ds.to_df()
    frame.iloc[:, 0] *= 37.5
    scaled = pn.Dataset.from_frame(frame, level="ion", features=ds.features)
    np.testing.assert_allclose(pn.ion_bias.fit_pair(scaled).m(), pn.ion_bias.fit_pair(ds).m(), atol=1e-8)


@pytest.mark.parametrize(
    "path",
    [
        "ions/Fragpipe_combined_ion.tsv",
        "formats/diann/PXD028735.report.tsv",
        "formats/skyline/Skyline_HYE124_TTOF5600_64var_it2.tsv",
        "formats/mztab/ProteomicsLFQ_1_out.mzTab",
        "silac/colims_evidence.txt",
    ],
)
@pytest.mark.filterwarnings("ignore:.*labelled samples")
def test_each_reader_gives_all_six_variables(shared, path):
    ds = pn.read(shared / path, level="ion")
    table = pn.ion_bias.variables(ds)[ds.observed.any("sample").to_numpy()]
    assert tuple(table) == pn.ion_bias.VARIABLES and table.notna().all(axis=None)
    assert 600 < table["rt"].median() < 6000 and 450 < table["mz"].median() < 700


def test_calculated_mz_equals_fragpipes(shared):
    ds = pn.read(shared / "ions" / "Fragpipe_combined_ion.tsv", level="ion")
    bare = pn.Dataset.from_frame(
        ds.to_df(), level="ion", features=ds.features[["modified_sequence", "charge"]]
    )
    np.testing.assert_allclose(pn.ion_bias.variables(bare)["mz"], ds.features["mz"], atol=1e-3)
