"""Averaging technical replicates, and planning the number of biological ones."""

import numpy as np
import pytest

import proteonb as pn
from tests.methods.null_studies import SUBJECT, dataset, intensities, subjects
from tests.methods.support import assert_close
from tests.support import ROOT, make

RUNS = {"mouse": [1, 1, 2, 1, 1], "injection": [1, 2, 1, 1, 2], "sex": list("ffmff")}


def test_layers_are_averaged_in_logs_and_groups_stay_apart(tmp_path):
    ds = make([[2, 8, 16, 64, np.nan], [4, 4, np.nan, 2, 2]], "AAABB", "linear", **RUNS)
    averaged = pn.pp.average_replicates(pn.pp.impute(pn.pp.transform(ds), "zero"), "mouse")
    assert list(averaged.layers) == ["raw", "transformed"]
    assert_close(averaged.to_numpy("raw"), [[4, 16, 64], [4, np.nan, 2]])
    assert_close(averaged.to_numpy(), [[2, 4, 6], [2, np.nan, 1]])
    assert averaged.sample_names.tolist() == ["1_A", "2_A", "1_B"]
    assert (
        list(averaged.samples) == ["group", "mouse", "sex"] and "'injection'" in averaged.history[-1].summary
    )
    assert_close(pn.pp.average_replicates(averaged, "mouse").to_numpy(), averaged.to_numpy())
    averaged.write(tmp_path / "averaged.h5ad")
    assert pn.read(tmp_path / "averaged.h5ad").to_df().equals(averaged.to_df())


def test_counts_are_added():
    ds = make([[1, 0, 3, 4, 5]], "AAABB", "counts", **RUNS)
    assert_close(pn.pp.average_replicates(ds, ["mouse", "sex"]).to_numpy(), [[1, 3, 9]])


@pytest.mark.parametrize(
    ("by", "message"), [("mose", "mouse"), ([], "by a column"), ("cage", "no 'cage' for")]
)
def test_a_wrong_column_is_named(by, message):
    with pytest.raises(pn.errors.DesignError, match=message):
        pn.pp.average_replicates(make(np.ones((1, 5)), "AAABB", **RUNS, cage=[1, None, 2, 3, 3]), by)


def test_a_workflow_averages_before_it_filters_and_imputes():
    values, columns = subjects(np.random.default_rng(0), 200, gaps=0.3)
    ds, workflow = dataset(values, **columns), pn.Workflow(average_by="subject")
    by_hand = pn.pp.average_replicates(pn.Workflow(impute=None, min_observed=None).apply(ds), "subject")
    assert_close(workflow.apply(ds).to_numpy(), pn.pp.impute(pn.pp.filter(by_hand), "downshift").to_numpy())
    assert "average by subject" in workflow.describe() and eval(f"pn.{workflow!r}") == workflow
    assert "We averaged the technical replicates" in pn.report.methods_paragraph(workflow.apply(ds)).plain


def test_only_a_workflow_that_averages_needs_format_2():
    workflow = pn.Workflow.from_yaml(ROOT / "tests" / "archive" / "workflow_v2.yaml")
    assert workflow == pn.Workflow(impute=None, average_by="mouse")
    assert workflow.to_yaml().startswith("format_version: 2")
    assert workflow.replace(average_by=None).to_yaml().startswith("format_version: 1")


@pytest.mark.parametrize(("size", "fold_change", "gaps"), [(3, 1.8, 0), (6, 1.4, 0), (12, 1.3, 0.2)])
def test_a_pilot_predicts_the_power_of_a_larger_study(size, fold_change, gaps):
    rng = np.random.default_rng(0)
    pilot = dataset(intensities(rng, 4000, 6, gaps), group=list("AAABBB"))
    predicted = pn.tl.power(pilot, sizes=[size], fold_changes=[fold_change])["power"].item()
    values = intensities(rng, 20_000, 2 * size, gaps)
    values[:2000, size:] += np.log2(fold_change)
    table = pn.tl.differential(dataset(values, group=["A"] * size + ["B"] * size))
    assert 0.2 < predicted < 0.9
    assert predicted == pytest.approx((table["fdr"].iloc[:2000] < 0.05).mean(), abs=0.05)


def test_power_counts_subjects_and_not_runs(tmp_path):
    values, columns = subjects(np.random.default_rng(0), 500)
    ds = dataset(values, **columns)
    table = pn.tl.power(ds, sizes=[4, 8], design=SUBJECT)
    assert_close(table, pn.tl.power(pn.pp.average_replicates(ds, "subject"), sizes=[8, 4]))
    pn.pl.power(table).save(tmp_path / "power.svg")
    assert "1.5-fold" in (tmp_path / "power.svg").read_text()
    with pytest.raises(pn.errors.MethodError, match="Each of sizes must be at least 2"):
        pn.tl.power(ds, sizes=[1])
    with pytest.raises(pn.errors.DataError, match="pilot with replicates"):
        pn.tl.power(ds.select(samples=["s000", "s003"]))
