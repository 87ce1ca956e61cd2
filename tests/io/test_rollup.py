"""From ions to proteins."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import DataError, MethodError
from tests.io.simulated import agreement_with_diann, centred_difference, ions_with_gaps
from tests.support import assert_same_dataset

NAN = np.nan
METHODS = ["maxlfq", "median_polish", "top_n", "sum"]


def ions(values, proteins=None, groups=None, scale="linear"):
    frame = pd.DataFrame(values, dtype=float).rename(index="i{}".format, columns="s{}".format)
    features = pd.DataFrame({"protein": proteins or "P", "gene": "G"}, frame.index)
    sheet = groups and pd.DataFrame({"sample": frame.columns, "group": list(groups)}).iloc[::-1]
    return pn.Dataset.from_frame(frame, sheet, level="ion", features=features, scale=scale)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("sum", [1110, 220, NAN]),
        ({"method": "top_n", "n": 2}, [550, 200, NAN]),
        ("maxlfq", [1330 / 3, 2660 / 3, NAN]),
        ("median_polish", [100, 200, NAN]),
    ],
)
def test_a_case_worked_by_hand(method, expected):
    ds = pn.pp.rollup(ions([[10, 20, NAN], [1000, NAN, NAN], [100, 200, NAN]]), method)
    np.testing.assert_allclose(ds.to_numpy(), [expected])


@pytest.mark.parametrize("n_ions", [5, 41])
def test_maxlfq_is_the_least_squares_fit_to_the_median_ratios(n_ions):
    rng = np.random.default_rng(n_ions)
    logged = np.where(rng.random((n_ions, 7)) < 0.2, NAN, rng.normal(20, 1, (n_ions, 7)).round(1))
    pairs = list(combinations(range(7), 2))
    design = np.array([np.eye(7)[a] - np.eye(7)[b] for a, b in pairs])
    expected = np.linalg.lstsq(design, [np.nanmedian(logged[:, a] - logged[:, b]) for a, b in pairs])[0]
    profile = pn.pp.rollup(ions(logged, scale="log2")).to_numpy()[0]
    np.testing.assert_allclose(np.log2(profile) - np.log2(profile).mean(), expected, atol=1e-10)
    assert profile.sum() == pytest.approx(np.nansum(np.exp2(logged)))


def test_maxlfq_recovers_true_ratios_where_gaps_mislead_the_sum():
    def error(method, noise):
        ds, truth = ions_with_gaps(300, 8, noise=noise)
        proteins = pn.pp.rollup(ds, method)
        return np.nanmedian(np.abs(centred_difference(np.log2(proteins.to_df()), truth)))

    assert error("maxlfq", noise=0) < 1e-10
    # One ion's own error would have a median of 0.135.
    assert max(error("maxlfq", noise=0.2), error("median_polish", noise=0.2)) < 0.08 < error("sum", noise=0.2)


def test_samples_that_share_no_ion_are_counted_or_left_out():
    ds = ions([[100, 200, NAN], [10, 20, NAN], [NAN, NAN, 50]])
    loose, strict = pn.pp.rollup(ds), pn.pp.rollup(ds, min_ratios=2)
    np.testing.assert_allclose(loose.to_numpy(), [[110, 220, 50]])
    assert loose.history[-1].details["n_disconnected"] == 1
    np.testing.assert_allclose(strict.to_numpy(), [[110, 220, NAN]])


@pytest.mark.parametrize("method", METHODS)
def test_no_evidence_is_missing_and_rows_without_a_protein_are_counted(method):
    ds = pn.pp.rollup(ions([[8, 0], [0, 0], [5, 5], [0, 4]], ["B", "A", "", "C"]), method)
    assert list(ds.features.index) == ["B", "A", "C"]
    np.testing.assert_allclose(ds.to_numpy(), [[8, NAN], [NAN, NAN], [NAN, 4]])
    assert "Dropped 1 ion without a protein" in ds.history[-1].summary


def test_the_last_layer_is_used_without_its_imputed_values(tmp_path):
    raw = ions([[100, 400, 100, 400], [1000, 4000, NAN, NAN], [10, 40, 20, 80]], ["A", "B", "C"], "XXYY")
    normalized = pn.pp.normalize(pn.pp.transform(raw, "log2"), "median")
    ds = pn.pp.rollup(pn.pp.impute(normalized, "downshift"), "sum")
    np.testing.assert_allclose(ds.to_numpy("raw"), np.exp2(normalized.to_numpy()))
    assert (ds.level, ds.scale, ds.groups, ds.features["gene"].iloc[0]) == (
        "protein",
        "linear",
        ("Y", "X"),
        "G",
    )
    steps = [step.step for step in pn.pp.transform(ds, "log2").history]
    assert steps == ["load", "samples", "transform", "normalize", "rollup", "transform"]
    ds.write(tmp_path / "x.h5ad")
    assert_same_dataset(pn.read(tmp_path / "x.h5ad"), ds)


def test_a_workflow_rolls_up_after_normalizing():
    ds, _ = ions_with_gaps(40, 4)
    proteins = pn.Workflow(normalize="median", rollup="maxlfq", min_observed=None, impute=None).apply(ds)
    assert (proteins.level, proteins.shape, proteins.scale) == ("protein", (40, 4), "log2")


def test_what_cannot_be_rolled_up_is_explained():
    with pytest.raises(MethodError, match='Read the file with level="ion"'):
        pn.pp.rollup(pn.pp.rollup(ions([[1, 2]]), "sum"))
    with pytest.raises(DataError, match="'protein' column"):
        pn.pp.rollup(pn.Dataset.from_frame(pd.DataFrame({"a": [1.0]}), level="ion"))


def test_maxlfq_follows_dianns_own(shared):
    found = agreement_with_diann(shared / "formats/diann/PXD028735.report.tsv")
    assert found["proteins"] == 56
    assert found["median_log2_difference"] < 0.15
