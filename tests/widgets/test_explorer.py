"""The Explorer's behaviour, with its controls moved from Python."""

import io
import threading

import numpy as np
import pandas as pd
import pytest
from proteonb_widgets._explorer import export_panel
from proteonb_widgets._explorer.transfer import Upload

import proteonb as pn
from proteonb.numerics.progress import track
from tests.support import assert_same_dataset, awkward_dataset

DATA, PROCESS, TEST, ASSESS, EXPORT = range(5)


def turn_to(explorer, tab):
    explorer._tabs.selected_index = tab
    explorer.wait()
    return explorer._panels[tab]


def run_code(explorer, **given):
    exec(explorer.code, given)
    return given


@pytest.fixture(scope="module")
def ds():
    return pn.datasets.simulate("intensity", n_proteins=300, n_batches=2).dataset


@pytest.fixture
def explorer(ds):
    return pn.widgets.Explorer(ds)


@pytest.fixture
def own_method():
    yield pn.methods.register("normalize", "own")
    pn.methods.unregister("normalize", "own")


def test_an_empty_explorer_says_what_to_do_on_every_tab():
    explorer = pn.widgets.Explorer()
    for tab in (PROCESS, TEST, ASSESS):
        assert "No data are loaded yet" in turn_to(explorer, tab)._lane.notice.text
    with pytest.raises(pn.ProteonbError, match="No data"):
        _ = explorer.table


def test_groups_can_be_assigned_and_the_code_repeats_them(ds, tmp_path):
    pn.write(ds, tmp_path / "table.csv")
    explorer = pn.widgets.Explorer()
    explorer.load(tmp_path / "table.csv")
    data = turn_to(explorer, DATA)
    assert "plain matrix" in data._format.value and explorer.dataset.groups == ()
    for search, group in (("B", "it's treated"), ("A", "control")):
        data._samples.search = search
        data._samples.selected, data._group.value = (
            [name for name in ds.samples.index if search in name],
            group,
        )
        data._assign()
    data._edit(left_out=frozenset(["A2"]))
    assert explorer.dataset.samples["group"].value_counts().to_dict() == {"it's treated": 4, "control": 3}
    repeated = run_code(explorer)
    pd.testing.assert_frame_equal(repeated["table"], explorer.table)
    assert_same_dataset(repeated["processed"], explorer.dataset)


def test_the_quantity_can_be_chosen_and_a_bad_file_keeps_the_last_good_one(tmp_path):
    (tmp_path / "groups.txt").write_text("Protein IDs\tiBAQ a\tLFQ intensity a\nP1\t5000\t900\n")
    explorer = pn.widgets.Explorer()
    explorer.load(tmp_path / "groups.txt")
    data = turn_to(explorer, DATA)
    data._quantity.value = "iBAQ"
    explorer.wait()
    assert data._values.frame["a"].item() == 5000 and "quantity='iBAQ'" in explorer.code
    explorer.load(tmp_path / "absent.txt")
    assert "absent.txt" in data._loading.notice.text and data._values.frame["a"].item() == 5000


def test_controls_and_workflow_follow_each_other(explorer, ds):
    steps = turn_to(explorer, PROCESS)._steps
    steps["impute"]._menu.value = "knn"
    steps["impute"]._fields["k"].value = "3"
    assert explorer.workflow == pn.Workflow(impute={"method": "knn", "k": 3})
    explorer.workflow = "LOG-MEC-PAR-QUA-NON"
    assert [steps[step]._menu.value for step in ("center", "scale", "normalize", "impute")] == [
        "mean",
        "pareto",
        "quantile",
        "none",
    ]
    pd.testing.assert_frame_equal(run_code(explorer, ds=ds)["table"], explorer.table)


def test_every_registered_method_can_be_picked(explorer):
    process, test = explorer._panels[PROCESS], explorer._panels[TEST]
    for method in pn.methods.available():
        if method.step == "rollup" or "protein" not in method.levels:
            continue
        explorer.workflow = pn.Workflow()
        explorer._tabs.selected_index = TEST if method.step == "test" else PROCESS
        control = test._test if method.step == "test" else process._steps[method.step]
        control._menu.value = method.name
        assert getattr(explorer.workflow, method.step) == method.name
        assert set(control._fields) == set(method.parameters)
        assert pn.Workflow(**{method.step: control.choice}) == explorer.workflow


def test_an_unticked_assumption_withdraws_its_methods(explorer):
    process = turn_to(explorer, PROCESS)
    explorer.workflow = pn.Workflow(normalize="median", scale="auto")
    process._held["B"].value = False
    assert (explorer.workflow.normalize, explorer.workflow.scale) == ("mode", "auto")
    offered = process._steps["normalize"]._menu.options
    assert "median" not in offered and "quantile" in offered


def test_only_later_steps_and_visible_charts_are_recomputed(explorer, own_method):
    calls = []
    own_method(lambda values: calls.append(1) or values)
    test = turn_to(explorer, TEST)
    process, volcano = turn_to(explorer, PROCESS), test._volcano._shown
    before = process._charts[0]._shown
    process._steps["normalize"]._menu.value = "own"
    explorer.wait()
    process._steps["impute"]._menu.value = "mindet"
    explorer.wait()
    assert len(calls) == 1 and process._charts[0]._shown is before and test._volcano._shown is volcano
    assert "mindet" in process._charts[1]._shown.title
    assert turn_to(explorer, TEST)._volcano._shown is not volcano and len(calls) == 1


def test_slow_work_shows_as_busy_and_never_overwrites_a_newer_result(explorer, own_method):
    started, release = threading.Event(), threading.Event()
    own_method(lambda values: (started.set(), release.wait(60), values + 100)[-1])
    process = turn_to(explorer, PROCESS)
    titles = []
    process._charts[1].observe(lambda change: titles.append(change["new"]["title"]), "_heading")
    explorer.workflow = pn.Workflow(normalize="own", impute=None)
    assert started.wait(60) and "progress" in process._lane._status.value
    process._steps["normalize"]._menu.value = "median"
    release.set()
    explorer.wait()
    assert titles == ["After: Normalized (median)"] and process._lane._status.value == ""


def test_a_failure_shows_in_place_and_leaves_the_last_good_view(explorer, own_method):
    own_method(lambda values: 1 / 0)
    process = turn_to(explorer, PROCESS)
    good = process._charts[1]._shown
    process._steps["impute"]._fields["shift"].value = "a lot"
    assert "shift must be a number" in process._lane.notice.text
    process._steps["normalize"]._menu.value = "own"
    explorer.wait()
    assert "division by zero" in process._lane.notice.text and process._charts[1]._shown is good
    with pytest.raises(ZeroDivisionError):
        _ = explorer.table


@pytest.mark.parametrize("kind", ["counts", "ions"])
def test_every_view_draws_for_other_kinds_of_data(kind):
    study = (
        pn.datasets.simulate_ions(n_ions=400)
        if kind == "ions"
        else pn.datasets.simulate(kind, n_proteins=200)
    )
    process = pn.widgets.ProcessPanel(study.dataset)
    assert process.workflow == pn.Workflow.default_for(study.dataset) != pn.Workflow()
    assert ("RT bias" in process._view.options) == (kind == "ions")
    for view in process._view.options:
        process._view.value = view
        process.wait()
        assert process._lane.notice.text == "" and process._charts[0].chart.to_dict()


def test_a_selection_reaches_the_charts_the_table_and_python(explorer):
    test = turn_to(explorer, TEST)
    test._volcano.selections = {"brush": {"x": [0.5, 20], "y": [20, 2]}, "pick": {}}
    explorer.wait()
    expected = set(explorer.table.query("log2fc > 0.5 and p_value < 0.01").index)
    ringed = test._ma._shown.data.query("selected")["protein"]
    assert expected and set(explorer.selection) == set(test._results.selected) == set(ringed) == expected
    gapped = explorer.table.query("n_imputed_A == 1 and n_imputed_B == 0").index[0]
    explorer.selection = [gapped]
    explorer.wait()
    assert test._profiles._shown.data["kind"].value_counts().to_dict() == {"measured": 7, "imputed": 1}
    with pytest.raises(pn.ProteonbError, match="no protein called 'nothing'"):
        explorer.selection = ["nothing"]


def test_contrast_covariates_and_thresholds_reach_the_result(explorer, ds):
    test = turn_to(explorer, TEST)
    test._numerator.value, test._covariates.value, test._fdr.value = "A", ("batch",), "0,01"
    expected = pn.Workflow().differential(ds, ("A", "B"), covariates=["batch"])
    pd.testing.assert_frame_equal(explorer.table, expected)
    pd.testing.assert_frame_equal(run_code(explorer, ds=ds)["hits"], pn.tl.hits(expected, fdr=0.01))


def test_panels_made_from_another_share_its_state(ds):
    process = pn.widgets.ProcessPanel(ds)
    test = pn.widgets.TestPanel(process)
    process._steps["impute"]._menu.value = "none"
    assert test.table["n_imputed_A"].sum() == 0


def test_pinning_ranking_adopting_and_stopping(explorer, monkeypatch):
    assess, rank = explorer._panels[ASSESS], pn.assess.rank
    assess._section.value = "Compare workflows"
    turn_to(explorer, ASSESS)._set_pins(pn.Workflow(), pn.Workflow(impute=None))
    explorer.wait()
    hits = [set(pn.tl.hits(workflow.differential(explorer._state.raw)).index) for workflow in assess._pinned]
    assert assess._overlap.chart.layer[1].data["count"].tolist() == [
        len(hits[0] - hits[1]),
        len(hits[1] - hits[0]),
        len(hits[0] & hits[1]),
    ]

    grid = {"normalize": ["median", None]}
    monkeypatch.setattr(
        pn.assess, "rank", lambda *given, **options: rank(*given, **options | {"space": grid, "copies": 2})
    )
    assess._rank()
    explorer.wait()
    assess._board.selected = ["2"]
    assert explorer.workflow == explorer.ranking.workflows[2] == pn.Workflow(normalize=None)
    explorer._session.change(contrast=("A", "B"))
    assert explorer.ranking is None

    monkeypatch.setattr(
        pn.assess, "rank", lambda *given, **options: [None for _ in track(iter(int, 1), "Endless")]
    )
    assess._rank()
    assess._stop()
    explorer.wait()
    assert assess._ranking_lane.notice.text == "Stopped." and explorer.ranking is None


def test_every_criterion_and_every_download_works_with_awkward_names(monkeypatch):
    explorer, files = pn.widgets.Explorer(awkward_dataset()), {}
    assess = turn_to(explorer, ASSESS)
    for criterion in assess._criterion.options:
        assess._criterion.value = criterion
        explorer.wait()
        assert assess._lane.notice.text == "" and (assess._chart.chart is None) == criterion.startswith("E")
    explorer.selection = explorer.table.index[:8]
    export = turn_to(explorer, EXPORT)
    monkeypatch.setattr(export._downloader, "offer", files.__setitem__)
    export._table_format.value, export._chart_format.value = "xlsx", "html"
    for menu, save in ((export._table, export._save_table), (export._chart, export._save_chart)):
        for option in menu.options:
            menu.value = option
            save()
            explorer.wait()
            assert export._lane.notice.text == ""
    assert len(files) == len(export_panel._tables(explorer._session)) + len(
        export_panel._charts(explorer._session)
    )
    assert not any(b"<script>window" in content for name, content in files.items() if name.endswith("html"))
    saved = pd.read_excel(io.BytesIO(files["results.xlsx"]), index_col=0, engine="openpyxl")
    assert list(saved.index) == list(explorer.table.index)
    np.testing.assert_allclose(saved["p_value"], explorer.table["p_value"])
    assert pn.Workflow.from_yaml(export._yaml.text) == explorer.workflow


def test_uploads_arrive_in_pieces_stay_in_their_folder_and_replace_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kept = []
    upload = Upload("Upload", kept.append, pytest.fail)
    for pieces in ((b"ab", b"c"), (b"ab", b"c"), (b"x", b"y")):
        for number, piece in enumerate(pieces):
            upload._take(
                upload, {"name": "../t.txt", "offset": number, "last": number == 1}, [memoryview(piece)]
            )
    assert [(path.as_posix(), path.read_text()) for path in kept] == [
        *[("proteonb-uploads/_t.txt", "abc")] * 2,
        ("proteonb-uploads/2/_t.txt", "xy"),
    ]


def test_corrections_outlive_another_way_of_reading_the_same_file(ds, tmp_path):
    pn.write(ds, tmp_path / "table.csv")
    explorer = pn.widgets.Explorer()
    explorer.load(tmp_path / "table.csv")
    data = turn_to(explorer, DATA)
    data._edit(groups=ds.samples["group"].to_dict(), left_out=frozenset(["A2"]))
    data._scale.value = "linear"
    explorer.wait()
    assert "scale='linear'" in explorer.code
    assert explorer.dataset.samples["group"].value_counts().to_dict() == {"A": 3, "B": 4}


def test_results_of_earlier_data_are_not_shown_for_data_that_cannot_be_tested(explorer, ds):
    panel = turn_to(explorer, TEST)
    assert len(panel._results.frame) > 0
    turn_to(explorer, DATA)._edit(left_out=frozenset(["A1", "A2", "A3"]))
    turn_to(explorer, TEST)
    assert "Only one sample" in panel._lane.notice.text
    assert panel._results.frame.empty and panel._volcano._shown is None


def test_an_evaluation_that_ends_after_a_change_is_not_exported(explorer, monkeypatch):
    begun, changed, evaluate = threading.Event(), threading.Event(), pn.assess.evaluate

    def late(*arguments, **options):
        evaluation = evaluate(*arguments, **options)
        begun.set()
        changed.wait(60)
        return evaluation

    monkeypatch.setattr(pn.assess, "evaluate", late)
    explorer._tabs.selected_index = ASSESS
    assert begun.wait(60)
    explorer._tabs.selected_index = EXPORT
    explorer.workflow = explorer.workflow.replace(normalize="median")
    changed.set()
    explorer.wait()
    assert "criteria" not in export_panel._tables(explorer._session)


def test_a_demos_truth_follows_the_contrast():
    explorer = pn.widgets.Explorer()
    explorer._panels[DATA]._simulate("counts")
    explorer.wait()
    truth_of = explorer._panels[ASSESS]._truth_of
    forward = truth_of(explorer._state)
    explorer._session.change(contrast=("A", "B"))
    assert forward.equals(explorer._state.data.truth["expected_log2fc"]) and forward.any()
    assert truth_of(explorer._state).equals(-forward)
