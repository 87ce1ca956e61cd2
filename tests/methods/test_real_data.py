"""Agreement with R on a real table, and what real studies must show."""

import numpy as np
import pytest
from scipy.cluster import hierarchy

import proteonb as pn
from tests.methods.support import assert_close, assert_relative, complete_rows
from tests.support import reference, reference_dataset, study

pytestmark = pytest.mark.usefixtures("shared")


@pytest.fixture(scope="module")
def ds(shared):
    return pn.pp.transform(reference_dataset())


@pytest.mark.parametrize(
    ("name", "method", "params"),
    [
        ("quantile", "quantile", {}),
        ("cyclic_loess_fast", "cyclic_loess", {}),
        ("cyclic_loess_pairs", "cyclic_loess", {"variant": "pairs", "spread_gaps": True}),
        ("rlr", "rlr", {}),
        ("eigenms", "eigenms", {}),
    ],
)
def test_normalization(ds, name, method, params):
    ours, r = pn.pp.normalize(ds, method, **params).to_df(), reference(name)
    assert_close(ours.where(r.notna()), r, 1e-9)
    assert ours.isna().equals(ds.to_df().isna())


def test_tmm(ds):
    for data, column in ((ds, "factor"), (complete_rows(ds), "factor_complete")):
        factors = pn.pp.normalize(data, "tmm").history[-1].details["factors"]
        assert_close(factors, reference("tmm_factors")[column], 1e-9)


@pytest.mark.parametrize(("name", "keep", "within"), [("vsn2_ml", 1.0, 4e-6), ("vsn2_rescaled", 0.9, 0.006)])
def test_vsn_as_closely_as_r_repeats_itself(ds, name, keep, within):
    assert_close(pn.pp.transform(ds, "vsn", keep=keep).to_df() - np.log2(1e6), reference(name), within)


@pytest.mark.parametrize("method", ["knn", "bpca", "svd", "lls"])
def test_imputation(ds, method):
    ours = pn.pp.impute(ds, method, **({"n_components": 3} if method in ("bpca", "svd") else {})).to_df()
    rows = ours.index
    if method == "lls":  # R's neighbours are arbitrary with two values, and misnumbered for these three.
        rows = rows[ds.to_df().count(axis=1) > 2].difference(["Q8BYI8", "Q91VJ2", "Q91YK2"])
    assert_close(ours.loc[rows], reference(f"impute_{method}").loc[rows], 1e-9)


@pytest.mark.parametrize(("name", "keep_groups"), [("combat", True), ("combat_no_covariate", False)])
def test_combat(ds, name, keep_groups):
    corrected = pn.pp.correct_batch(complete_rows(ds), keep_groups=keep_groups)
    assert_close(corrected.to_df(), reference(name).dropna(), 1e-9)
    assert corrected.history[-1].details["n_unadjusted"] == 1


@pytest.mark.parametrize(("name", "both"), [("limma", False), ("limma_trend_robust", True)])
def test_limma(ds, name, both):
    ours, r = pn.tl.differential(ds, ("B", "A"), trend=both, robust=both), reference(name)
    assert_close(ours[["log2fc", "statistic"]], r[["logFC", "t"]], 1e-9)
    assert_relative(ours[["p_value", "fdr"]], r[["P.Value", "adj.P.Val"]], 1e-9)


def test_q_values():
    r = reference("qvalue")
    assert_close(pn.tl.qvalue(r["p"]), r["qvalue"], 1e-5)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_rots_within_the_spread_of_r(ds, seed):
    ours = pn.tl.differential(complete_rows(ds), method="rots", seed=seed)
    details, runs = (
        ours.attrs["tests"][0]["details"],
        [reference(f"rots_seed{n}").dropna() for n in (1, 2, 3)],
    )
    assert (details["a1"], details["a2"], details["k"]) == (0.78, 1, 5)
    assert_close(ours["statistic"], runs[0]["d"], 1e-9)
    assert_close(ours["p_value"], np.mean([run["p"] for run in runs], axis=0), 0.0025)
    assert (ours["fdr"] < 0.05).sum() in (12, 13)


@pytest.mark.parametrize("method", ["combat", "irs"])
def test_lenses_cluster_by_age_and_not_by_plex(method):
    before = pn.pp.normalize(pn.pp.transform(study("khan_lens_tmt")[0]), "median")
    sheet = before.samples

    def clusters(ds, number):
        labels = hierarchy.fcluster(hierarchy.ward(complete_rows(ds).to_numpy().T), number, "maxclust")
        return [sheet[labels == label] for label in set(labels)]

    assert [part["batch"].nunique() for part in clusters(before, 3)] == [1, 1, 1]
    after = pn.pp.correct_batch(before, method)
    assert [part["batch"].nunique() for part in clusters(after, 3)] == [3, 3, 3]
    assert sorted(sorted(set(part["group"])) for part in clusters(after, 2)) == [
        ["E15", "E18", "P0"],
        ["P3", "P6", "P9"],
    ]


def test_a_cohort_with_covariates_finds_tau():
    table = pn.Workflow().differential(
        study("bader_csf")[0], ("AD", "control"), design="~ group + batch + age + sex"
    )
    tau = table[table.index.str.contains("P10636")].iloc[0]
    assert tau["log2fc"] > 0 and tau["fdr"] < 1e-4
    assert table.attrs["tests"][0]["details"]["covariates"] == ["batch", "age", "sex"]


def test_fold_changes_are_not_shrunk_by_vsn():
    ds, truth = study("lfqbench_dia")
    medians = []
    for transform in ("log2", "vsn"):
        change = pn.tl.differential(pn.pp.transform(complete_rows(ds), transform), ("B", "A"))["log2fc"]
        medians.append(
            change[truth.reindex(change.index) > 0].median()
            - change.drop(truth.index, errors="ignore").median()
        )
    assert medians[1] == pytest.approx(medians[0], rel=0.1)
