"""Terms, weighted contrasts, contrasts within a level, and the formulas that errors suggest."""

import re

import numpy as np
import pytest
from scipy import stats

import proteonb as pn
from proteonb.design._model import build_model
from proteonb.design._weighted_sum import group_weights
from proteonb.errors import DesignError
from tests.support import make

GROUPS = np.array(list("AAAAAABBBBBBBCCCCC"))
TIME = np.array([0, 1, 2, 4, 8, 24, 0, 1, 2, 4, 8, 24, 24, 0, 2, 4, 8, 24])
SEX = np.array(list("fmfmfmffmfmfmfmfmm"))
NOISE = np.random.default_rng(0).normal(0, 0.3, (400, 18))


def run(effect=0.0, contrast=None, **options):
    ds = make(20 + NOISE + effect, GROUPS, time=TIME, sex=SEX)
    return pn.tl.differential(ds, contrast, **options)


def added(effect, contrast=None, **options):
    """The change of log2fc that an effect without noise brings about."""
    change = run(effect, contrast, **options)["log2fc"].to_numpy() - run(0, contrast, **options)["log2fc"]
    assert change.groupby(run(0, contrast, **options)["contrast"].to_numpy()).std().max() < 1e-9
    return change.to_numpy()[::400]


def test_a_slope_is_per_unit_and_an_interaction_is_a_difference_of_slopes():
    assert added(0.1 * TIME, design="~ time", term="time") == pytest.approx([0.1])
    effect = 0.1 * TIME * (GROUPS == "B")
    assert added(effect, design="~ group * time", term="time") == pytest.approx([0.1 * 7 / 18])
    table = run(10 * effect, design="~ group * time", term="time:group")
    assert table["log2fc"].median() == pytest.approx(1, abs=0.01) and table["p_value"].max() < 1e-10


def test_a_whole_factor_is_the_overall_test():
    by_term, overall = run(design="~ group + sex", term="group"), run(0, "overall", covariates=["sex"])
    np.testing.assert_allclose(by_term[["p_value", "log2fc_C"]], overall[["p_value", "log2fc_C"]])


def test_a_spline_finds_a_peak_that_a_slope_misses():
    peak = np.interp(TIME, [0, 2, 4, 8, 24], [0, 2, 2, 1.2, 1.15])
    assert (run(peak, design="~ time", term="time")["fdr"] < 0.05).mean() < 0.05
    assert (run(peak, design="~ spline(time, 3)", term="time")["fdr"] < 0.05).mean() > 0.95


@pytest.mark.parametrize(
    "options",
    [
        {"design": "~ group + time", "term": "time"},
        {"design": "~ group * spline(time, 2)", "term": "group:spline(time, 2)"},
        {"design": "~ group * sex", "term": "group:sex"},
        {"contrast": "B - (A + C)/2"},
        {"contrast": ("B", "A"), "by": "sex"},
    ],
)
def test_null_p_values_are_uniform_and_intervals_cover(options):
    values = np.random.default_rng(1).normal(20, 0.3, (6000, 18))
    table = pn.tl.differential(make(values, GROUPS, time=TIME, sex=SEX), **options)
    assert 0.04 <= (table["p_value"] < 0.05).mean() <= 0.06
    assert stats.kstest(table["p_value"], "uniform").pvalue > 0.001
    if table["ci_low"].notna().any():
        assert 0.93 <= ((table["ci_low"] < 0) & (table["ci_high"] > 0)).mean() <= 0.97


def test_weighted_pairwise_and_within_level_contrasts():
    effect = 1.0 * (GROUPS == "B") + 3.0 * (GROUPS == "C")
    assert added(effect, "B - (A + C)/2") == pytest.approx([-0.5])
    assert added(effect, ["C - B", ("B", "A")]) == pytest.approx([2, 1])
    assert list(run(0, "pairwise")["contrast"].unique()) == ["B vs A", "C vs A", "C vs B"]
    assert added(effect * (SEX == "m"), ("C", "A"), by="sex") == pytest.approx([0, 3])
    table = run(0, ("C", "A"), by="sex")
    assert table.groupby("contrast")["n_observed_C"].max().to_dict() == {
        "C vs A, sex = f": 2,
        "C vs A, sex = m": 3,
    }


@pytest.mark.parametrize(
    ("text", "groups", "weights"),
    [
        ("0.5*B + C/2 - A", "ABC", [-1, 0.5, 0.5]),
        ("-(A - B) * 2", "AB", [-2, 2]),
        ("KO - wild-type", ["wild-type", "KO"], [-1, 1]),
        ("`a b` - a", ["a", "a b"], [-1, 1]),
        ("2 - (0 + 1)/2", "012", [-0.5, -0.5, 1]),
        ("2*1 - 0 - 2", "012", [-1, 2, -1]),
    ],
)
def test_weighted_sums_are_read(text, groups, weights):
    assert group_weights(text, list(groups)) == pytest.approx(weights)


@pytest.mark.parametrize(
    "text",
    ["B/A", "B*A", "B - 1", "(B - A", "B -", "B - B", "B A", "B/0", "D - A", "__import__('os')", "(" * 999],
)
def test_faulty_sums_are_refused(text):
    with pytest.raises(DesignError, match="cannot be read"):
        run(0, text)


def test_log_ratios_are_centred_not_imputed_and_tested_against_zero():
    rng = np.random.default_rng(2)
    ratios = rng.normal(0, 0.2, (1000, 4)) + np.array([0.5, 0.2, 0.9, 0.4])
    ratios[:100] += 1.5
    ratios[rng.random(ratios.shape) < 0.1] = np.nan
    ds = make(ratios, "BBBB")
    table = pn.Workflow.default_for(ds).differential(ds)
    assert table["n_imputed_B"].sum() == 0 and (table["only_in"] == "").all()
    assert table["log2fc"][100:].median() == pytest.approx(0, abs=0.03)
    assert (table["fdr"][:95] < 0.05).all() and (table["fdr"][100:] < 0.05).sum() < 12


def test_intensities_are_not_tested_against_zero_in_silence():
    with pytest.warns(pn.ProteonbWarning, match="against zero"):
        run(0, "B")
    with pytest.raises(DesignError, match="against zero"):
        pn.Workflow().differential(make(2 ** (20 + NOISE), GROUPS, "linear"), "B - A/2")


@pytest.mark.parametrize(
    ("design", "working"),
    [
        ("~ group + mouse", "~ group + (1|mouse)"),
        ("~ group + cage + sex", "~ group + sex"),
        ("~ group + (1|cage)", "~ group"),
        ("~ group + sex + (1|vial)", "~ group + sex"),
        ("~ mouse + group + C(`run day`)", "~ group + C(`run day`) + (1|mouse)"),
    ],
)
def test_a_design_that_cannot_be_fitted_shows_one_that_can(design, working):
    columns = {"mouse": list("aabbccddeeff"), "cage": list("xxxxxxyyyyyy"), "sex": list("ffmmffmmffmm")}
    ds = make(NOISE[:, :12], "AAAAAABBBBBB", **columns, vial=list("abcdefghijkl"), **{"run day": [1, 2] * 6})
    with pytest.raises(DesignError, match=re.escape(f"would work: {working!r}")):
        build_model(ds, design)
    assert len(build_model(ds, working).matrix) == 12


def test_random_terms_are_read():
    ds = make(NOISE[:, :16], "A" * 8 + "B" * 8, donor=list("aaaabbbbccccdddd"), visit=[1, 1, 2, 2] * 4)
    random = build_model(ds, "~ (1 | donor/visit) + group").random
    assert {term: levels.max() + 1 for term, levels in random.items()} == {"donor": 4, "donor:visit": 8}
    for design, message in {
        "~ group + (visit|donor)": "Only random intercepts",
        "~ group:(1|donor)": "by [+]",
    }.items():
        with pytest.raises(DesignError, match=message):
            build_model(ds, design)
    with pytest.raises(DesignError, match="cannot fit the random term"):
        pn.tl.differential(ds, design="~ group + (1|donor)", method="welch")


def test_the_methods_paragraph_names_the_term():
    ds = make(20 + NOISE, GROUPS, time=TIME)
    table = pn.tl.differential(ds, design="~ group * time", term="group:time")
    assert "effect of group:time was assessed by the F-test" in pn.report.methods_paragraph(ds, table).plain
