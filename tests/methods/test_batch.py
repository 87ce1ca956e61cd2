"""Batch correction, and the honesty of the tests that follow it."""

import numpy as np
import pytest

import proteonb as pn
from proteonb.errors import DesignError
from tests.methods.support import assert_close, logged_study
from tests.support import assert_same_dataset, make

nan = np.nan


def null_study(groups, batch, rows=3000):
    rng = np.random.default_rng(0)
    batch = np.array(batch)
    effects = rng.normal(0, 1, (rows, batch.max() + 1))[:, batch]
    return make(rng.normal(20, 0.3, (rows, len(batch))) + effects, groups, batch=batch)


@pytest.mark.parametrize("normalization", [None, "median"])
def test_a_second_correction_replaces_the_first(normalization, tmp_path):
    before = pn.pp.normalize(logged_study(), normalization)
    once = pn.pp.correct_batch(before)
    once.write(tmp_path / "study.h5ad")
    for corrected in (once, pn.pp.impute(once), pn.read(tmp_path / "study.h5ad")):
        assert_close(pn.pp.correct_batch(corrected).to_df(), once.to_df(), 0)
    assert_same_dataset(pn.pp.correct_batch(pn.pp.correct_batch(once, keep_groups=False)), once)
    assert_same_dataset(pn.pp.correct_batch(once, None), before)
    assert_same_dataset(pn.pp.normalize(once, "mean"), pn.pp.normalize(before, "mean"))
    assert [step.step for step in once.history].count("batch") == 1


def test_combat_corrects_proteins_that_lack_a_batch_or_a_group():
    ds = null_study("AABB" * 3, [0] * 4 + [1] * 4 + [2] * 4, 300)
    values = ds.to_numpy().copy()
    values[:20, :4] = nan
    values[20:40, (ds.samples["group"] == "A").to_numpy()] = nan
    corrected = pn.pp.correct_batch(make(values, "AABB" * 3, batch=ds.samples["batch"].to_numpy())).to_df()
    assert corrected.iloc[:20].std(axis=1).mean() < 0.35 > corrected.iloc[20:40].std(axis=1).mean()


@pytest.mark.parametrize("method", ["combat", "irs"])
def test_p_values_stay_honest_after_balanced_batches(method):
    corrected = pn.pp.correct_batch(null_study("AABB" * 3, [0] * 4 + [1] * 4 + [2] * 4), method)
    assert 0.035 < (pn.tl.differential(corrected)["p_value"] < 0.05).mean() < 0.065


def test_unbalanced_batches_are_warned_of_and_a_covariate_is_honest():
    ds = null_study("AAAAABABBBBB", [0] * 6 + [1] * 6)
    corrected = pn.pp.correct_batch(ds)
    with pytest.warns(pn.ProteonbWarning, match=r"covariates=\['batch'\]"):
        assert (pn.tl.differential(corrected)["p_value"] < 0.05).mean() > 0.1
    assert 0.035 < (pn.tl.differential(ds, covariates=["batch"])["p_value"] < 0.05).mean() < 0.065
    assert (pn.tl.differential(corrected, covariates=["batch"])["p_value"] < 0.05).mean() < 0.075


@pytest.mark.parametrize("reference", ["pool", ["s0", "s2"]])
def test_irs_by_pooled_channels(reference):
    values = [[10, 20, 40, 120], [nan, nan, 5, 7], [nan, 8, 5, 7]]
    ds = make(values, ["pool", "A", "pool", "B"], "linear", plex=[1, 1, 2, 2])
    with pytest.warns(pn.ProteonbWarning, match="left 1 value undefined"):
        corrected = pn.pp.correct_batch(ds, "irs", batch="plex", reference=reference)
    assert_close(corrected.to_df(), [[20, 40, 20, 60], [nan, nan, 5, 7], [nan, nan, 5, 7]])


def test_irs_by_plex_means():
    ds = make([[10, 30, 40, 120]], "ABAB", "linear", batch=[1, 1, 2, 2])
    assert_close(pn.pp.correct_batch(ds, "irs").to_df(), [[20, 60, 20, 60]])
    with pytest.warns(pn.ProteonbWarning, match="different mixes"):
        pn.pp.correct_batch(make([[10, 30, 40, 120]], "AAAB", "linear", batch=[1, 1, 2, 2]), "irs")


@pytest.mark.parametrize(
    ("batch", "params", "message"),
    [
        ("xxyy", {}, "'batch' is confounded with 'group'"),
        ("xxxx", {}, "nothing to correct"),
        (["x", "", "x", "y"], {}, "no 'batch' for 's1'"),
        ("xyxy", {"batch": "Batch"}, "Did you mean 'batch'"),
        ("xyxy", {"method": "irs", "reference": ["s0"]}, "No reference sample is in batch 'y'"),
    ],
)
def test_bad_batches_are_explained(batch, params, message):
    with pytest.raises(DesignError, match=message):
        pn.pp.correct_batch(make([[1, 2, 3, 5]], "AABB", batch=list(batch)), **params)
