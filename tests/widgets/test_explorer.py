"""The Explorer's methods, quality, ranking and export, with its controls moved from Python."""

import io
import re
import struct
import threading
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from proteonb_widgets._explorer import exports
from proteonb_widgets._explorer.assess_panel import truth_of
from proteonb_widgets._explorer.state import Focus

import proteonb as pn
from proteonb.numerics.progress import track
from tests.support import awkward_dataset
from tests.widgets.exploring import notices, run_code, turn_to, visible_text


@pytest.fixture
def own_method():
    yield pn.methods.register("normalize", "own")
    pn.methods.unregister("normalize", "own")


def downloads(page, monkeypatch):
    files = {}
    monkeypatch.setattr(page._downloader, "offer", files.__setitem__)
    return files


def test_controls_and_workflow_follow_each_other(explorer, ds):
    page, planned = turn_to(explorer, "Methods"), explorer.workflow
    steps = page._steps
    steps["impute"]._menu.value = "knn"
    steps["impute"]._fields["k"].value = "3"
    assert explorer.workflow == planned.replace(impute={"method": "knn", "k": 3})
    explorer.workflow = "LOG-MEC-PAR-QUA-NON"
    shown = [steps[step]._menu.value for step in ("center", "scale", "normalize", "impute")]
    assert shown == ["mean", "pareto", "quantile", "none"] and explorer.workflow.test == "limma"
    pd.testing.assert_frame_equal(run_code(explorer, ds=ds)["table"], explorer.table)
    page._reset.click()
    assert explorer.workflow == planned


def test_every_registered_method_can_be_picked(ds):
    process = pn.widgets.ProcessPanel(ds)
    test = pn.widgets.TestPanel(process)
    process._draw = test._draw = lambda state: None
    for method in pn.methods.available():
        if method.step == "rollup" or method.why_unsuitable(ds):
            continue
        process.workflow = pn.Workflow()
        control = test._model.test if method.step == "test" else process._steps[method.step]
        control._menu.value = method.name
        assert getattr(process.workflow, method.step) == method.name
        assert set(control._fields) == set(method.parameters) - {"min_fold_change"}
        assert pn.Workflow(**{method.step: control.choice}) == process.workflow


def test_an_unticked_assumption_withdraws_its_methods(explorer):
    process = turn_to(explorer, "Methods")
    explorer.workflow = pn.Workflow(normalize="median", scale="auto")
    process._held["B"].value = False
    assert (explorer.workflow.normalize, explorer.workflow.scale) == ("mode", "auto")
    offered = dict(process._steps["normalize"]._menu.options)
    assert "Median" not in offered and offered["Quantile"] == "quantile"
    process._check_assumptions()
    explorer.wait()
    assert "C is plausible" in process._evidence.value


def test_normalization_is_seen_apart_from_imputation(explorer):
    process = turn_to(explorer, "Methods")
    n_measured = explorer.dataset.observed_mask().sum()
    process._steps["impute"]._menu.value = "mindet"
    explorer.wait()
    before, after = (chart._shown for chart in process._charts)
    assert after.title == "After imputation" and before.data["n"].sum() == n_measured < after.data["n"].sum()
    process._steps["normalize"]._menu.value = "median"
    explorer.wait()
    before, after = (chart._shown for chart in process._charts)
    assert after.title == "After normalization" and before.data["n"].equals(after.data["n"])
    assert after.data["median"].std() < 1e-9 < before.data["median"].std()


def test_only_later_steps_and_visible_charts_are_recomputed(ds, own_method):
    calls = []
    own_method(lambda values: calls.append(1) or values)
    process = pn.widgets.ProcessPanel(ds)
    process._stage.value = "All steps"
    process.wait()
    before = process._charts[0]._shown
    for step, name in (("normalize", "own"), ("impute", "mindet")):
        process._steps[step]._menu.value = name
        process.wait()
    assert len(calls) == 1 and process._charts[0]._shown is before
    explorer = pn.widgets.Explorer(ds)
    volcano = turn_to(explorer, "Results")._charts["Volcano"]
    shown = volcano._shown
    turn_to(explorer, "Methods")._steps["normalize"]._menu.value = "median"
    explorer.wait()
    assert volcano._shown is shown and turn_to(explorer, "Results") and volcano._shown is not shown


def test_slow_work_shows_as_busy_and_never_overwrites_a_newer_result(ds, own_method):
    started, release = threading.Event(), threading.Event()
    own_method(lambda values: (started.set(), release.wait(60), values + 100)[-1])
    process, medians = pn.widgets.ProcessPanel(ds), []
    process.wait()
    chart = process._charts[1]
    chart.observe(lambda change: medians.append(chart._shown.data["median"].max()), "_frames")
    process.workflow = pn.Workflow(normalize="own", impute=None)
    assert started.wait(60) and "progress" in process._lane._status.value
    process._steps["normalize"]._menu.value = "median"
    release.set()
    process.wait()
    assert len(medians) == 1 and medians[0] < 100 and process._lane._status.value == ""


def test_a_failure_shows_in_place_and_leaves_the_last_good_view(explorer, own_method):
    own_method(lambda values: 1 / 0)
    process = turn_to(explorer, "Methods")
    good = process._charts[1]._shown
    process._steps["normalize"]._fields["bandwidth"].value = "a lot"
    assert "“Bandwidth” must be a number" in process._lane.notice.text
    process._steps["normalize"]._menu.value = "own"
    explorer.wait()
    assert "division by zero" in process._lane.notice.text and process._charts[1]._shown is good
    with pytest.raises(ZeroDivisionError):
        _ = explorer.table


@pytest.mark.parametrize("kind", ["counts", "ions"])
def test_every_view_draws_for_other_kinds_of_data_and_speaks_no_python(kind):
    is_ions = kind == "ions"
    study = pn.datasets.simulate_ions(n_ions=600) if is_ions else pn.datasets.simulate(kind, n_proteins=200)
    explorer = pn.widgets.Explorer(study.dataset)
    assert explorer.workflow == pn.analyze(study.dataset).workflow
    assert ("RT bias" in turn_to(explorer, "Methods")._view.options) == is_ions
    for name in ("Data", "Quality", "Methods", "Results"):
        page = turn_to(explorer, name)
        for view in page._view.options:
            page._view.value = view
            explorer.wait()
            assert notices(page) == "" and not re.search(r"pn\.\w|n_observed|\w=True", visible_text(page))
    assert "The plan" in visible_text(explorer._plan.drawer)
    assert not re.search(r"pn\.\w|(workflow|design|control)=", visible_text(explorer._plan.drawer))


def test_a_warning_leads_to_its_chart_and_the_sample_can_be_left_out():
    study = pn.datasets.simulate(n_proteins=500, replicates=5).dataset
    values = study.to_df()
    values["B2"] *= np.random.default_rng(0).lognormal(0, 1, len(values))
    explorer = pn.widgets.Explorer(pn.Dataset.from_frame(values, study.samples))
    explorer.wait()
    assert explorer._plan.button.description == "Plan and checks: 1 warning"
    explorer._plan._warnings.shown[0].button.click()
    explorer.wait()
    quality = explorer._pages[explorer._tabs.value]
    assert "B2" in quality._message.value and quality._tiles.shown == (quality._charts["PCA"],)
    assert "B2" in set(quality._charts["PCA"]._shown.data.query("labelled")["sample"])
    quality._leave_out.click()
    explorer.wait()
    assert "B2" not in explorer.dataset.sample_names and "exclude=['B2']" in explorer.code
    assert explorer._plan.button.description == "Plan and checks: no warning"


def test_panels_made_from_another_share_its_state(ds):
    process = pn.widgets.ProcessPanel(ds)
    test = pn.widgets.TestPanel(process)
    process._steps["impute"]._menu.value = "mindet"
    assert test.table["n_imputed_A"].sum() > 0
    test.wait()


def test_pinned_workflows_are_compared(explorer, ds):
    assess, pinned = turn_to(explorer, "Ranking"), (pn.Workflow(), pn.Workflow(impute=None))
    assess._view.value = "Compare methods"
    assess._set_pins(*pinned)
    explorer.wait()
    one, other = (set(pn.tl.hits(pn.analyze(ds, workflow=each).table).index) for each in pinned)
    counts = assess._overlap.chart.layer[1].data["count"].tolist()
    assert counts == [len(one - other), len(other - one), len(one & other)]


def test_the_ranking_shows_its_leaders_and_then_its_choice(explorer, monkeypatch):
    ranker, rank, seen = turn_to(explorer, "Ranking")._ranker, pn.assess.rank, []
    explorer.workflow = poor = pn.Workflow(normalize=None, impute=None)

    def small(*given, on_leaders, **options):
        def watch(table):
            on_leaders(table)
            seen.append("Leaders so far" in visible_text(ranker.view) and len(ranker.board.frame))

        space = [poor, poor.replace(normalize="median")]
        return rank(*given, **options | {"space": space, "copies": 4, "workers": 1, "on_leaders": watch})

    monkeypatch.setattr(pn.assess, "rank", small)
    ranker.run()
    explorer.wait()
    assert seen and all(seen) and explorer.workflow == poor != explorer.ranking.best
    assert ranker.board.frame["Choice"].iloc[0] == "✓" and "clearly better" in ranker._reason.value
    ranker.adopt.click()
    assert explorer.workflow == explorer.ranking.best and "(in use)" in ranker._heading.value
    ranker.board.selected = ["2"]
    ranker.adopt.click()
    assert explorer.workflow == poor
    for tab in ranker._tabs.options:
        ranker._tabs.value = tab
    explorer._session.change(question=Focus(("A", "B")))
    assert explorer.ranking is None and "run the ranking again" in ranker.lane.notice.text

    monkeypatch.setattr(pn.assess, "rank", lambda *given, **options: list(track(iter(int, 1), "Endless")))
    ranker.run()
    ranker.stop()
    explorer.wait()
    assert ranker.lane.notice.text == "Stopped." and explorer.ranking is None


def test_every_criterion_and_every_download_works_with_awkward_names(monkeypatch):
    explorer = pn.widgets.Explorer(awkward_dataset())
    assess = turn_to(explorer, "Ranking")
    assess._view.value = "Judge this workflow"
    for criterion in assess._criterion.options:
        assess._criterion.value = criterion
        explorer.wait()
        assert notices(assess) == "" and (assess._chart.chart is None) == criterion.startswith("E")
    explorer.selection = explorer.table.index[:8]
    export = turn_to(explorer, "Export")
    files = downloads(export, monkeypatch)
    export._view.value, export._table_format.value, export._chart_format.value = "Python", "xlsx", "html"
    for menu, save in ((export._table, export._save_table), (export._chart, export._save_chart)):
        for option in menu.options:
            menu.value = option
            save()
            explorer.wait()
            assert notices(export) == "", option
    assert len(files) == len(exports.tables(explorer._session)) + len(exports.charts(explorer._session))
    assert not any(b"<script>window" in content for name, content in files.items() if name.endswith("html"))
    saved = pd.read_excel(
        io.BytesIO(next(files[name] for name in files if re.fullmatch(r"results_(?!of_).*xlsx", name))),
        index_col=0,
        engine="openpyxl",
    )
    assert list(saved.index) == list(explorer.table.index)
    np.testing.assert_allclose(saved["p_value"], explorer.table["p_value"])
    assert (
        pn.Workflow.from_yaml(export._yaml.text) == explorer.workflow and export._python.text == explorer.code
    )


def test_an_exported_figure_has_its_size_title_and_labels(explorer, monkeypatch):
    explorer.labels = [dullest := explorer.table["p_value"].idxmax()]
    export = turn_to(explorer, "Export")
    files, sizes = downloads(export, monkeypatch), []
    export._title.value, export._ppi.value = "My <figure>", "144"
    for width in ("100", "150.8"):
        export._width.value = width
        export._save_chart()
        explorer.wait()
        sizes.append(struct.unpack(">I", files["volcano_B_vs_A.png"][16:20])[0])
    assert (
        sizes[1] - sizes[0] == pytest.approx(2 * 144, abs=3)
        and files["volcano_B_vs_A.png"] == export._image.value
    )
    export._chart_format.value = "svg"
    export._save_chart()
    explorer.wait()
    assert (
        f">{explorer.table['gene'][dullest]}<".encode() in files["volcano_B_vs_A.svg"]
        and b"My &lt;figure&gt;" in files["volcano_B_vs_A.svg"]
    )


def test_a_figure_for_one_column_and_the_data_of_every_figure(explorer, monkeypatch):
    export = turn_to(explorer, "Export")
    files = downloads(export, monkeypatch)
    export._view.value, export._preset.value, export._legend.value = "Python", "one column", "bottom"
    export._save_chart()
    for name in (names := export._chart.options):
        export._chart.value = name
        export._save_chart_data()
    explorer.wait()
    assert notices(export) == "" and len(files) == 1 + len(names) and export._width.value == "85"
    assert struct.unpack(">I", files["volcano_B_vs_A.png"][16:20])[0] == pytest.approx(85 / 25.4 * 300, abs=1)
    drawn = pd.read_csv(io.BytesIO(files["volcano_B_vs_A.data.csv"]), index_col="protein")
    np.testing.assert_allclose(drawn["fdr"], explorer.table["fdr"][drawn.index])


def test_the_download_of_all_files_has_the_reports(explorer, monkeypatch):
    export = turn_to(explorer, "Export")
    files, export._facility.value = downloads(export, monkeypatch), "Core <b>"
    export._save_everything()
    explorer.wait()
    assert notices(export) == ""
    archive = zipfile.ZipFile(io.BytesIO(files["results.zip"]))
    wanted = {"report.html", "report.ipynb", "results.xlsx", "differential.csv", "dataset.h5ad"}
    assert set(archive.namelist()) >= {*wanted, "analysis.proteonb", "volcano.svg"}
    assert b"Core &lt;b&gt;" in archive.read("report.html")
    reported = pd.read_csv(archive.open("differential.csv"), index_col=0)
    np.testing.assert_allclose(reported["p_value"][explorer.table.index], explorer.table["p_value"])


def test_an_evaluation_that_ends_after_a_change_is_not_exported(explorer, monkeypatch):
    begun, changed, evaluate = threading.Event(), threading.Event(), pn.assess.evaluate

    def late(*arguments, **options):
        evaluation = evaluate(*arguments, **options)
        begun.set()
        changed.wait(60)
        return evaluation

    monkeypatch.setattr(pn.assess, "evaluate", late)
    explorer._turn_to("Ranking")._view.value = "Judge this workflow"
    assert begun.wait(60)
    explorer._turn_to("Data")
    explorer.workflow = explorer.workflow.replace(normalize="median")
    changed.set()
    explorer.wait()
    assert "Criteria" not in exports.tables(explorer._session)


def test_a_demos_truth_follows_the_contrast():
    explorer = pn.widgets.Explorer()
    turn_to(explorer, "Data")._simulate("counts")
    explorer.wait()
    forward = truth_of(explorer._state)
    explorer._session.change(question=Focus(("A", "B")))
    assert forward.equals(explorer._state.data.truth["expected_log2fc"]) and forward.any()
    assert truth_of(explorer._state).equals(-forward)
    explorer.wait()


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("reading", "Data"),
        ("left out", "Data"),
        ("empty cells", "Data"),
        ("steady sites", "Results"),
        ("ranking", "Ranking"),
        ("processing", "Methods"),
    ],
)
def test_the_drawer_shows_a_warning_and_leads_to_its_page(explorer, name, page):
    explorer.wait()
    check = pn.analysis.Check(name, "warning", "Look at <this>.", ["a sample that is gone"], "batch")
    explorer._plan._show(replace(explorer.result, checks=[check]))
    assert f"Warning: {name}.</b> Look at &lt;this&gt;." in visible_text(explorer._plan.drawer)
    explorer._plan._warnings.shown[0].button.click()
    explorer.wait()
    assert explorer._tabs.value == page and notices(explorer) + notices(explorer._pages[page]) == ""


def test_another_method_moves_the_axes_of_the_pca_without_a_new_specification(explorer):
    page = turn_to(explorer, "Methods")
    page._view.value = "PCA"
    explorer.wait()
    after, redrawn = page._charts[1], []
    before = after._signals
    after.observe(redrawn.append, "_spec")
    page._steps["normalize"]._menu.value = "mad"
    explorer.wait()
    share = pn.tl.pca(explorer._state.process("normalize")).explained["PC1"]
    assert not redrawn and after._signals != before
    assert after._signals["x_title"] == f"PC1 ({share:.0%} of variance)"


@pytest.mark.parametrize(("stage", "until"), [("Normalization", "normalize"), ("Filter", "filter")])
def test_the_live_map_of_gaps_has_the_rows_of_the_plain_one(explorer, stage, until):
    explorer.workflow = explorer.workflow.replace(min_observed=4)
    page = turn_to(explorer, "Methods")
    page._view.value, page._stage.value = "Missing values", stage
    explorer.wait()
    assert page._charts[1].chart.data.equals(pn.pl.missing_map(explorer._state.process(until)).data)
