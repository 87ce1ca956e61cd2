"""The test that treats gaps as censored."""

import numpy as np
import pytest

import proteonb as pn
from tests.analysis.studies import Study
from tests.methods.censored_studies import CENSORED, censored_size_and_coverage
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


def planted(row):
    """A null study of 10 against 10 with one protein replaced. The first nine samples share a site."""
    study = pn.datasets.simulate("intensity", n_proteins=1000, replicates=10, changed=0).dataset
    values = np.log2(study.to_numpy())
    values[0] = row
    return make(values, study.samples["group"], site=["x"] * 9 + ["y"] * 11)


def test_an_abundant_protein_that_vanishes_is_called_and_gets_a_bound():
    vanished = NO_IMPUTATION.differential(planted(np.r_[[np.nan] * 10, 28 + 0.1 * np.sin(range(10))])).iloc[0]
    assert vanished["fdr"] < 0.05 and vanished["only_in"] == "B"
    assert 1 < vanished["ci_low"] <= vanished["log2fc"] < np.inf == vanished["ci_high"]


def test_the_gaps_of_a_weak_protein_lower_its_mean_unless_a_batch_explains_them():
    ds = planted(np.r_[[np.nan] * 9, 21.7, 22 + 0.3 * np.sin(range(10))])
    measured_only = pn.Workflow(impute=None)
    gaps_count = NO_IMPUTATION.differential(ds).iloc[0]["log2fc"]
    assert gaps_count > measured_only.differential(ds).iloc[0]["log2fc"] + 0.1
    explained, plain = (each.differential(ds, covariates="site") for each in (NO_IMPUTATION, measured_only))
    assert explained.iloc[0]["log2fc"] == pytest.approx(plain.iloc[0]["log2fc"])


@pytest.mark.parametrize("name", CENSORED)
def test_size_and_coverage_hold_where_weak_values_go_missing(name):
    size, coverage, bounds = censored_size_and_coverage(name, 6000)
    assert size <= 0.06 and 0.93 <= coverage <= 0.97 and bounds >= 0.93


def test_a_sample_without_any_gap_does_not_break_the_detection_curves():
    study = Study(0)
    values = study.measured()
    values[:, 0] = study.amounts()[:, 0]
    table = NO_IMPUTATION.differential(study.dataset(2**values))
    assert table["p_value"].notna().mean() > 0.9 and study.score(table)[0] < 0.1


def test_the_overall_test_finds_a_protein_that_one_of_three_groups_lacks():
    study = pn.datasets.simulate("intensity", n_proteins=1000, groups=list("ABC"), replicates=5, changed=0)
    values = np.log2(study.dataset.to_numpy())
    values[0] = np.r_[28 + 0.1 * np.sin(range(10)), [np.nan] * 5]
    table = NO_IMPUTATION.differential(make(values, study.dataset.samples["group"]), "overall")
    assert table["p_value"].iloc[0] < 0.01 and (table["p_value"] < 0.05).mean() < 0.065
