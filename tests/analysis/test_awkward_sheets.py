"""Sheets and inputs as people really write them must not lead to a silent wrong result."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.design._hints import control_among
from tests.analysis.studies import Study, planned, warned


def small(seed=2, sizes=(4, 4), **options):
    return Study(seed, sizes, n_proteins=600, **options)


def test_an_empty_cell_hides_neither_a_confounder_nor_pairs_nor_a_batch():
    confounded = small(sizes=(5, 5)).batched("day", ("Monday", "Tuesday"), leaning=1)
    paired, batched = small(sizes=(6, 6)).paired(), small(sizes=(8, 8)).batched()
    results = []
    for study, column in ((confounded, "day"), (paired, "donor"), (batched, "batch")):
        study.sheet[column] = study.sheet[column].mask(study.sheet.index == 3)
        results.append(pn.analyze(study.dataset()))
        assert [check.samples for check in results[-1].checks if check.name == "empty cells"] == [["run04"]]
    assert warned(results[0], "confounding")[0].column == "day"
    assert "donor" in results[1].design and paired.score(results[1].table)[1] > 0.8
    assert results[2].design == "~ group + batch" and not warned(results[2], "swap")


def test_every_kind_of_question_is_checked_for_confounding():
    study = small(sizes=(4, 8)).batched(leaning=1)
    study.sheet.loc[8:, "group"] = "other"
    assert warned(pn.analyze(study.dataset(), "(treated + other)/2 - control"), "confounding")
    study = small(sizes=(6, 6)).batched(leaning=0.5)
    study.sheet["genotype"] = study.sheet["batch"].map({"first": "wt", "second": "ko"})
    ds = study.dataset()
    assert warned(pn.analyze(ds, design="~ group + genotype", term="genotype"), "confounding")
    assert not warned(pn.analyze(ds, design="~ group", by="genotype"), "confounding")
    study.sheet["batch"] = np.where((study.sheet["genotype"] == "ko") ^ study.is_treated, "first", "second")
    assert warned(pn.analyze(study.dataset(), design="~ group", by="genotype"), "confounding")


def test_a_batch_correction_that_is_not_used_is_a_warning():
    corrected = pn.Workflow(impute=None, batch="combat").apply(small().batched(leaning=0.5).dataset())
    assert "batch correction was not used" in warned(pn.analyze(corrected), "processing")[0].message


def test_logs_and_counts_that_pass_for_intensities_are_warnings():
    study = small()
    counts = study.rng.poisson(2 ** (study.amounts() - 21)).astype(float)
    for values in (study.measured(), counts):
        assert warned(pn.analyze(study.dataset(values)), "reading")


@pytest.mark.parametrize(
    "name", ["presymptomatic carrier", "blank liposomes", "siRNA pool", "drug + wash-out"]
)
def test_one_word_of_its_name_does_not_drop_a_study_group(name):
    study = small(sizes=(4, 8))
    study.sheet.loc[8:, "group"] = name
    assert planned(study.dataset()).left_out == []


def test_a_sparse_control_of_any_name_is_not_taken_for_blanks():
    study = small(12, (4, 8)).pulled_down()
    study.technical[:, :4] -= 3.5
    values = 2 ** study.measured()
    study.sheet["group"] = np.repeat(["HEK", "baitA", "baitB"], 4)
    plan = planned(study.dataset(values))
    assert (plan.left_out, plan.control) == ([], "HEK")


def test_quality_controls_that_another_column_marks_are_left_out_unless_kept():
    study = small(sizes=(3, 3)).with_pools(3, "control")
    study.sheet["sample type"] = ["sample"] * 6 + ["QC"] * 3
    ds = study.dataset()
    assert planned(ds).left_out == ["run07", "run08", "run09"]
    assert planned(ds, keep="run07").left_out == ["run08", "run09"]


def test_merging_a_subjects_runs_keeps_the_levels_that_are_asked_about():
    study = small(13).noisy_treated().injected(3, "subject")
    study.sheet["hour"] = [0, 2, 8] * 8
    result = pn.analyze(study.dataset(), by="hour", roles={"hour": "ignore"})
    assert list(result.workflow.average_by) == ["subject", "hour"] and len(result.summary()) == 3
    assert {each.name: each.choice for each in result.plan}["column subject"] == "merged"


def test_samples_and_groups_without_any_value_are_named():
    study = small()
    values = 2 ** study.measured()
    values[:, 2] = np.nan
    assert warned(pn.analyze(study.dataset(values)), "left out")[0].samples == ["run03"]
    values[:, 4:] = np.nan
    with pytest.raises(pn.ProteonbError, match="No sample of 'treated' has any measured value"):
        pn.analyze(study.dataset(values))


@pytest.mark.parametrize(
    ("groups", "control"),
    [
        (("pre-eclampsia", "term"), None),
        (("triple negative", "luminal"), None),
        (("Con A", "medium"), None),
        (("treated", "non-treated"), "non-treated"),
        (("True", "False"), "False"),
        (("post", "pre"), "pre"),
        (("KO", "WT + drug", "WT"), "WT"),
    ],
)
def test_the_control_is_found_by_its_name_only_if_that_is_clear(groups, control):
    assert control_among(groups) == control


def test_the_code_runs_for_an_odd_sheet():
    study = small().batched("a`b", leaning=0.5)
    ds = study.dataset()
    sheet = study.sheet.assign(ratio=[np.inf, *range(7)]).set_axis(list(ds.sample_names))
    bare = pn.Dataset.from_frame(ds.to_df())
    result, names = pn.analyze(bare, samples=sheet), {"ds": bare}
    exec(result.code, names)
    pd.testing.assert_frame_equal(names["table"], result.table)
