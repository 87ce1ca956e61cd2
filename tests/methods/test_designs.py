"""Formulas, contrasts and the tests that use them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proteonb as pn
from proteonb.errors import DataError, DesignError
from tests.methods.support import assert_close, assert_relative, cautions_ignored, logged_study
from tests.support import AWKWARD_NAMES, make

VALUES = np.random.default_rng(0).normal(20, 1, (40, 8))
BATCH = list("xxxyxyyy")


def run(design=None, covariates=None, **columns):
    return pn.tl.differential(make(VALUES, "AAAABBBB", **columns), design=design, covariates=covariates)


def test_pairs_with_one_protein_are_the_paired_t_test():
    table = pn.tl.differential(make(VALUES[:1], "AAAABBBB", patient=[1, 2, 3, 4] * 2), covariates="patient")
    assert_relative(table["p_value"], [stats.ttest_rel(VALUES[0, 4:], VALUES[0, :4]).pvalue])
    assert "patient (4 categories)" in table.attrs["tests"][0]["summary"]


def test_overall_with_one_protein_is_anova_on_the_groups_that_have_values():
    values = np.array([[1, 2, 4, 4, 6, 9, np.nan, np.nan]])
    table = pn.tl.differential(make(values, "AABBCCDD"), "overall")
    assert_relative(table["p_value"], [stats.f_oneway([1, 2], [4, 4], [6, 9]).pvalue])
    assert_close(table[["log2fc", "log2fc_B", "log2fc_C", "log2fc_D"]], [[6, 2.5, 6, np.nan]])


def test_several_contrasts_equal_each_alone():
    ds, pairs = logged_study(), [("B", "A"), ("C", "B")]
    together = pn.tl.differential(ds, pairs, covariates=["batch"], q_value=True)
    for pair in pairs:
        alone = pn.tl.differential(ds, pair, covariates=["batch"], q_value=True)
        columns = ["log2fc", "p_value", "fdr", "q_value"]
        assert_close(together.loc[together["contrast"] == " vs ".join(pair), columns], alone[columns], 0)


def test_an_interaction_gives_the_average_effect():
    ds = make([[0, 0.2, 1, 1.2, 1, 1.2, 4, 4.2]], "AAAABBBB", sex=list("ffmmffmm"))
    assert_close(pn.tl.differential(ds, design="~ group * sex")["log2fc"], [2])


@pytest.mark.parametrize(
    "design", ["batch + group", "~0+group+batch", "~ group + C(batch) - 1", "~ (`group` + batch)"]
)
def test_spellings_of_one_design(design):
    assert_close(
        run(design, batch=BATCH)["p_value"], run(covariates=["batch"], batch=BATCH)["p_value"], 1e-12
    )


@pytest.mark.parametrize("name", [*AWKWARD_NAMES, "run day", "C", "v0", "2nd (x)", "class"])
def test_any_column_name_works(name):
    expected = run(covariates=["batch"], batch=BATCH)["p_value"]
    assert_close(run(covariates=[name], **{name: BATCH})["p_value"], expected, 1e-12)
    assert_close(run(f"~ group + {name}", **{name: BATCH})["p_value"], expected, 1e-12)
    if "`" not in name:
        assert_close(run(f"~ group + `{name}`", **{name: BATCH})["p_value"], expected, 1e-12)


@pytest.mark.parametrize(
    "form", ["open({!r}, 'w')", "{{open({!r}, 'w')}}", "C(open({!r}, 'w'))", "`open({!r}, 'w')`"]
)
def test_a_formula_is_never_run(tmp_path, form):
    with pytest.raises(DesignError):
        run("~ group + " + form.format(str(tmp_path / "made")))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("design", "columns", "message"),
    [
        ("~ group + bach", {"batch": BATCH}, "Did you mean 'batch'"),
        ("~ batch", {"batch": BATCH}, "must have 'group'"),
        ("", {}, "must have 'group'"),
        ("~ group + (batch", {"batch": BATCH}, "not a complete formula"),
        ("~ group batch", {"batch": BATCH}, "not a complete formula"),
        ("y ~ group", {}, "cannot be read"),
        ("~ (group + batch)**9", {"batch": BATCH}, "cannot be read"),
        ("~ group + log(age)", {"age": range(8)}, "cannot be read"),
        (
            "~ age + group + site",
            {"age": [3, 9, 4, 1, 5, 7, 2, 6], "site": list("ppqqrrss")},
            "'site' is confounded with 'group':",
        ),
        ("~ group + batch + day", {"batch": BATCH, "day": BATCH}, "'day' is confounded with 'batch':"),
        ("~ group + age", {"age": [1, 2, 3, None, 5, 6, 7, 8]}, "no 'age' for 's3'"),
        ("~ group + age", {"age": [1, 2, 3, "4y", 5, 6, 7, 8]}, "has '4y' for 's3'"),
        ("~ group + sex", {"sex": ["f"] * 8}, "Every sample has 'f'"),
        ("~ group + id", {"id": list("abcdaefg")}, "as many coefficients"),
    ],
)
def test_bad_designs_are_explained(design, columns, message):
    with pytest.raises(DesignError, match=message):
        run(design, **columns)


def test_numbers_that_may_be_labels():
    days = [1, 2, 3, 1, 2, 3, 1, 2]
    assert_close(
        run("~ group + C(day)", day=days)["p_value"], run("~ group + TMTPlex_id", TMTPlex_id=days)["p_value"]
    )
    with pytest.warns(pn.ProteonbWarning, match=r"write C\(day\)"):
        doubted = run("~ group + day", day=days)
    assert_close(run("~ group + I(day)", day=days)["p_value"], doubted["p_value"])


@pytest.mark.parametrize("method", ["welch", "rots"])
def test_two_group_tests_refuse_models(method):
    ds = make(VALUES, "AAAABBBB", batch=BATCH)
    with pytest.raises(DesignError, match="cannot adjust for 'batch'"):
        pn.tl.differential(ds, method=method, covariates=["batch"])
    with pytest.raises(DesignError, match="no overall test"):
        pn.tl.differential(ds, "overall", method=method)


def test_welch():
    ds = logged_study()
    table, values = pn.tl.differential(ds, ("B", "A"), method="welch").dropna(), ds.to_df()
    values = values.loc[table.index].to_numpy()
    expected = stats.ttest_ind(values[:, 4:8], values[:, :4], axis=1, equal_var=False, nan_policy="omit")
    assert len(table) > 110
    assert_relative(table["p_value"], expected.pvalue)
    assert_relative(table["ci_low"], expected.confidence_interval().low)


@pytest.mark.parametrize(
    ("transform", "scale"),
    [("log2", None), ("log2", "vast"), (("boxcox", {"power": 0.3}), "auto"), ("vsn", None)],
)
def test_the_threshold_is_a_fold_change_on_every_scale(transform, scale):
    rng = np.random.default_rng(0)
    logs = rng.normal(20, 2, (300, 1)) + rng.normal(0, 0.02, (300, 12))
    logs[:10, 6:] += np.log2([[1.35], [1.65]] * 5)
    ds = pn.pp.normalize(
        pn.pp.transform(make(np.exp2(logs), "A" * 6 + "B" * 6, "linear"), transform), None, scale=scale
    )
    beyond = pn.tl.differential(ds, min_fold_change=1.5)["statistic"] != 0
    assert list(np.flatnonzero(beyond)) == [1, 3, 5, 7, 9]


def test_a_workflow_passes_options_on():
    ds, workflow = logged_study(), pn.Workflow(test={"method": "limma", "trend": True})
    table = workflow.differential(ds, ("B", "A"), covariates=["batch"], robust=True, q_value=True)
    direct = pn.tl.differential(
        workflow.apply(ds), ("B", "A"), design="~ group + batch", trend=True, robust=True
    )
    assert_close(table["p_value"], direct["p_value"], 1e-12)
    assert (table["q_value"] <= table["fdr"]).all()


def test_q_values_fall_back_and_refuse():
    with pytest.warns(pn.ProteonbWarning, match="too few large"):
        assert_close(pn.tl.qvalue([0.01, np.nan, 0.5]), [0.02, np.nan, 0.5])
    with pytest.raises(DataError, match="from 0 to 1"):
        pn.tl.qvalue([0.1, 2])
    with cautions_ignored():
        assert pn.tl.qvalue(np.linspace(0, 0.5, 200)).attrs["pi0"] == 1


@pytest.mark.parametrize("method", ["limma", "welch"])
def test_a_protein_without_scatter_has_no_interval(method):
    frame = pd.DataFrame([[1.0, 1, 3, 3]], ["P1"], ["a1", "a2", "b1", "b2"])
    sheet = pd.DataFrame({"sample": frame.columns, "group": list("AABB")})
    row = pn.tl.differential(pn.Dataset.from_frame(frame, sheet, scale="log2"), method=method).iloc[0]
    assert row["log2fc"] == pytest.approx(2)
    assert row[["p_value", "ci_low", "ci_high"]].isna().all()
