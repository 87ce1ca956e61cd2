"""Each check names the samples or the column at fault, and no others."""

import warnings

import numpy as np
import pytest

import proteonb as pn
from tests.analysis.studies import PAIR, Study, warned


@pytest.mark.parametrize("sizes", [(3, 3), (6, 6)])
def test_a_failed_run_is_named_alone_and_stays_in_the_study(sizes):
    result = pn.analyze(Study(0, sizes).failed(2).dataset())
    assert [check.samples for check in result.warnings] == [["run03"]]
    assert "run03" in result.dataset.sample_names and result.workflow.params["test"]["sample_weights"]


def test_swapped_labels_are_named_and_left_as_given():
    study = Study(0, (5, 5))
    values = 2 ** study.measured()
    values[:, [0, 7]] = values[:, [7, 0]]
    result = pn.analyze(study.dataset(values))
    assert warned(result, "swap")[0].samples == ["run01", "run08"]
    assert result.dataset.samples.loc["run01", "group"] == "control"


def test_a_duplicated_column_is_found_even_if_rescaled():
    study = Study(0)
    values = 2 ** study.measured()
    values[:, 5] = 1.3 * values[:, 4]
    assert warned(pn.analyze(study.dataset(values)), "duplicates")[0].samples == ["run05", "run06"]


@pytest.mark.parametrize("times", [2, 3])
def test_undeclared_replicates_are_named(times):
    (check,) = warned(pn.analyze(Study(1).injected(times, None).dataset()), "undeclared replicates")
    assert "'run01', 'run02'" in check.message and len(check.samples) == 8 * times


@pytest.mark.parametrize(
    ("header", "labels"),
    [("Platte", ("a", "b")), ("x", ("2025-01-07", "2025-02-11")), ("y", ("plex1", "plex2"))],
)
def test_a_confounded_technical_column_is_named(header, labels):
    result = pn.analyze(Study(0).batched(header, labels, leaning=1).dataset())
    assert warned(result, "confounding")[0].column == header and result.design == "~ group"


def test_another_name_for_the_group_is_no_confounder():
    study = Study(0)
    study.sheet["diet"] = np.where(study.is_treated, "fat", "chow")
    assert not pn.analyze(study.dataset()).warnings


def test_a_trait_that_may_follow_from_the_group_is_asked_about_and_not_fitted():
    study = Study(0, (10, 10))
    study.sheet["tumour size"] = size = (study.rng.normal(4, 1, 20) + 2 * study.is_treated).round(2)
    study.technical += 0.15 * study.noise(1) * size
    result = pn.analyze(study.dataset())
    assert result.design == "~ group"
    assert [check.name for check in result.checks if check.column == "tumour size"] == ["role"]


def test_drift_and_a_hidden_batch_are_reported():
    assert warned(pn.analyze(Study(0, (7, 7)).drifting().dataset()), "drift")[0].column == "injection order"
    study = Study(0, (6, 6)).batched(leaning=0.5)
    first = set(np.flatnonzero(study.sheet.pop("batch") == "first"))
    (check,) = warned(pn.analyze(study.dataset()), "unexplained variation")
    assert {int(name[3:]) - 1 for name in check.samples} in (first, set(range(12)) - first)


def test_two_peaks_of_ratios_leave_the_normalization_open():
    study = Study(0)
    study.truth = 1.6 * (study.rng.random(len(study.truth)) < 0.48)
    assert "two peaks" in warned(pn.analyze(study.dataset()), "normalization")[0].message


def test_a_pull_down_with_most_proteins_enriched_is_normalized_on_its_background_with_a_warning():
    study = Study(0, (3, 3), n_proteins=3000).pulled_down(share=0.65)
    result = pn.analyze(study.dataset())
    background = result.table[
        (study.true_change(result.table) == 0) & (result.table["only_in"].fillna("") == "")
    ]
    assert abs(background["log2fc"].median()) < 0.2 and warned(result, "normalization")


@pytest.mark.parametrize("times", [1, 3])
def test_without_biological_replicates_there_are_fold_changes_and_no_p_values(times):
    study = Study(0, (1, 1)).injected(times, "patient")
    result = pn.analyze(study.dataset())
    measured = result.table.dropna(subset="log2fc")
    assert np.corrcoef(measured["log2fc"], study.true_change(measured))[0, 1] > 0.7
    assert warned(result, "replicates")
    if times == 1:
        assert result.table[["p_value", "fdr", "strict_fdr"]].isna().all(axis=None)
        assert "fold changes only" in result.verdict


def said(run):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run()
    return " ".join(str(each.message) for each in caught)


def test_a_stated_workflow_warns_of_what_it_does_not_allow_for():
    injected, thin = Study(0).injected(3).dataset(), Study(0).thin().dataset()
    assert "'~ group + (1|animal)'" in said(lambda: pn.Workflow().differential(injected, PAIR))
    assert not said(lambda: pn.Workflow().differential(injected, PAIR, design="~ group + (1|animal)"))
    assert "depth is unequal" in said(lambda: pn.Workflow().differential(thin, PAIR))
    assert not said(lambda: pn.Workflow(impute=None, test="dropout").differential(thin, PAIR))


def test_in_a_real_study_only_the_bad_run_is_blamed(shared):
    with warnings.catch_warnings(action="ignore"):
        result = pn.analyze(shared / "formats/maxquant/1356_proteinGroups.txt")
    blamed = [name for check in result.checks if check.name == "outlier" for name in check.samples]
    assert len(blamed) == 1 and "IP08" in blamed[0]


def test_samples_swapped_between_patients_are_named():
    study = Study(0, (7, 7)).paired()
    values = 2 ** study.measured()
    values[:, [1, 4]] = values[:, [4, 1]]
    (check,) = warned(pn.analyze(study.dataset(values)), "swap")
    assert check.column == "donor" and set(check.samples) == {"run02", "run05", "run09", "run12"}


def test_groups_that_differ_throughout_leave_the_normalization_open():
    study = Study(0)
    study.truth = study.rng.normal(0, 1.6, len(study.truth))
    assert "no sharp peak" in warned(pn.analyze(study.dataset()), "normalization")[0].message


def test_in_a_real_pull_down_nothing_seen_only_with_the_bait_is_lower_in_it(shared):
    result = pn.analyze(shared / "formats/spectronaut/APMS.csv")
    table = result.table
    assert result.workflow.normalize == "pull_down" and warned(result, "normalization")
    assert (table.loc[table["only_in"] == "UNC13A_WT", "log2fc"] > 0).all()


def test_a_group_of_one_sample_does_not_stop_the_other_comparisons():
    study = Study(0, (4, 5))
    study.sheet.loc[8, "group"] = "extra"
    result = pn.analyze(study.dataset(), [("extra", "control"), PAIR])
    assert result.summary()["tested"].gt(0).to_dict() == {
        "extra vs control": False,
        "treated vs control": True,
    }
    assert result.table.query("contrast == 'extra vs control'")["log2fc"].notna().any()
    assert result.summary().loc["treated vs control", "strict_calls"] > 50


def test_a_run_that_lacks_half_its_proteins_is_a_warning():
    study = Study(0)
    values = 2 ** study.measured()
    values[::2, 6] = np.nan
    assert warned(pn.analyze(study.dataset(values)), "outlier")[0].samples == ["run07"]
