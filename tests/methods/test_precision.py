"""Weights, a variance for each group and a prior by peptide count; and the size of every model's test."""

import numpy as np
import pytest
from scipy import optimize, stats

import proteonb as pn
from proteonb.numerics.linear.group_variances import group_variance_fit
from proteonb.numerics.linear.moderated import moderated_fit, moderated_moments
from proteonb.numerics.linear.sample_weights import sample_weights
from tests.methods.null_studies import STUDIES, dataset, intensities, size_and_coverage
from tests.methods.support import assert_close, assert_relative, complete_rows, from_r, models_study


@pytest.mark.parametrize("gaps", [0, 0.15])
@pytest.mark.parametrize("name", STUDIES)
def test_null_studies_have_the_nominal_size_and_coverage(name, gaps):
    size, coverage = size_and_coverage(name, 8000, gaps)
    assert 0.04 <= size <= 0.06
    assert "F-test" in name or 0.93 <= coverage <= 0.97


@pytest.mark.parametrize("kind", ["by_sample", "by_cell"])
def test_weighted_fits_equal_limma(kind):
    ds = models_study()
    sheet = ds.samples
    design = np.column_stack([np.ones(len(sheet)), *(sheet["group"] == name for name in "BC"), sheet["time"]])
    cells = 1.0 + np.outer(*(np.arange(1, size + 1) for size in ds.shape)) % 5
    weights = cells if kind == "by_cell" else sheet["weight"].to_numpy()
    fit = moderated_fit(ds.to_numpy(), design, np.eye(4)[1], weights=weights)
    assert_relative(fit.t_test().p_value, from_r("limma_weighted")[kind])


def test_sample_weights_equal_array_weights():
    def weights(ds):
        table = pn.tl.differential(ds, ("B", "A"), design="~ group + I(time)", sample_weights=True)
        return list(table.attrs["tests"][0]["details"]["sample_weights"].values())

    assert_relative(weights(complete_rows(models_study())), from_r("array_weights")["complete"], 1e-5)
    # With gaps, limma approximates REML by one pass over the rows. The next test holds the exact value.
    assert_relative(weights(models_study()), from_r("array_weights")["gaps"], 0.1)


def test_sample_weights_with_gaps_maximize_the_restricted_likelihood():
    values = intensities(np.random.default_rng(0), 40, 7, 0.1, np.array([1, 3, 1, 1, 2, 1, 1]))
    design = np.eye(2)[[0, 0, 0, 0, 1, 1, 1]]

    def deviance(logs):
        logs = logs - logs.mean()
        total = 10 * np.exp(-logs).sum()  # The prior.
        for row in values:
            seen = ~np.isnan(row)
            root, columns = np.exp(-logs[seen] / 2), design[seen][:, design[seen].any(axis=0)]
            _, (squares,), rank, strengths = np.linalg.lstsq(columns * root[:, None], row[seen] * root)
            total += (seen.sum() - rank) * np.log(squares) + logs[seen].sum() + 2 * np.log(strengths).sum()
        return total

    best = optimize.minimize(deviance, np.zeros(7)).x
    assert_relative(sample_weights(values, design), np.exp(best.mean() - best), 1e-3)


def test_a_sample_without_residuals_keeps_an_ordinary_weight():
    values = intensities(np.random.default_rng(0), 2000, 7, noise=np.array([1, 1, 1, 1, 1, 1, 5]))
    assert_close(sample_weights(values, np.eye(3)[[0, 0, 0, 1, 1, 1, 2]]), np.ones(7), 0.2)


def test_group_variances_of_one_row_are_welchs():
    row, groups = np.array([[1.0, 1.2, 0.9, 1.1, np.nan, 3, 0.5, 5]]), np.repeat([0, 1], [5, 3])
    fit = group_variance_fit(row, np.eye(2)[groups], np.array([-1.0, 1]), groups)
    # One row has no others to borrow from.
    expected = stats.ttest_ind(row[0, 5:], row[0, :4], equal_var=False)
    assert (fit.t_test().p_value[0], fit.df[0]) == pytest.approx((expected.pvalue, expected.df))


def test_a_pooled_variance_fails_where_group_variances_hold():
    values = intensities(np.random.default_rng(0), 2000, 16, noise=np.repeat([1, 3], [12, 4]))
    values[:200, 12:] += 2
    ds = dataset(values, group=list("A" * 12 + "B" * 4))
    pooled, separate = (
        pn.tl.differential(ds, group_variances=choice)["fdr"] < 0.05 for choice in (False, True)
    )
    assert pooled.iloc[200:].sum() > 100 and separate.iloc[200:].sum() < 20
    assert separate.iloc[:200].mean() > 0.8


@pytest.mark.parametrize("robust", [False, True])
def test_the_peptide_prior_is_fair_to_proteins_with_one_peptide(robust):
    rng = np.random.default_rng(0)
    n_psms = rng.geometric(0.2, 6000).astype(float)
    values = intensities(rng, 6000, 6, noise=3 / np.sqrt(n_psms[:, None]))
    n_psms[0] = np.nan
    ds = dataset(values, features={"n_psms": n_psms}, group=list("AAABBB"))
    plain, informed = (
        pn.tl.differential(ds, robust=robust, peptide_prior=choice) for choice in (False, True)
    )
    assert (plain["p_value"][n_psms == 1] < 0.05).mean() > 0.08
    assert (informed["p_value"][n_psms == 1] < 0.05).mean() == pytest.approx(0.05, abs=0.015)
    assert informed["p_value"].notna().all() and "number of PSMs" in informed.attrs["tests"][0]["prose"]
    with pytest.raises(pn.errors.DataError, match="n_peptides"):
        pn.tl.differential(dataset(values, group=list("AAABBB")), peptide_prior=True)


def test_moments_give_the_same_fit_as_values():
    values = intensities(np.random.default_rng(0), 100, 6)
    first, second = values[:, :3], values[:, 3:]
    variance = (first.var(axis=1, ddof=1) + second.var(axis=1, ddof=1)) / 2
    fit = moderated_moments(second.mean(axis=1) - first.mean(axis=1), 2 / 3, variance, np.full(100, 4.0))
    expected = moderated_fit(values, np.eye(2)[[0, 0, 0, 1, 1, 1]], np.array([-1.0, 1]))
    assert_relative(fit.t_test().p_value, expected.f_test().p_value)


def test_unused_options_leave_a_workflows_settings_as_they_were():
    assert list(pn.Workflow().to_dict()["test"]) == ["method", "trend", "robust", "min_fold_change"]
    weighted = pn.Workflow(test={"method": "limma", "sample_weights": True})
    assert pn.Workflow.from_yaml(weighted.to_yaml()) == weighted != pn.Workflow()


@pytest.mark.parametrize(("groups", "blocks"), [("AAABBB", "xxyxyy"), ("AAAABBBB", "wxyzwxyz")])
def test_group_variances_keep_their_tail_where_a_covariate_ties_the_groups_residuals(groups, blocks):
    values = intensities(np.random.default_rng(0), 10_000, len(groups))
    ds = dataset(values, group=list(groups), block=list(blocks))
    p_value = pn.tl.differential(ds, covariates="block", group_variances=True)["p_value"]
    assert (p_value < 1e-3).mean() < 2e-3 and p_value.min() > 1e-6
