"""The test that treats gaps as censored."""

import numpy as np
import pytest

import proteonb as pn
from tests.support import make

NO_IMPUTATION = pn.Workflow(impute=None, test="dropout")


@pytest.mark.parametrize("fold", [None, 1.3])
def test_complete_proteins_get_limmas_p_value(fold):
    ds = NO_IMPUTATION.apply(pn.datasets.simulate("intensity", n_proteins=600).dataset)
    ours = pn.tl.differential(ds, method="dropout", min_fold_change=fold)
    limma = pn.tl.differential(ds, trend=True, min_fold_change=fold)
    complete = ds.observed.all("sample").values
    np.testing.assert_allclose(ours["p_value"][complete], limma["p_value"][complete], rtol=1e-10)
    assert ours["p_value"].notna().all() and limma["p_value"].isna().any()


def test_imputed_values_are_ignored():
    ds = pn.datasets.simulate("intensity", n_proteins=400).dataset
    with_zeros = NO_IMPUTATION.replace(impute="zero").differential(ds)
    np.testing.assert_allclose(with_zeros["p_value"], NO_IMPUTATION.differential(ds)["p_value"])


def test_p_values_of_proteins_with_gaps_hold_their_level_under_the_null():
    ds = pn.datasets.simulate("intensity", n_proteins=12000, changed=0).dataset
    table = NO_IMPUTATION.differential(ds)
    gapped = table.loc[table["n_observed_A"] + table["n_observed_B"] < 8, "p_value"]
    assert len(gapped) > 3000 and 0.02 < (gapped < 0.05).mean() < 0.065


def test_an_abundant_protein_that_vanishes_is_called_unless_its_batch_explains_it():
    study = pn.datasets.simulate("intensity", n_proteins=1000, replicates=10, changed=0).dataset
    values = np.log2(study.to_numpy())
    values[0] = np.r_[np.full(9, np.nan), 27.7, 28 + 0.1 * np.sin(np.arange(10))]
    ds = make(values, study.samples["group"], site=["x"] * 9 + ["y"] * 11)
    gaps_count, measured_only = (pn.Workflow(impute=None, test=test) for test in ("dropout", "limma"))
    plain = gaps_count.differential(ds).iloc[0]
    assert plain["log2fc"] > measured_only.differential(ds).iloc[0]["log2fc"] + 0.1
    assert gaps_count.differential(ds, covariates=["site"]).iloc[0]["p_value"] > 2 * plain["p_value"]
    values[0, :10] = np.nan
    vanished = NO_IMPUTATION.differential(make(values, study.samples["group"])).iloc[0]
    assert vanished["fdr"] < 0.05 and vanished["log2fc"] > 3 and vanished["only_in"] == "B"
