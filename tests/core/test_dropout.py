"""The test that treats gaps as censored."""

import numpy as np
import pandas as pd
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


def test_a_bound_spans_zero_just_when_the_p_value_is_large():
    ds = NO_IMPUTATION.apply(Study(2, (3, 3), 4000).thin().dataset())
    table = pn.tl.differential(ds, method="dropout").query("only_in != ''")
    bound = np.where(table["log2fc"] > 0, table["ci_low"], -table["ci_high"])
    assert (bound > 0).sum() > 5 and (bound < 0).sum() > 50
    assert list(bound < 0) == list(table["p_value"] >= 0.05)


def flickering(rng, n_rows=4000, n_samples=6):
    """Log2 values with a detection limit. A few weak and noisy proteins also come and go at random."""
    level = rng.normal(24, 2, (n_rows, 1))
    flickers = rng.random((n_rows, 1)) < 0.1 / (1 + np.exp(level - 24))
    values = level + rng.normal(size=(n_rows, n_samples)) * np.where(flickers, 0.5, 0.15)
    is_lost = (values + rng.logistic(0, 0.6, values.shape) < 20.5) | flickers & (
        rng.random(values.shape) < 0.5
    )
    return np.where(is_lost, np.nan, values)


def test_the_random_loss_of_weak_proteins_does_not_hide_a_knockout():
    values = flickering(np.random.default_rng(0))
    values[0] = [28.9, 29.0, 29.1, np.nan, np.nan, np.nan]
    table = NO_IMPUTATION.differential(make(values, list("AAABBB")))
    assert table["fdr"].iloc[0] < 0.05 and table["p_value"].idxmin() == table.index[0]


def test_the_gaps_of_another_tissue_say_nothing_of_this_one():
    rng = np.random.default_rng(1)
    here, there = flickering(rng, 2000, 8), flickering(rng, 2000, 8)
    here[:40] = np.where(np.arange(8) < 4, np.nan, rng.normal(27, 0.15, (40, 8)))
    there[rng.random(2000) < 0.6] = np.nan
    ds = make(np.hstack([here, there]), list("AAAABBBB") * 2, tissue=["liver"] * 8 + ["skin"] * 8)
    table = NO_IMPUTATION.differential(ds, by="tissue")
    liver = table[table["contrast"].str.contains("liver")]
    assert (liver["fdr"].iloc[:40] < 0.05).all() and (liver["fdr"].iloc[40:] < 0.05).sum() <= 4


@pytest.mark.parametrize("lacking", "ABC")
def test_a_protein_that_a_group_lacks_has_a_signed_effect_under_every_question(lacking):
    values, groups = flickering(np.random.default_rng(2), 1000, 12), np.repeat(list("ABC"), 4)
    values[0] = np.where(groups == lacking, np.nan, 28 + 0.1 * np.sin(range(12)))
    ds, sign = make(values, groups), 1 if lacking == "A" else -1
    overall = NO_IMPUTATION.differential(ds, "overall")
    assert 2 < sign * overall["log2fc"].iloc[0] < 20 and overall["log2fc"].notna().all()
    assert 1 < sign * NO_IMPUTATION.differential(ds, "(B + C)/2 - A")["log2fc"].iloc[0] < 20
    points = pn.pl.volcano(overall).data.set_index("protein")
    assert points["x"][overall.index[0]] > points["x"][points["note"] == ""].max()


def test_the_ma_plot_puts_the_proteins_of_one_group_in_its_margins():
    table = NO_IMPUTATION.differential(make(flickering(np.random.default_rng(3), 2000), list("AAABBB")))
    points = pn.pl.ma(table).data
    lacking, measured = points[points["note"] != ""], points[points["note"] == ""]
    assert len(lacking) > 10 and lacking["y"].abs().min() > measured["y"].abs().max()
    assert (np.sign(lacking["y"]) == np.sign(lacking["log2fc"])).all()


def test_a_protein_with_its_usual_intensity_but_no_maxlfq_is_not_absent(tmp_path):
    names = ["a1", "a2", "a3", "b1", "b2", "b3"]
    intensities = np.nan_to_num(2 ** flickering(np.random.default_rng(4), 2000))
    intensities[:3] = 2 ** (29 + 0.05 * np.sin(range(6)))
    intensities[1, 3:] /= 200
    intensities[2, 3:] = 0
    lfq = intensities * 3
    lfq[:3, 3:] = 0
    columns = [f"{kind} {name}" for kind in ("Intensity", "LFQ intensity") for name in names]
    table = pd.DataFrame(np.hstack([intensities, lfq]), columns=columns)
    ids = [f"P{row}" for row in range(len(table))]
    table.assign(**{"Protein IDs": ids, "Majority protein IDs": ids}).to_csv(
        tmp_path / "proteinGroups.txt", sep="\t", index=False
    )
    sheet = pd.DataFrame({"sample": names, "group": list("AAABBB")})
    result = pn.analyze(tmp_path / "proteinGroups.txt", samples=sheet)
    failed, faint, gone = (result.table.loc[name] for name in ("P0", "P1", "P2"))
    assert np.isnan(failed["p_value"]) and abs(failed["log2fc"]) < 0.2
    assert faint["p_value"] < 1e-3 and gone["p_value"] < 1e-3
    assert any("without a p-value: 1 ('P0')" in check.message for check in result.checks)


@pytest.mark.parametrize(("axis", "words"), [(0, "of their sample"), (1, "of their protein")])
def test_gaps_filled_with_a_floor_for_each_sample_or_protein_get_a_warning(axis, words):
    rng = np.random.default_rng(5)
    values = rng.normal(24, 2, (500, 1)) + rng.normal(0, 0.3, (500, 8))
    values[:, 1:][rng.random((500, 7)) < 0.2] = np.nan
    filled = np.where(np.isnan(values), np.nanmin(values, axis, keepdims=True) - 1, values)
    assert any(words in check.message for check in pn.analyze(make(filled, list("AAAABBBB"))).warnings)
    assert "imputation" not in {check.name for check in pn.analyze(make(values, list("AAAABBBB"))).warnings}
