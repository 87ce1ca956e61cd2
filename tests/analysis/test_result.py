"""The result's tiers, its code, its overrides and its display."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.design._model import build_model
from proteonb.design._relabelling import mixings
from tests.analysis.studies import PAIR, Study, warned


@pytest.fixture(scope="module")
def ds():
    return Study(0, (8, 8), n_proteins=600).batched().with_pools(3).dataset()


@pytest.fixture(scope="module")
def result(ds):
    return pn.analyze(ds)


def repeat(result, **names):
    exec(result.code, names)
    return names["table"]


def test_the_strict_tier_is_never_more_lenient(result):
    table = result.table.dropna(subset="p_value")
    assert (table["strict_p_value"] >= table["p_value"]).all() and (table["strict_fdr"] >= table["fdr"]).all()
    assert 0 < (table["strict_fdr"] < 0.05).sum() <= (table["fdr"] < 0.05).sum()
    assert "mixed" not in result.verdict and result.summary()["mixed_calls"].item() < 1


def test_the_strict_tier_withstands_a_drift_of_the_background():
    study = Study(0, (3, 3), n_proteins=3000)
    study.individual *= 0.1
    study.technical += 0.11 * study.noise(1) * study.is_treated
    table = pn.analyze(study.dataset()).table
    strict = study.score(table.assign(fdr=table["strict_fdr"]))
    assert study.score(table)[0] > 0.2 and strict[0] < 0.08 and strict[1] > 0.7


def test_the_ordinary_tier_is_what_the_stated_workflow_gives(ds, result):
    study = ds.select(samples=result.dataset.sample_names)
    stated = result.workflow.differential(study, PAIR, design=result.design)
    pd.testing.assert_frame_equal(result.table[stated.columns], stated)


def test_the_code_states_every_decision_and_repeats_the_table(ds, result):
    assert all(f"# {decision.name}:" in result.code for decision in result.plan)
    pd.testing.assert_frame_equal(repeat(result, ds=ds), result.table)


def test_the_code_repeats_an_analysis_whose_runs_were_merged():
    ds = Study(0, (9, 4), n_proteins=600).noisy_treated().injected(2).dataset()
    result = pn.analyze(ds)
    assert result.workflow.average_by and result.dataset.shape[1] == 13
    pd.testing.assert_frame_equal(repeat(result, ds=ds), result.table)


def test_a_file_without_a_sheet_gets_proposed_groups_and_a_warning(tmp_path):
    frame = Study(0, (3, 3), n_proteins=300).dataset().to_df()
    frame.columns = ["KO_1", "KO_2", "KO_3", "WT_1", "WT_2", "WT_3"]
    frame.to_csv(tmp_path / "table.csv")
    result = pn.analyze(tmp_path / "table.csv")
    assert result.control == "WT" and "'KO (3)'" in warned(result, "groups")[0].message
    pd.testing.assert_frame_equal(repeat(result), result.table)
    frame.columns = ["apple", "pear", "fig", "plum", "lime", "kiwi"]
    with pytest.raises(pn.ProteonbError, match="show none"):
        pn.analyze(pn.Dataset.from_frame(frame))


def test_overrides_take_effect_and_are_checked_like_the_plan(ds):
    result = pn.analyze(
        ds, design="~ group", workflow={"normalize": "median"}, control="treated", exclude="run01"
    )
    assert (result.design, result.workflow.normalize, result.workflow.test) == (
        "~ group",
        "median",
        "dropout",
    )
    assert set(result.table["contrast"]) == {"control vs treated"} and result.dataset.shape[1] == 15
    assert warned(result, "model")[0].column == "batch"
    assert warned(pn.analyze(ds, workflow=pn.Workflow()), "imputation")


def test_any_question_can_be_asked(ds):
    term = pn.analyze(ds, design="~ group * batch", term="group:batch").table
    assert (term["fdr"] < 0.05).sum() <= 1 and term["p_value"].notna().sum() > 400
    assert pn.analyze(ds, by="batch").table["contrast"].nunique() == 2
    assert pn.analyze(ds, "treated - control").summary()["calls"].item() > 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control": "contrl"}, "Did you mean 'control'"),
        ({"exclude": ["run99"]}, "Unknown sample or group"),
        ({"contrast": PAIR, "exclude": "treated"}, "leaves no sample in 'treated'"),
        ({"term": "batch"}, "needs a design"),
        ({"proteins": "proteome.csv"}, "Expected a Dataset"),
    ],
)
def test_mistakes_are_named(ds, options, message):
    with pytest.raises(pn.ProteonbError, match=message):
        pn.analyze(ds, **options)


def test_relabellings_keep_subjects_and_batches_whole():
    ds = Study(0, (8, 8), n_proteins=60).batched(leaning=0.5).injected(2).dataset()
    treated = (ds.samples["group"] == "treated").to_numpy()
    model = build_model(ds, "~ group + batch + (1|animal)")
    swaps = mixings((~treated, treated), model, 12, np.random.default_rng(0))
    assert len(swaps) == 12
    for swapped in swaps:
        moved = pd.Series(swapped, ds.sample_names)
        assert (moved.groupby(ds.samples["animal"], observed=True).nunique() == 1).all()
        assert (moved.groupby([ds.samples["batch"], treated], observed=True).mean() == 0.5).all()


def test_the_display_has_the_verdict_the_plan_and_a_volcano_and_names_stay_text():
    study = Study(0, n_proteins=300)
    ds = study.dataset()
    sheet = ds.samples.astype({"group": str}).replace({"group": {"treated": "<img src=x>\nimport os"}})
    result = pn.analyze(ds.with_samples(sheet))
    page = result._repr_html_()
    assert "The plan" in page and "data:image/png" in page and "<img src=x>" not in page
    assert "import os" not in [line.strip() for line in result.code.splitlines()]


def test_gene_sets_are_tested_on_the_results_model(result):
    up = result.table.nlargest(15, "statistic").index
    found = result.enrichment({"up": up, "any": result.table.index[::25]})
    assert found.loc["up", "fdr"] < 0.01 < found.loc["any", "fdr"]


def test_a_slope_needs_no_groups():
    study = Study(0, (9, 0), n_proteins=500)
    dose = np.repeat([0.0, 1.0, 2.0], 3)
    study.technical += 0.6 * study.truth[:, None] * dose
    frame = study.dataset().to_df()
    ds = pn.Dataset.from_frame(frame, pd.DataFrame({"sample": frame.columns, "dose": dose}))
    result = pn.analyze(ds, design="~ dose", term="dose")
    false, found = study.score(result.table)
    assert false < 0.12 and found > 0.7 and "groups" not in [check.name for check in result.checks]


def test_the_plan_words_only_what_was_done(ds):
    (samples,) = [each for each in pn.analyze(ds, keep="pooled QC").plan if each.name == "samples"]
    assert samples.by_user and samples.choice == "kept the group 'pooled QC' (3 samples)"
    counts = pn.datasets.simulate("counts", n_proteins=200).dataset
    assert "offset" in repr(pn.analyze(counts).plan)
    assert "offset" not in repr(pn.analyze(counts, workflow={"test": "limma"}).plan)
    stated = pn.analyze(ds, design="~ group", workflow={"normalize": "median"})
    assert {each.name for each in stated.plan if each.by_user} == {"design", "workflow"}
    assert not {"normalization", "column batch"} & {each.name for each in stated.plan}


def test_the_volcano_survives_an_export_that_sanitizes_html(monkeypatch):
    import nbformat
    from IPython import display
    from nbconvert import HTMLExporter

    cell = nbformat.v4.new_code_cell("result")

    def publish(data, metadata=None):
        cell.outputs.append(nbformat.v4.new_output("display_data", data, metadata=metadata or {}))

    monkeypatch.setattr(display, "publish_display_data", publish)
    result = pn.analyze(pn.datasets.simulate(n_proteins=100).dataset)
    result._ipython_display_()
    exporter = HTMLExporter(template_name="basic", sanitize_html=True)
    page = exporter.from_notebook_node(nbformat.v4.new_notebook(cells=[cell]))[0]
    assert 'src="data:image/png;base64,' in page and result.verdict.splitlines()[0] in page
