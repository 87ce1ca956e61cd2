"""The columns' roles: declared, guessed, and asked about where the guess matters."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.design._hints import control_among
from tests.analysis import designs
from tests.analysis.studies import Study, planned, warned
from tests.report.running import cli, save
from tests.support import study as real_study


def small(seed=0, sizes=(4, 4)):
    return Study(seed, sizes, n_proteins=400)


def calls(result, tier="fdr"):
    return set(result.table.index[result.table[tier] < 0.05])


@pytest.mark.parametrize("kind", designs.KINDS)
def test_a_telling_header_is_read_rightly_and_a_blank_one_is_never_wrong_in_silence(kind):
    assert designs.outcome(kind(1)) == "right"
    assert designs.outcome(kind(2, "v7")) == ("warned" if kind is designs.confounded else "right")


def test_a_question_gives_both_counts_and_its_answers_settle_it():
    ds = designs.graded(3, "fibrosis").study.dataset()
    result = pn.analyze(ds)
    (check,) = result.warnings
    tried = result.alternatives.set_index("decision").loc["column fibrosis"]
    answered = [pn.analyze(ds, **options) for _, options in check.answers]
    assert [each.roles["fibrosis"] for each in answered] == ["ignore", "covariate"]
    assert [len(each.hits) for each in answered] == [tried["calls"], tried["alternative_calls"]]
    assert set(tried["lost_calls"]) == calls(result) - calls(answered[1]) and tried["lost"] > 50
    assert f"gives {tried['calls']} calls" in check.message and "--role fibrosis=covariate" in check.message
    assert all(
        not each.warnings and "column fibrosis" not in set(each.alternatives["decision"]) for each in answered
    )
    sections = pn.report.Sections(result)
    assert "depend on the column fibrosis" in sections.plan()[-1].plain


@pytest.mark.parametrize("kind", designs.KINDS)
def test_the_roles_passed_back_give_the_same_model(kind):
    ds = kind(4, "v7").study.dataset()
    found = planned(ds)
    again = planned(ds, roles=found.roles)
    assert (again.design, again.roles) == (found.design, found.roles)


@pytest.mark.parametrize(
    ("role", "design"),
    [
        ("factor", "~ group * C(x)"),
        ("time", "~ group * C(x)"),
        ("subject", "~ group + C(x) + (1|x:group)"),
        ("replicate", "~ group + (1|x:group)"),
        ("batch", "~ group + C(x)"),
        ("covariate", "~ group + I(x)"),
        ("ignore", "~ group"),
    ],
)
def test_each_role_gives_its_term_whatever_the_data(role, design):
    study = small(sizes=(6, 6))
    study.sheet["x"] = study.place_in_group // 2
    assert planned(study.dataset(), roles={"x": role}).design == design


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"diet": "faktor"}, "Did you mean 'factor'.*'covariate'"),
        ({"deit": "factor"}, "Did you mean 'diet'"),
        ({"diet": "group", "group": "group"}, "Only one column can be the group"),
        (["diet"], "must map"),
    ],
)
def test_an_unknown_role_or_column_is_refused_with_the_valid_ones(roles, message):
    with pytest.raises(pn.ProteonbError, match=message):
        pn.analyze(designs.factorial(0).study.dataset(), roles=roles)


def without_groups(**columns):
    study = small(sizes=(6, 6))
    frame = study.dataset().to_df().rename(columns=lambda name: f"{'ab'[int(name[3:]) % 2]}_{name[3:]}")
    sheet = pd.DataFrame({"sample": frame.columns, "genotype": np.repeat(["WT", "KO"], 6), **columns})
    return pn.Dataset.from_frame(frame, sheet)


def test_a_sheet_without_groups_gives_its_one_clear_column_and_never_the_names():
    ds = without_groups(sex=list("fm") * 6, plate=[1, 2, 3] * 4, hour=[0, 0, 8] * 4)
    result = pn.analyze(ds)
    assert result.table["contrast"].iloc[0] == "KO vs WT" and result.roles["genotype"] == "group"
    assert "groups: the column 'genotype'" in repr(result.plan) and not warned(result, "groups")
    exec(result.code, names := {"ds": ds})
    pd.testing.assert_frame_equal(names["table"], result.table)


def test_of_two_likely_columns_the_user_chooses_in_any_of_four_ways():
    ds = without_groups(diet=["chow", "fat"] * 6)
    with pytest.raises(pn.errors.SampleError, match="'genotype', 'diet' could hold the groups"):
        pn.analyze(ds)
    for options in (
        {"roles": {"diet": "group"}},
        {"contrast": ("fat", "chow")},
        {"control": "chow"},
        {"design": "~ diet + genotype"},
    ):
        assert planned(ds, **options).pairs == [("fat", "chow")]


def test_another_column_can_take_the_place_of_the_group():
    result = pn.analyze(designs.factorial(0).study.dataset(), roles={"diet": "group", "group": "factor"})
    assert result.roles == {"sample": "sample", "diet": "group", "group": "factor"}
    assert result.table["contrast"].iloc[0] == "rich vs lean"


def test_roles_come_from_the_command_line_and_from_job_files(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "proteonb.report._notebooks.execute", lambda book, given, *_, **__: seen.append(given) or book
    )
    monkeypatch.setattr("proteonb.report._render.notebook_page", lambda *_: "")
    cli("analyze", *save(small().dataset(), tmp_path), "-o", tmp_path / "out", "--role", "2024=batch")
    (tmp_path / "jobs.yaml").write_text(
        "format_version: 2\ndatasets: {a: {table: table.csv, roles: {2024: batch}}}"
    )
    cli("batch", tmp_path / "jobs.yaml")
    assert [each["roles"] for each in seen] == [{"2024": "batch"}] * 2


def test_an_empty_cell_of_a_confounder_does_not_take_it_out_of_the_model():
    study = designs.confounded(5).study
    study.sheet.loc[2, "age"] = np.nan
    result = pn.analyze(study.dataset())
    assert result.design == "~ group + I(age)" and warned(result, "empty cells")[0].samples == ["run03"]


def test_the_order_of_rows_and_columns_changes_no_call():
    study = Study(0, (5, 5), n_proteins=3500).batched()
    study.truth *= 0.5
    ds, rng = study.dataset(), np.random.default_rng(0)
    frame = ds.to_df().iloc[rng.permutation(ds.shape[0]), rng.permutation(10)]
    first, second = pn.analyze(ds), pn.analyze(pn.Dataset.from_frame(frame, ds.samples.iloc[::-1]))
    for column in ("fdr", "strict_fdr"):
        np.testing.assert_allclose(second.table[column][first.table.index], first.table[column], rtol=1e-4)


def test_the_groups_names_choose_no_method():
    study = small()
    study.truth = np.select([study.truth > 0, study.rng.random(400) < 0.35], [2.5, -0.9])
    ds = study.dataset()
    named = ds.with_samples(ds.samples.assign(group=np.repeat(["IgG", "antiPD1"], 4)))
    assert calls(pn.analyze(named)) == calls(pn.analyze(ds))
    assert pn.analyze(named, experiment="pull-down").workflow.normalize == "pull_down"
    assert (
        pn.analyze(Study(0, (3, 3)).pulled_down().dataset(), experiment="proteome").workflow.normalize
        == "mode"
    )


def test_a_control_that_was_merely_first_is_not_presented_as_known():
    ds = small().dataset()
    result = pn.analyze(ds.with_samples(ds.samples.assign(group=np.repeat(["liver", "heart"], 4))))
    assert "none known; liver is the reference" in repr(result.plan)
    assert "the control" not in pn.report.Sections(result).opening().html
    assert [control_among(("drug", name)) for name in ("EtOH", "NC", "siNT")] == ["EtOH", "NC", "siNT"]


def test_an_empty_vector_stays_and_an_empty_run_goes():
    study = small(sizes=(6, 6))
    study.sheet["vector"] = ["empty", "OE"] * 6
    assert planned(study.dataset()).left_out == []
    study.sheet["vector"] = ["empty"] + ["OE"] * 11
    study.technical[:, 0] -= 6
    assert planned(study.dataset()).left_out == ["run01"]


def test_a_batch_that_nearly_coincides_with_the_groups_is_warned_of():
    results = [pn.analyze(small(sizes=(12, 12)).batched(leaning=share).dataset()) for share in (0.92, 0.7)]
    assert "nearly coincides" in warned(results[0], "confounding")[0].message and not results[1].warnings


def test_a_short_list_and_a_shift_of_most_proteins_leave_the_normalization_open():
    short = Study(0, n_proteins=60).dataset()
    assert "normalized on these" in warned(pn.analyze(short), "normalization")[0].message
    assert not warned(pn.analyze(short, workflow={"normalize": None}), "normalization")
    study = small(sizes=(6, 6))
    study.truth = study.rng.uniform(0.5, 3, 400) * (study.rng.random(400) < 0.8)
    assert warned(pn.analyze(study.dataset()), "normalization")


def test_calls_that_mixed_labels_give_too_are_warned_of():
    study = Study(0, (3, 3), changed=0)
    study.individual *= 0.3
    kinds = study.rng.permuted(np.tile([0, 0, 0, 3, 3, 3], (300, 1)), axis=1)
    study.technical[:300] += kinds
    result = pn.analyze(study.dataset())
    assert (
        len(result.hits) > 10
        and warned(result, "mixed labels")
        and "mixed" not in result.verdict.splitlines()[0]
    )


def test_a_runs_depth_is_judged_against_its_own_tissue():
    study = small(sizes=(12, 12))
    study.sheet["tissue"] = np.where(study.place_in_group < 3, "nerve", "cord")
    values = 2 ** study.measured()
    values[::2, study.place_in_group < 3] = np.nan
    assert not warned(pn.analyze(study.dataset(values)), "outlier")
    assert (
        len(warned(pn.analyze(study.dataset(values), roles={"tissue": "ignore"}), "outlier")[0].samples) == 6
    )


def test_a_long_list_of_samples_goes_in_a_table_and_an_idle_column_is_not_shown():
    study = Study(1).injected(2, None)
    study.sheet["shelf"] = list("lrrl") * 4
    result = pn.analyze(study.dataset())
    (check,) = warned(result, "undeclared replicates")
    assert "run16" not in check.message and len(check.details) == 8
    assert "run16" in result._repr_html_() and "shelf" not in repr(result.plan)


def test_the_strict_tier_keeps_sound_calls_where_nothing_drifts():
    study = Study(0, n_proteins=3000, changed=0.2)
    study.truth, study.individual = 0.5 * np.sign(study.truth), 0.5 * study.individual
    table = pn.analyze(study.dataset()).table
    ordinary, strict = study.score(table), study.score(table.assign(fdr=table["strict_fdr"]))
    assert strict[0] < 0.03 and strict[1] > ordinary[1] / 2 > 0.15


def test_people_split_at_random_are_seldom_said_to_be_swapped(shared):
    ds, rng = real_study("bader_csf")[0], np.random.default_rng(1)
    sheets = (ds.samples.sample(6, random_state=rng)[[]].assign(group=list("aaabbb")) for _ in range(40))
    assert (
        sum((planned(ds.with_samples(sheet)).survey.findings.fits_better >= 0).any() for sheet in sheets) <= 2
    )


@pytest.mark.parametrize(("effect", "design"), [(0, "~ group"), (0.8, "~ group + plex")])
def test_a_small_study_pays_for_its_plexes_only_if_they_matter(effect, design):
    study, plexes = Study(0, (4, 4), n_proteins=800), np.array([0, 0, 1, 2, 0, 1, 2, 2])
    study.sheet["plex"] = np.array(list("xyz"))[plexes]
    study.abundance += 8
    values = study.measured() + effect * study.noise(3)[:, plexes]
    values[(study.rng.random((len(values), 3)) < 0.15)[:, plexes]] = np.nan
    assert pn.analyze(study.dataset(2**values)).design == design
