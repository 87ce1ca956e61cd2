"""Hand-worked cases of the transformations, normalizations, scalings, filter and imputations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proteonb as pn
from proteonb.errors import DataError, DesignError, MethodError, ScaleError
from proteonb.numerics.lowess import curve_at
from tests.methods.support import assert_close, assert_relative, logged_study
from tests.support import make

nan = np.nan


def noisy(seed=0, rows=400, columns=6, noise=0.1):
    rng = np.random.default_rng(seed)
    return rng.normal(20, 2, (rows, 1)) + rng.normal(0, noise, (rows, columns))


def test_log2_takes_zero_counts_as_gaps_unless_told_otherwise():
    ds = make([[0, 3], [1, 7]], scale="counts")
    assert_close(pn.pp.transform(ds).to_df(), np.log2([[nan, 3], [1, 7]]))
    assert "1 zero count" in pn.pp.transform(ds).history[-1].summary
    assert_close(pn.pp.transform(ds, pseudocount=1).to_df(), [[0, 2], [1, 3]])
    with pytest.raises(ScaleError, match="already logged"):
        pn.pp.transform(make([[1, 2]]))


def test_boxcox_with_a_given_power():
    ds = make([[4, 9], [1, nan]], scale="linear")
    assert_close(pn.pp.transform(ds, "boxcox", power=0.5).to_df(), [[2, 4], [0, nan]])
    assert_close(pn.pp.transform(ds, "boxcox", power=0).to_df(), np.log(ds.to_df()))
    with pytest.raises(MethodError, match="rounding"):
        pn.pp.transform(make([[1e9, 2e9]], scale="linear"), "boxcox", power=-2)


def test_boxcox_estimates_its_power():
    values = noisy() ** 3
    power = pn.pp.transform(make(values, scale="linear"), "boxcox").history[-1].details["power"]
    assert power == pytest.approx(stats.boxcox(values.ravel())[1], abs=1e-4)


def test_vsn_evens_out_the_noise_whatever_the_unit():
    rng = np.random.default_rng(0)
    truth = np.sort(np.exp(rng.uniform(5, 12, 1000)))[:, None]
    values = (truth * np.exp(rng.normal(0, 0.05, (1000, 4))) + rng.normal(0, 35, (1000, 4))).clip(1) * [
        1,
        2,
        3,
        1,
    ]
    result = pn.pp.transform(make(values, scale="linear"), "vsn").to_numpy()
    assert result[:200].std(axis=1).mean() == pytest.approx(result[-200:].std(axis=1).mean(), rel=0.2)
    assert np.ptp(result.mean(axis=0)) < 0.02
    for unit in (1e-7, 1e9):
        assert_close(
            pn.pp.transform(make(values * unit, scale="linear"), "vsn").to_df() - np.log2(unit), result
        )


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("mean", [[2.5, 1.5], [3.5, 3.5], [7.5, 8.5]]),
        ("median", [[2.5, 1.5], [3.5, 3.5], [7.5, 8.5]]),
        ("mad", 3.5 + np.array([[-1, -1], [0, 0], [4, 2.5]]) / 1.4826),
        ("quantile", [[2, 2], [3.5, 3.5], [8, 8]]),
    ],
)
def test_normalizations_of_logs(method, expected):
    assert_close(pn.pp.normalize(make([[1, 3], [2, 5], [6, 10]]), method).to_df(), expected)


def test_mean_and_median_differ_on_a_skewed_sample():
    ds = make([[0, 0], [1, 1], [2, 8]])
    assert_close(pn.pp.normalize(ds, "median").to_df(), ds.to_df())
    assert_close(pn.pp.normalize(ds, "mean").to_df(), ds.to_df() + np.array([1, -1]))


@pytest.mark.parametrize("transform", [None, "log2", {"method": "boxcox", "power": 0.3}])
@pytest.mark.parametrize(
    ("method", "divisors"),
    [
        ("tic", [60 / 110, 120 / 110, 150 / 110]),
        # The row medians are 10, 20 and 60, with a mean of 30.
        ("linear_baseline", [20 / 30, 40 / 30, 50 / 30]),
        # Scaled to equal totals, the first two samples are the median profile, and the third has 0.4 of it.
        ("pqn", [60 / 110, 120 / 110, 0.4 * 150 / 110]),
    ],
)
def test_factors_are_found_on_linear_values(transform, method, divisors):
    values = np.array([[10, 20, 10], [20, 40, 20], [30, 60, 120]])
    ds = pn.pp.normalize(pn.pp.transform(make(values, scale="linear"), transform), method)
    assert_relative(np.exp2(ds.to_log2()), values / divisors)


@pytest.mark.parametrize("method", ["lowess", "rlr", "cyclic_loess", ("cyclic_loess", {"variant": "pairs"})])
def test_a_tilted_sample_is_put_straight(method):
    values = np.tile(np.linspace(15, 25, 60)[:, None], 3)
    values[:, 0] = 1.1 * values[:, 0] - 1
    values[30, 1] = nan
    result = pn.pp.normalize(make(values), method).to_numpy()
    assert result[30, 0] == pytest.approx(result[30, 2], abs=0.05)
    assert np.ptp(np.delete(result, 30, axis=0), axis=1).max() < 0.01


def test_a_curve_is_constant_beyond_its_ends():
    assert_close(
        curve_at(np.array([0, 1.5, 9]), np.array([2, 1, nan]), np.array([30, 10, 5.0])), [10, 20, 30]
    )


@pytest.mark.parametrize("groups", ["AAABBB", None])
def test_mode_holds_when_many_proteins_move_one_way(groups):
    values = noisy()
    values[:140, 3:] += np.random.default_rng(1).uniform(0.7, 3, (140, 1))
    result = pn.pp.normalize(make(values + np.array([0, 1, -1, 2, 0.5, 0]), groups), "mode").to_numpy()
    assert np.ptp(result[140:].mean(axis=0)) < 0.04


def test_reference_proteins_are_held_constant_despite_a_gap():
    frame = pd.DataFrame([[10, 11, 15], [20, nan, 25], [5, 5, 5]], ["P1;P9", "P2", "P3"], list("abc"))
    genes = pd.DataFrame({"gene": ["", "ACTB", ""]}, frame.index)
    ds = pn.Dataset.from_frame(frame, scale="log2", features=genes)
    result = pn.pp.normalize(ds, "reference", proteins=["P9", "ACTB"])
    assert_close(result.to_df(), [[12, 12, 12], [22, nan, 22], [7, 6, 2]])
    with pytest.raises(MethodError, match="measured in 'b'"):
        pn.pp.normalize(ds, "reference", proteins="P2")
    with pytest.raises(DataError, match="'P22'"):
        pn.pp.normalize(ds, "reference", proteins=["P2", "P22"])
    with pytest.raises(MethodError, match="proteins="):
        pn.pp.normalize(ds, "reference")


def test_eigenms_finds_a_planted_trend_and_the_test_pays_for_it():
    trend = np.random.default_rng(1).normal(0, 0.5, (400, 1)) * [1, -1, 0, 0, 1, 0, -1, 0]
    assert pn.pp.normalize(make(noisy(columns=8), "AAAABBBB"), "eigenms").history[-1].details["lost_df"] == 0
    before = make(noisy(columns=8) + trend, "AAAABBBB")
    after = pn.pp.normalize(before, "eigenms")
    (found,) = after.history[-1].details["trends"]
    assert abs(np.corrcoef(found, trend[0])[0, 1]) > 0.99
    adjusted = pn.tl.differential(make(before.to_numpy(), "AAAABBBB", trend=found), covariates=["trend"])
    assert_relative(pn.tl.differential(after)["p_value"], adjusted["p_value"])
    assert (pn.tl.differential(after, method="welch")["p_value"] < 0.05).mean() < 0.07
    with pytest.warns(pn.ProteonbWarning, match="ROTS's permutations"):
        pn.tl.differential(after, method="rots", B=10)
    with pytest.raises(DesignError, match="fewer trends"):
        pn.pp.normalize(before, "eigenms", n_trends=6)


@pytest.mark.parametrize(
    ("center", "scale", "expected"),
    [
        ("mean", None, [-3, -1, 4]),
        ("median", None, [-2, 0, 5]),
        ("mean", "auto", np.array([-3, -1, 4]) / 13**0.5),
        ("mean", "pareto", np.array([-3, -1, 4]) / 13**0.25),
        ("mean", "range", np.array([-3, -1, 4]) / 7),
        ("mean", "vast", np.array([-3, -1, 4]) * 5 / 13),
        (None, "vast", np.array([2, 4, 9]) * 5 / 13),
    ],
)
def test_centring_and_scaling(center, scale, expected):
    values = [[2, 4, 9, nan], [0.1, 0.1, 0.1, nan], [nan, 7, nan, nan]]
    ds = pn.pp.normalize(make(values), None, center=center, scale=scale)
    assert_close(ds.to_numpy()[0, :3], expected)
    assert_close(ds.to_numpy()[1:], np.array(values[1:]) * (center is None))
    assert_close(ds.to_log2(), values)


def test_vast_by_group():
    ds = pn.pp.normalize(
        make([[1, 3, 5, 7]], "AABB"), None, center="mean", scale=("vast", {"by_group": True})
    )
    assert_close(ds.to_df(), np.array([[-3, -1, 1, 3]]) / (20 / 3) ** 0.5 * (2 + 6) / 2 / 2**0.5)


@pytest.mark.parametrize("scale", ["auto", "pareto", "range", "vast"])
@pytest.mark.parametrize("transform", ["log2", "boxcox"])
def test_fold_changes_survive_scaling(transform, scale):
    ds = logged_study()
    scaled = pn.pp.normalize(pn.pp.transform(ds, transform), None, center="median", scale=scale)
    assert_close(
        pn.tl.differential(scaled, ("B", "A"))["log2fc"], pn.tl.differential(ds, ("B", "A"))["log2fc"]
    )


def test_fold_changes_survive_mad():
    values = noisy(noise=0.01)
    values[0, 3:] += 3
    table = pn.tl.differential(pn.pp.normalize(make(values, "AAABBB"), "mad"))
    assert table["log2fc"].iloc[0] == pytest.approx(3, abs=0.1)
    assert table["difference"].iloc[0] == pytest.approx(1.5, abs=0.2)


@pytest.mark.filterwarnings("ignore:min_observed=1.0 is a share")
@pytest.mark.parametrize(
    ("rule", "within", "kept"),
    [
        (2, "any", "012"),
        (2, "every", "01"),
        (1.0, "any", "02"),
        (0.6, "every", "01"),
        (4, "overall", "01"),
        (1, "every", "013"),
    ],
)
def test_filter(rule, within, kept):
    values = [
        [1, 1, 1, 1, 1, 1],
        [1, 1, nan, 1, 1, nan],
        [1, 1, 1, nan, nan, nan],
        [1, nan, nan, 1, nan, nan],
    ]
    ds = pn.pp.filter(make(values, "AAABBB"), rule, within=within)
    assert list(ds.features.index) == [f"P{row}" for row in kept]
    assert ds.history[-1].details["n_dropped"] == 4 - len(kept)


def test_filter_refuses_to_leave_nothing():
    with pytest.raises(DataError, match="samples per group: 2, 2"):
        pn.pp.filter(make([[1, 2, 3, 4]], "AABB"), 3)
    with pytest.raises(MethodError, match="count"):
        pn.pp.filter(make([[1, 2, 3, 4]], "AABB"), 1.5)


GAPPED = [[nan, nan, 5, nan, 6, 7], [4, 5, 6, 3, 8, 9], [8, 9, 9, 7, 9, 9]]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("background", [3, 3, 3]),
        ("censored", [3, 3, nan]),
        ("zero", [0, 0, 0]),
        ("mindet", [4.04, 5.04, 3.04]),
        (("downshift", {"width": 0}), np.array([6, 7, 5]) - 1.8 * 8**0.5),
        (("knn", {"k": 1}), [4, 5, 3]),
        (("knn", {"k": 50}), [6, 7, 5]),
    ],
)
def test_imputations(method, expected):
    ds = pn.pp.impute(make(GAPPED, "AAABBB"), method)
    assert_close(ds.to_numpy()[0, [0, 1, 3]], expected)
    assert int(ds.imputed.sum()) == ds.history[-1].details["n_imputed"] == np.isfinite(expected).sum()


@pytest.mark.parametrize("method", ["background", "censored", "mindet", "downshift"])
def test_a_gap_stays_a_low_intensity_after_scaling(method):
    plain = make(GAPPED, "AAABBB")
    scaled = pn.pp.normalize(plain, None, center="mean", scale="auto")
    assert_close(pn.pp.impute(scaled, method).to_log2(), pn.pp.impute(plain, method).to_numpy())


def test_downshift_draws_by_its_seed():
    values = noisy(rows=4000, columns=1)
    values[::2] = nan
    first, second = (pn.pp.impute(make(values), seed=seed).to_numpy()[::2] for seed in (0, 1))
    assert (first.mean(), first.std()) == pytest.approx((20 - 3.6, 0.6), abs=0.15)
    assert not np.allclose(first, second)


@pytest.mark.parametrize("method", ["knn", "lls", "bpca", "svd"])
@pytest.mark.parametrize("scale", ["log2", "linear"])
def test_gaps_are_predicted_without_any_complete_protein(method, scale):
    truth = noisy(rows=600, columns=12)
    values = np.where(np.arange(600)[:, None] % 12 == np.arange(12), nan, truth)
    values[5] = nan
    choice = {"method": method, **({"k": 3} if method == "lls" else {})}
    filled = pn.pp.impute(
        make(np.exp2(values) if scale == "linear" else values, scale=scale), choice
    ).to_log2()
    assert np.isnan(filled[5]).all() and np.isnan(filled).sum() == 12
    assert np.nanmedian(np.abs(filled - truth)[np.isnan(values)]) < 0.15
