"""Agreement with R on a simulated study, from fixtures that are part of the repository."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.numerics import summaries
from proteonb.numerics.lowess import lowess
from proteonb.numerics.robust import robust_line
from tests.methods.support import assert_close, assert_relative, complete_rows, from_r, logged_study
from tests.support import make


@pytest.fixture(scope="module")
def ds():
    return logged_study()


def test_lowess_with_ties_and_outliers_in_any_order():
    r = from_r("lowess").sample(frac=1, random_state=0)
    x, y = r["x"].to_numpy(), r["y"].to_numpy()
    assert_close(lowess(x, y), r["default"])
    assert_close(lowess(x, y, 0.2, 1, 0), r["narrow"])


@pytest.mark.parametrize("loss", ["huber", "biweight"])
def test_robust_lines(ds, loss):
    values = ds.to_numpy()
    lines = [robust_line(summaries.median(values, axis=1), column, loss) for column in values.T]
    assert_close(lines, from_r("by_sample")[[f"{loss}_intercept", f"{loss}_slope"]])


def test_quantile_with_ties_and_gaps(ds):
    assert_close(
        pn.pp.normalize(make(ds.to_numpy().round(1)), "quantile").to_df(), from_r("quantile_of_rounded")
    )


def test_cyclic_loess(ds):
    assert_close(pn.pp.normalize(ds, "cyclic_loess").to_df(), from_r("cyclic_loess"))
    four = complete_rows(ds).select(samples=slice(4))
    assert_close(pn.pp.normalize(four, "cyclic_loess", variant="pairs").to_df(), from_r("cyclic_loess_pairs"))


def test_tmm(ds):
    assert_close(pn.pp.normalize(ds, "tmm").history[-1].details["factors"], from_r("by_sample")["tmm"])


@pytest.mark.parametrize(
    ("column", "method", "params"),
    [
        ("knn", "knn", {}),
        ("knn_rowmax", "knn", {"k": 4, "max_missing": 0.2}),
        ("bpca", "bpca", {}),
        ("svd", "svd", {}),
        ("lls", "lls", {"k": 5}),
    ],
)
def test_imputation(ds, column, method, params):
    filled = pn.pp.impute(ds, method, **params).to_numpy().T[np.isnan(ds.to_numpy().T)]
    # What R gives the sparse proteins in the first sample is not that sample's mean, as it is in the others.
    start = int(np.isnan(ds.to_numpy()[:, 0]).sum()) if column == "knn_rowmax" else 0
    assert_close(filled[start:], from_r("imputed")[column].iloc[start:])


def test_combat(ds):
    assert_close(pn.pp.correct_batch(ds).to_df(), from_r("combat"))
    levels = pn.pp.correct_batch(complete_rows(ds), keep_groups=False, mean_only=True)
    assert_close(levels.to_numpy()[:, [0, 3]], from_r("combat_mean_only"))


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("plain", {}),
        ("trend", {"trend": True}),
        ("robust", {"robust": True}),
        ("trend_robust", {"trend": True, "robust": True}),
        ("treat", {"min_fold_change": 1.2}),
        ("adjusted", {"design": "~ group + batch + age"}),
        ("adjusted", {"covariates": ["age", "batch"]}),
        ("paired", {"covariates": ["pair"]}),
    ],
)
def test_limma(ds, column, options):
    table, r = pn.tl.differential(ds, ("B", "A"), **options), from_r("limma")
    assert_relative(table["p_value"], r[column])
    if column != "paired":
        assert_close(table["log2fc"], r["adjusted_log2fc" if column == "adjusted" else "log2fc"])


@pytest.mark.parametrize("robust", [False, True])
def test_limma_when_the_variances_are_all_alike(ds, robust):
    table = pn.tl.differential(
        make(from_r("equal_variances"), ds.samples["group"]), ("B", "A"), robust=robust
    )
    assert_relative(table["p_value"], from_r("limma")["equal_variances" + "_robust" * robust])


def test_overall_f(ds):
    table = pn.tl.differential(complete_rows(ds), "overall", covariates=["batch"])
    assert_relative(table[["statistic", "p_value"]], from_r("complete")[["F", "F_p"]])


def test_q_values(ds):
    # R's spline reaches its 3 degrees of freedom only to about four digits.
    assert_relative(
        pn.tl.differential(ds, ("B", "A"), q_value=True)["q_value"], from_r("limma")["q_value"], 1e-4
    )


def test_rots(ds):
    two = complete_rows(ds).select(groups=["A", "B"])
    tables = [pn.tl.differential(two, method="rots", K=30, seed=seed) for seed in range(10)]
    ours, r = pd.DataFrame(table.attrs["tests"][0]["details"] for table in tables), from_r("rots_parameters")
    assert (ours[["a2", "k"]] == [1, 5]).all(axis=None)
    for name in ("a1", "R", "Z"):  # Each of R's runs could be one of ours.
        assert_close(r[name], [ours[name].mean()] * 3, 3 * ours[name].std())
    same = tables[int(np.argmax(ours["a1"] == r["a1"].iloc[0]))]
    assert_close(same["statistic"], from_r("complete")["rots_d"])
    assert_close(same["p_value"], from_r("complete")["rots_p"], 0.01)


@pytest.mark.parametrize(("column", "correlation"), [(0, 0), (1, 0.01), (2, 0.2)])
@pytest.mark.filterwarnings("ignore:The rank test assumed")
def test_rank_sums_with_correlation(ds, column, correlation):
    table, sets = pn.tl.differential(ds, ("B", "A")), {"first": ds.features.index[:15]}
    ours = pd.concat(
        pn.tl.enrichment(table, sets, method="rank", direction=direction, correlation=correlation)
        for direction in ("down", "up")
    )
    # limma takes the tail from a t distribution with infinite degrees of freedom, which is the normal.
    assert_relative(ours["p_value"], from_r("rank_sum").iloc[:, column])
