"""The test for counts: against edgeR (see tests/fixtures/methods/make_models.R), and at unequal depth."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.numerics.linear.counts import counts_fit, depth_offsets
from tests.methods.null_studies import dataset, draw_counts
from tests.methods.support import assert_close, assert_relative, from_r


def study(frame=None):
    frame = from_r("counts_input") if frame is None else frame
    sheet = from_r("models_samples").query("time == 1").reset_index()
    return pn.Dataset.from_frame(frame, sheet, scale="counts")


def run(ds, contrast=("B", "A"), **options):
    return pn.tl.differential(ds, contrast, method="counts", design="~ group + weight", **options)


def test_with_edgers_offsets_and_dispersions_it_gives_edgers_test():
    ds, expected = study(), from_r("edger")
    sheet = ds.samples
    design = np.column_stack([np.ones(12), *(sheet["group"] == name for name in "BC"), sheet["weight"]])
    given = {
        "offsets": from_r("edger_offsets")["offset"].to_numpy(),
        "dispersion": expected["dispersion"].to_numpy(),
    }
    fit = counts_fit(ds.to_numpy(), design, np.eye(4)[1:3], **given)
    assert_close(fit.estimate, expected["log2fc"], 1e-3)
    # The prior follows another measure of abundance than edgeR's, which moves the smallest p-values most.
    for ours, theirs in ((fit.t_test(), expected["p"]), (fit.f_test(), expected["joint_p"])):
        assert_relative(np.log10(ours.p_value[theirs < 0.5]), np.log10(theirs[theirs < 0.5]), 0.02)


def test_the_whole_test_agrees_with_edger():
    pair, overall, expected = run(study()), run(study(), "overall"), from_r("edger")
    seen = pair["only_in"] == ""  # Against zeros, the size of a change is set by the prior count.
    assert seen.mean() > 0.95
    assert_close(pair["log2fc"][seen], expected["log2fc"][seen], 0.05)
    assert np.abs(np.log10(pair["p_value"] / expected["p"])).quantile(0.95) < 0.1
    assert np.abs(np.log10(overall["p_value"] / expected["joint_p"])).quantile(0.95) < 0.1


def test_a_group_of_zeros_has_a_finite_signed_change():
    absent = run(study()).query("only_in == 'A'")
    assert len(absent) >= 8 and (absent["log2fc"] < 0).all()
    assert np.isfinite(absent[["log2fc", "ci_low", "ci_high"]]).all(axis=None)
    assert ((absent["ci_high"] < 0) == (absent["p_value"] < 0.05)).all()


def test_depth_is_unbiased_on_sparse_counts():
    depth = np.repeat([1, 1 / 3], 5)
    studies = (draw_counts(np.random.default_rng(seed), 3000, depth, log2_level=1) for seed in range(10))
    error = np.mean([depth_offsets(counts) - np.log(depth) for counts in studies], axis=0)
    assert abs(error[:5].mean() - error[5:].mean()) < 0.03  # TMM of all rows is off by 0.25.


def test_only_the_raw_counts_matter():
    frame, expected = from_r("counts_input"), run(study())
    processed = pn.Workflow.default_for(study(), min_observed=None, scale="auto").apply(study())
    shuffled = study(frame.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2))
    for ds in (processed, shuffled, study(frame.replace(0, np.nan))):
        assert_close(
            run(ds).loc[expected.index, ["log2fc", "p_value"]], expected[["log2fc", "p_value"]], 1e-4
        )
    assert (run(study(), min_fold_change=1.5)["p_value"] >= expected["p_value"]).sum() == expected[
        "p_value"
    ].count()


@pytest.mark.parametrize(
    "counts",
    [
        [[3, 4, 9, 12]],
        [[5, 5, 5, 5]] * 30,
        [[0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 1, 1]],
        np.eye(4),
        [[1e9, 2e9, 0, 0], [5, 6, 7, 1e6], [0.5, 1.5, 2.5, 0.2]],
    ],
)
def test_awkward_tables_give_a_result(counts):
    table = pn.tl.differential(
        dataset(np.array(counts, float), "counts", group=list("AABB")), method="counts"
    )
    assert not np.isinf(table.select_dtypes("float")).any(axis=None)
    assert table["p_value"].dropna().between(0, 1).all() and table["log2fc"].notna().any()


def test_other_data_are_refused():
    frame = pd.DataFrame(np.arange(12.0).reshape(3, 4))
    with pytest.raises(pn.errors.ScaleError, match="needs spectral counts"):
        pn.tl.differential(dataset(frame, group=list("AABB")), method="counts")
    with pytest.raises(pn.errors.DataError, match="no counts in 's003'"):
        pn.tl.differential(dataset(frame * [1, 1, 1, 0], "counts", group=list("AABB")), method="counts")
