"""The design's own questions, their directions, and the values and patterns that go with them."""

import pickle

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.analysis._result import provenance
from proteonb.design._level_order import in_order, trend_scale
from tests.analysis import designs
from tests.analysis.studies import Study
from tests.support import ROOT, drawn

FIXTURES = ROOT / "tests" / "fixtures" / "methods"
AS_GIVEN = {"normalize": None, "min_observed": None}


def of_means(means, sheet, n_proteins=1000, seed=0):
    """A study in which the first 20 proteins have some means, and the rest none."""
    values = (
        np.random.default_rng(seed).normal(0, 0.1, (n_proteins, len(sheet)))
        + np.linspace(18, 28, n_proteins)[:, None]
    )
    values[:20] += means
    frame = pd.DataFrame(values).rename(index="P{}".format, columns="s{}".format)
    return pn.Dataset.from_frame(frame, sheet.assign(sample=frame.columns), scale="log2")


def effect(result, label):
    return pytest.approx(result.answer(label)["log2fc"].iloc[:20].mean(), abs=0.06)


def two_by_two(drop=None):
    """Stimulation adds 1 in the wild type, and 3 in the knockout. The controls come last in the sheet."""
    sheet = pd.DataFrame(
        {"genotype": np.repeat(["KO", "WT"], 8), "treatment": np.tile(np.repeat(["stim", "ctrl"], 4), 2)}
    )
    sheet["label"], means = sheet["genotype"] + "_" + sheet["treatment"], np.repeat([3.0, 0, 1, 0], 4)
    kept = (sheet["label"] != drop).to_numpy()
    return sheet[kept], means[kept]


def test_two_columns_give_each_effect_the_simple_effects_and_the_interaction():
    sheet, means = two_by_two()
    result = pn.analyze(of_means(means, sheet.drop(columns="label")))
    expected = {
        "stim vs ctrl": 2,
        "genotype: KO vs WT": 1,
        "stim vs ctrl, genotype = WT": 1,
        "stim vs ctrl, genotype = KO": 3,
        "genotype: KO vs WT, treatment = ctrl": 0,
        "genotype: KO vs WT, treatment = stim": 2,
        "treatment × genotype": 2,
    }
    assert not provenance(result).answers._computed, "Nothing is answered before it is needed."
    assert {label: effect(result, label) for label in result.questions.index} == expected
    assert list(result.table["contrast"].unique()) == ["stim vs ctrl"]
    interaction = result.questions.iloc[-1]
    assert interaction["question"] == "Does stim act differently in KO than in WT?"
    assert (interaction["kind"], interaction["columns"]) == ("interaction", ("group", "genotype"))
    assert (
        interaction["direction"] == "stim over ctrl, in KO minus in WT" and interaction["strict_calls"] == 20
    )
    assert pickle.loads(pickle.dumps(result)).answer("stim vs ctrl").equals(result.table)


@pytest.mark.parametrize("with_columns", [False, True])
def test_the_factors_are_found_in_the_groups_labels(with_columns):
    sheet, means = two_by_two()
    sheet = sheet.rename(columns={"label": "group"})
    result = pn.analyze(of_means(means, sheet if with_columns else sheet[["group"]]))
    assert list(result.table["contrast"].unique()) == [
        f"{each} vs WT_ctrl" for each in ("KO_stim", "KO_ctrl", "WT_stim")
    ]
    (label,) = result.questions.query("kind == 'interaction'").index
    assert effect(result, label) == 2 and result.questions.loc[label, "question"].startswith("Does stim act")
    assert [effect(result, each) for each in result.questions.query("kind == 'within'").index] == [0, 2, 1, 3]


def test_an_empty_cell_loses_only_the_questions_that_need_it():
    sheet, means = two_by_two(drop="KO_ctrl")
    ds = of_means(means, sheet.drop(columns="label"))
    result = pn.analyze(ds, roles={"genotype": "factor"})
    assert "interaction" not in set(result.questions["kind"])
    assert [effect(result, each) for each in ("stim vs ctrl", "genotype: KO vs WT, treatment = stim")] == [
        1,
        2,
    ]
    for by_level in (
        pn.analyze(ds, by="genotype").table,
        pn.tl.differential(ds, ("stim", "ctrl"), by="genotype"),
    ):
        assert list(by_level["contrast"].unique()) == ["stim vs ctrl, genotype = WT"]
        assert by_level["log2fc"].iloc[:20].mean() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("term", "size", "direction"),
    [("genotype", 1, "KO over WT"), ("treatment:genotype", 2, "stim over ctrl, for KO over WT")],
)
def test_a_term_is_taken_from_each_factors_control_and_says_so(term, size, direction):
    sheet, means = two_by_two()
    ds, asked = (
        of_means(means, sheet.drop(columns="label")),
        {"design": "~ treatment * genotype", "term": term},
    )
    result = pn.analyze(ds, **asked)
    assert result.table["log2fc"].iloc[:20].mean() == pytest.approx(size, abs=0.06)
    assert direction in result.verdict and direction in str(pn.pl.volcano(result.table).to_dict())
    if term == "genotype":
        stated = pn.tl.differential(ds, **asked)
        assert stated["log2fc"].iloc[:20].mean() < -0.9 and set(stated["direction"]) == {"WT over KO"}


@pytest.mark.parametrize(
    "ordered",
    [
        ["0", "30min", "2h", "1 d", "1week", "3mth"],
        ["DMSO", "500 pM", "10 nM", "1 µM"],
        ["pre", "day 2", "day 10", "post"],
        ["E15", "E18", "P0", "P9"],
        ["low", "medium", "high"],
    ],
)
def test_times_and_doses_are_put_in_their_true_order(ordered):
    assert in_order(sorted(ordered)) == in_order(ordered[::-1]) == ordered


def test_a_trend_is_per_hour_unless_the_levels_span_decades():
    assert (list(trend_scale(["0h", "30min", "1d"])[0]), trend_scale(["0h", "30min", "1d"])[1]) == (
        [0, 0.5, 24],
        "hour",
    )
    assert trend_scale(["1 nM", "30 nM", "1 µM"])[1] == "step"


def test_groups_that_are_times_are_ordered_and_the_user_can_give_an_order():
    result = pn.analyze(
        of_means(np.repeat([2.0, 0, 0.5], 3), pd.DataFrame({"group": np.repeat(["2h", "0min", "30min"], 3)}))
    )
    assert (
        list(result.questions.index) == ["30min vs 0min", "2h vs 0min", "overall", "trend"]
        and effect(result, "trend") == 1
    )
    ds = of_means(
        np.repeat([1.0, 2, 0], 3), pd.DataFrame({"visit": np.repeat(["ill", "home", "enrolled"], 3)})
    )
    assert "trend" not in pn.analyze(ds).questions.index and "order" in [
        each.name for each in pn.analyze(ds).checks
    ]
    assert effect(pn.analyze(ds, order=["enrolled", "ill", "home"]), "trend") == 1
    with pytest.raises(pn.ProteonbError, match="Name all the levels"):
        pn.analyze(ds, order=["enrolled", "ill"])


@pytest.mark.parametrize(("first", "n_pairs"), [("liver", 3), ("control", 2)])
def test_all_pairs_are_asked_only_without_a_known_control(first, n_pairs):
    result = pn.analyze(
        of_means(np.repeat([0.0, 1, 2], 3), pd.DataFrame({"group": np.repeat([first, "heart", "lung"], 3)}))
    )
    assert result.questions["kind"].value_counts().to_dict() == {"difference": n_pairs, "overall": 1}
    assert result.table["contrast"].nunique() == 2


@pytest.mark.parametrize(
    ("oracle", "design", "test", "tolerance"),
    [
        ("limma", "~ group * C(hour)", {"method": "limma", "trend": False}, 1e-6),
        ("lmertest", "~ group * C(hour) + (1|mouse)", {"method": "mixed", "moderate": False}, 1e-3),
    ],
)
def test_each_kind_of_question_agrees_with_r(oracle, design, test, tolerance):
    values, sheet = (
        pd.read_csv(FIXTURES / "questions_input.csv", index_col=0),
        pd.read_csv(FIXTURES / "questions_samples.csv"),
    )
    result = pn.analyze(
        pn.Dataset.from_frame(values, sheet, scale="log2"), design=design, workflow={**AS_GIVEN, "test": test}
    )
    for label, expected in pd.read_csv(FIXTURES / "questions.csv", skipinitialspace=True).groupby("label"):
        table = result.answer(label.replace(" x ", " × "))
        np.testing.assert_allclose(
            np.log(table["p_value"]), np.log(expected[oracle]), rtol=tolerance, atol=tolerance
        )
        if expected["log2fc"].notna().all():
            np.testing.assert_allclose(table["log2fc"], expected["log2fc"], atol=1e-6)


@pytest.mark.parametrize("repeated", [False, True])
def test_each_kind_of_question_keeps_its_level_where_nothing_changes(repeated):
    study = (
        Study(0, (5, 5), n_proteins=6000, changed=0).injected(3, "animal")
        if repeated
        else Study(0, (12, 12), 6000, 0)
    )
    study.technical += repeated * 0.7 * study.sd[:, None] * study.noise(len(study.sheet))
    study.sheet["hour"] = np.resize([0, 2, 8], len(study.sheet))
    result = pn.analyze(study.dataset())
    shares = {
        label: (result.answer(label)["p_value"].dropna() < 0.05).mean() for label in result.questions.index
    }
    by_kind = pd.Series(shares).groupby(result.questions["kind"]).mean()
    assert len(by_kind) == 5 and by_kind.between(0.04, 0.06).all(), by_kind


def test_rows_that_an_interaction_cannot_test_are_counted_and_found_under_the_simple_effects():
    study = designs.factorial(0).study
    values, target = 2 ** study.measured(), int(np.argmax(study.abundance))
    values[target, study.is_treated & (study.sheet["diet"] == "rich")] = np.nan
    result = pn.analyze(study.dataset(values))
    assert np.isnan(result.answer("group × diet").loc[f"P{target}", "p_value"])
    assert result.questions.loc["group × diet", "untested"] > 0
    for label, present in (
        ("treated vs control, diet = rich", "control"),
        ("diet: rich vs lean, group = treated", "lean"),
    ):
        row = result.answer(label).loc[f"P{target}"]
        assert row["only_in"] == present and row["log2fc"] < 0 and row["p_value"] < 0.01


def test_the_adjusted_values_are_those_of_least_squares_and_cannot_be_tested():
    study = Study(0, (8, 8), n_proteins=300).batched()
    study.sheet["age"] = study.rng.normal(50, 9, 16).round()
    result = pn.analyze(study.dataset(), design="~ group + batch + age")
    before, after = result.dataset.to_df(), result.adjusted.to_df()
    nuisance = np.column_stack([study.sheet["batch"] == "second", study.sheet["age"]]).astype(float)
    for name, row in before[before.count(axis=1) > 13].iterrows():
        seen = row.notna().to_numpy()
        centred = nuisance[seen] - nuisance[seen].mean(axis=0)
        fitted = np.linalg.lstsq(
            np.column_stack([np.ones(16)[seen], study.is_treated[seen], centred]), row[seen]
        )[0]
        np.testing.assert_allclose(after.loc[name][seen], row[seen] - centred @ fitted[2:], atol=2e-3)
    assert after.isna().equals(before.isna()) and "Adjusted for batch and age" in str(
        pn.pl.pca(result.adjusted).title.subtitle
    ).replace("', '", " ")
    with pytest.raises(pn.ProteonbError, match="adjusted for charts"):
        pn.tl.differential(result.adjusted)
    injected = pn.analyze(Study(0, n_proteins=300).injected(2).dataset())
    assert injected.adjusted is injected.dataset


def test_the_clusters_are_the_planted_patterns_in_any_order_of_the_rows():
    patterns = np.repeat([[0, 1, 2, 3], [0, -2, -2, -2], [0, 3, 0, 0], [0, 0, 0, -2]], [8, 5, 4, 3], axis=0)
    ds = of_means(
        np.repeat(patterns, 3, axis=1), pd.DataFrame({"group": np.repeat(["0h", "1h", "4h", "8h"], 3)})
    )
    found = [pn.analyze(each, fdr=0.001).clusters for each in (ds, ds.select(list(ds.ids[::-1])))]
    planted = found[0].loc[[f"P{row}" for row in range(20)]]
    assert list(planted["cluster"].iloc[:8]) == [1] * 8 and planted["cluster"].nunique() >= 3
    assert (planted.groupby(patterns.dot([0, 1, 10, 100]))["cluster"].nunique() == 1).all()
    assert found[1]["cluster"][found[0].index].equals(found[0]["cluster"])
    assert pn.analyze(Study(0, n_proteins=200).dataset()).clusters.empty


def test_the_charts_and_the_report_of_a_course(tmp_path):
    ds = designs.course(0).study.dataset()
    genes = pd.DataFrame({"gene": [f"Gene{name}" for name in ds.ids]}, ds.ids)
    result = pn.analyze(pn.Dataset.from_frame(ds.to_df(), ds.samples, features=genes))
    strongest = result.answer("group × hour")["p_value"].idxmin()
    points = pn.pl.conditions(result, [f"gene{strongest}"]).data
    expected = (
        result.adjusted.to_df()
        .loc[strongest]
        .groupby([ds.samples["group"], ds.samples["hour"]], observed=True)
        .mean()
    )
    np.testing.assert_allclose(points.groupby(["series", "at"])["mean"].first(), expected, atol=1e-3)
    assert points["subject"].nunique() == ds.samples["animal"].nunique()
    assert set(pn.pl.profiles(result.dataset, [f"Gene{strongest}"]).data["protein"]) == {strongest}
    sections = pn.report.Sections(result)
    sections.write(tmp_path)
    assert all(sentence in sections.opening().html for sentence in result.questions["question"])
    assert set(pd.read_excel(tmp_path / "results.xlsx", "Statistics")["contrast"]) == set(
        result.questions.index
    )
    assert set(pd.read_csv(tmp_path / "differential.csv")["contrast"]) == {"treated vs control"}
    charts = [part for part in sections.heat_map() if hasattr(part, "to_dict")]
    assert len(charts) == 4 and all(drawn(chart) for chart in charts)


def test_the_mice_of_a_real_two_factor_study_are_paired(shared):
    folder = shared / "studies" / "molendijk_muscle_phospho"
    result = pn.analyze(folder / "sites.txt", samples=folder / "samples.csv")
    assert result.design == "~ group * genotype + (1|mouse)"
    assert all(
        (result.answer(f"stim vs ctrl, genotype = {each}")["fdr"] < 0.05).sum() > 200 for each in ("WT", "KO")
    )
