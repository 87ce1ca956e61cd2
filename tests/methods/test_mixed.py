"""Mixed models: against lmerTest (see tests/fixtures/methods/make_models.R), and with moderation."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.numerics.linear import mixed
from proteonb.numerics.linear.mixed import mixed_fit
from proteonb.numerics.linear.moderated import moderated_fit
from tests.methods.null_studies import SUBJECT, UNBALANCED, dataset, subjects
from tests.methods.support import assert_close, assert_relative, from_r, models_study

FORMULAS = {
    "one": "~ group + I(time) + (1|subject)",
    "crossed": "~ group + I(time) + (1|subject) + (1|plex)",
    "nested": "~ group + I(time) + (1|clinic) + (1|subject)",
}


def replicated(n_rows=300, seed=0, **study):
    values, columns = subjects(np.random.default_rng(seed), n_rows, **study)
    design = np.column_stack([np.ones(values.shape[1]), columns["group"] == "B"])
    return values, design, columns


@pytest.mark.parametrize("name", FORMULAS)
def test_without_moderation_it_equals_lmertest(name):
    expected = from_r("lmertest").filter(regex=f"^{name}_").rename(columns=lambda text: text[len(name) + 1 :])

    def tested(**question):
        return pn.tl.differential(models_study(), design=FORMULAS[name], moderate=False, **question)

    pair, slope, overall = tested(contrast=("B", "A")), tested(term="time"), tested(contrast="overall")
    assert pair.attrs["tests"][0]["method"] == "mixed"
    assert_close(pair["log2fc"], expected["estimate"])
    assert_relative(pair["log2fc"] / pair["statistic"], expected["error"], 1e-5)
    assert_relative(pair["p_value"], expected["p"], 1e-5)
    assert_relative(slope["p_value"], expected["slope_p"], 1e-5)
    assert_relative(overall["statistic"], expected["f"], 1e-5)
    assert_relative(overall["p_value"], expected["f_p"], 1e-5)


def test_weights_and_degrees_of_freedom_equal_lmertest():
    ds, expected = models_study(), from_r("lmertest")
    sheet = ds.samples
    design = np.column_stack([np.ones(len(sheet)), *(sheet["group"] == name for name in "BC"), sheet["time"]])
    random, weights = [pd.factorize(sheet["subject"])[0]], sheet["weight"].to_numpy()
    fit = mixed_fit(ds.to_numpy(), design, np.eye(4)[1:3], random, moderate=False, weights=weights)
    assert (fit.term_variances == 0).any()  # The fixture includes variances estimated at zero.
    assert_relative(fit.df, expected["weighted_df"], 1e-5)
    assert_relative(fit.joint.denominator_df, expected["weighted_f_df"], 1e-5)
    assert_relative(fit.t_test().p_value, expected["weighted_p"], 1e-5)


def test_balanced_designs_give_the_moderated_tests_of_means_and_of_blocks():
    # With so few rows, the prior between subjects does not follow the noise within them.
    values, design, columns = replicated(40, sd=3)
    subject, contrast = columns["subject"], np.array([0, 1.0])
    between = mixed_fit(values, design, contrast, [subject])
    means = moderated_fit(values.reshape(-1, 8, 3).mean(axis=2), design[::3], contrast)
    assert_relative(between.t_test().p_value, means.t_test().p_value)

    design[:, 1] = columns["visit"]
    within = mixed_fit(values, design, contrast, [subject])
    blocks = moderated_fit(values, np.column_stack([columns["visit"], np.eye(8)[subject]]), np.eye(9)[0])
    assert_relative(within.t_test().p_value, blocks.t_test().p_value)


def test_a_variance_of_zero_does_not_make_replicates_independent():
    values, design, columns = replicated(repeats=(6,) * 4)
    # In the first row, the subjects of a group have exactly the same mean.
    noise = np.random.default_rng(1).normal(0, 0.2, (4, 6))
    values[0] = 22 + 0.3 * design[:, 1] + (noise - noise.mean(axis=1, keepdims=True)).ravel()
    plain, moderated = (
        mixed_fit(values, design, np.array([0, 1.0]), [columns["subject"]], moderate=choice)
        for choice in (False, True)
    )
    assert (plain.term_variances[0, 0], plain.df[0]) == (0, pytest.approx(22))
    assert plain.t_test().p_value[0] < 0.01 and moderated.t_test().p_value[0] > 0.1
    assert moderated.df[0] == pytest.approx(2 + moderated.prior_df)


@pytest.mark.parametrize("moderate", [True, False])
@pytest.mark.parametrize("design", [SUBJECT, f"{SUBJECT} + (1|plex)"])
def test_odd_proteins(moderate, design):
    values, columns = subjects(np.random.default_rng(2), 100, UNBALANCED, gaps=0.3, groups="ABC")
    group, subject = columns["group"], columns["subject"]
    values[0], values[1] = np.nan, 20 / 3
    values[2] = np.where(group == "B", np.nan, 20 + np.sin(np.arange(len(group))))
    values[3] = np.where(np.isin(subject, [3, 4]), 20 + np.sin(np.arange(len(group))), np.nan)
    values[4] = 20 + np.sin(subject)  # Each run is a copy of its subject's first.
    ds = dataset(values, **columns)
    table = pn.tl.differential(ds, ("B", "A"), design=design, moderate=moderate)
    assert table["p_value"].iloc[:3].isna().tolist() == [True, not moderate, True]
    # With one subject in each group, only the other proteins can tell how much subjects vary.
    assert np.isnan(table["p_value"].iloc[3]) != moderate
    assert table["p_value"].iloc[4] > 0.05 and table["p_value"].count() > 90
    assert not np.isinf(table.select_dtypes("float")).any(axis=None)

    # Without group B, the overall test is the test of C against A.
    overall = pn.tl.differential(ds, "overall", design=design, moderate=moderate)
    pair = pn.tl.differential(ds, ("C", "A"), design=design, moderate=moderate)
    assert overall["p_value"].iloc[2] == pytest.approx(pair["p_value"].iloc[2])


def test_order_and_block_size_do_not_matter(monkeypatch):
    values, design, columns = replicated(repeats=UNBALANCED, gaps=0.2)
    random, contrast = [columns["subject"], columns["plex"]], np.array([0, 1.0])
    whole = mixed_fit(values, design, contrast, random)
    monkeypatch.setattr(mixed, "_BLOCK_CELLS", 10_000)
    turned = mixed_fit(values[::-1, ::-1], design[::-1], contrast, [codes[::-1] for codes in random[::-1]])
    assert_relative(turned.t_test().p_value[::-1], whole.t_test().p_value)
    assert_close(turned.term_variances[::-1, ::-1], whole.term_variances)


def test_spent_degrees_of_freedom_widen_the_errors():
    values, design, columns = replicated(sd=1)
    free, charged = (
        mixed_fit(values, design, np.array([0, 1.0]), [columns["subject"]], moderate=False, lost_df=lost)
        for lost in (0, 2)
    )
    inside = free.term_variances[:, 0] > 0.1
    assert_close(charged.df[inside], np.full(inside.sum(), 4))
    assert_relative(charged.error[inside], free.error[inside] * np.sqrt(6 / 4))


def test_a_workflow_fits_measured_values_and_passes_its_options_on():
    values, _, columns = replicated(gaps=0.1)
    ds, options = dataset(values, **columns), {"method": "limma", "min_fold_change": 1.2, "robust": True}
    imputed = pn.Workflow(test=options).differential(ds, design=SUBJECT)
    measured = pn.Workflow(test=options, impute=None).differential(ds, design=SUBJECT)
    assert_close(imputed["p_value"], measured["p_value"])
    assert (measured["p_value"] > pn.Workflow().differential(ds, design=SUBJECT)["p_value"]).mean() > 0.9
    paragraph = pn.report.methods_paragraph(pn.Workflow().apply(ds), imputed).plain
    assert "by REML" in paragraph and "imputed values" in paragraph


def test_designs_that_need_a_word():
    values, _, columns = replicated()
    ds = dataset(values, **columns, cage=columns["subject"] + 10)
    with pytest.raises(pn.errors.DesignError, match=r"same way.*'~ group \+ \(1\|cage\)'"):
        pn.tl.differential(ds, design=f"{SUBJECT} + (1|cage)")
    with pytest.warns(pn.ProteonbWarning, match="no random term"):
        table = pn.tl.differential(ds, method="mixed")
    assert_close(table["p_value"], pn.tl.differential(ds, trend=True)["p_value"])


def test_plaques_with_their_true_design(shared):
    folder = shared / "studies" / "lobov_plaque_dia"
    ds = pn.read(folder / "intensities.csv", samples=folder / "samples.csv")
    workflow, contrast = pn.Workflow(impute=None), ("plaque", "intact")
    table = workflow.differential(ds, contrast, design="~ group + (1|donor) + (1|specimen)")
    averaged = workflow.replace(average_by="specimen").differential(ds, contrast, covariates=["donor"])
    assert table["log2fc"].corr(averaged["log2fc"], method="spearman") > 0.9
    assert table["p_value"].corr(averaged["p_value"], method="spearman") > 0.8
    as_independent = workflow.differential(ds, contrast)
    assert (table["fdr"] < 0.05).sum() < (as_independent["fdr"] < 0.05).sum() / 10


def test_a_time_course_in_three_replicates(shared):
    ds = pn.read(shared / "more-formats" / "msstats" / "repeated_measures.csv")
    workflow = pn.Workflow(impute=None)
    table = workflow.differential(ds, "overall", design="~ group + (1|replicate)")
    blocks = workflow.differential(ds, "overall", covariates=["replicate"])
    assert table["p_value"].notna().all()
    assert table["statistic"].corr(blocks["statistic"], method="spearman") > 0.95
