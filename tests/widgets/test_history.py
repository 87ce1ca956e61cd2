"""No work is lost: one history of changes, and choices that follow a correction."""

import threading

import pandas as pd
import pytest
from proteonb_widgets._explorer.pasting import pasted
from proteonb_widgets._explorer.state import Focus

import proteonb as pn
from tests.widgets.exploring import edit, notices, turn_to, visible_text

A, B = ([f"{group}{number}" for number in (1, 2, 3, 4)] for group in "AB")


@pytest.fixture
def table(ds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pn.write(ds, "table.csv")
    pd.DataFrame({"sample": A + B, "group": ["wt"] * 4 + ["ko"] * 4}).to_csv("sheet.csv", index=False)
    return "table.csv"


def opened(table, **options):
    explorer = pn.widgets.Explorer(**options)
    explorer.load(table)
    return explorer


def rename(explorer, samples, name):
    assert edit(explorer, "fill", samples=samples, columns=["group"], text=name) == ""


def upload_sheet(explorer):
    turn_to(explorer, "Data")._use_sheet("sheet.csv")
    assert notices(turn_to(explorer, "Data")) == ""


def test_changes_on_any_page_are_undone_and_redone_one_by_one(explorer):
    assert explorer._undo.disabled
    states = [explorer._state]
    rename(explorer, B, "drug")
    states.append(explorer._state)
    quality = turn_to(explorer, "Quality")
    quality._focus_on(pn.analysis.Check("outlier", "warning", "It failed.", ["A2"]))
    quality._leave_out.click()
    states.append(explorer._state)
    explorer.workflow = explorer.workflow.replace(normalize="median")
    states.append(explorer._state)
    for state in states[-2::-1]:
        explorer._undo.click()
        assert explorer._state == state
    assert explorer._undo.disabled and explorer.dataset.groups == ("A", "B")
    explorer.selection = ["SIM00007"]
    for _ in range(2):
        explorer._redo.click()
    assert explorer.dataset.groups == ("A", "drug") and "A2" not in explorer.dataset.sample_names
    assert explorer.selection == ["SIM00007"] and not explorer._redo.disabled
    explorer._session.ask(fdr=0.1)
    assert explorer._redo.disabled


def test_undo_returns_to_the_last_study_and_its_files(table):
    explorer = opened(table)
    rename(explorer, B, "drug")
    page = turn_to(explorer, "Data")
    page._simulate("counts")
    explorer.wait()
    assert page._table_path.value == ""
    explorer._undo.click()
    assert explorer.dataset.groups == ("A", "drug") and page._table_path.value == table
    explorer.wait()


@pytest.mark.parametrize("from_file", [True, False])
def test_ticks_and_typed_columns_outlive_a_new_sheet(table, ds, from_file):
    explorer = opened(table) if from_file else pn.widgets.Explorer(ds)
    rename(explorer, B, "drug")
    edit(explorer, "use", samples=["A2"], used=False)
    edit(explorer, "add", column="note")
    edit(explorer, "fill", samples=A + B, columns=["note"], text="fresh")
    upload_sheet(explorer)
    sheet = explorer.dataset.samples
    assert sheet["group"].value_counts().to_dict() == {"ko": 4, "wt": 3} and set(sheet["note"]) == {"fresh"}


@pytest.mark.parametrize(
    ("names", "message"),
    [("B1 A2 A1 Z9", "no sample 'Z9'"), ("B1 A2 A1 A2", "'A2' is in more"), ("x y A1 z", "no sample 'x'")],
)
def test_rows_with_a_wrong_name_are_never_pasted_by_position(names, message):
    sheet = pd.DataFrame("", A + B, ["group", "batch"])
    with pytest.raises(pn.ProteonbError, match=message):
        pasted(sheet, "\n".join(f"{name}\tko" for name in names.split()), ["A1"], ["group"], A + B)


def test_numbered_batches_are_not_taken_for_numbered_samples():
    sheet = pd.DataFrame("", list("1234"), ["group", "batch"])
    edits = pasted(sheet, "a\t1\na\t2\nb\t1\nb\t2", ["1"], ["group"], list("1234"))
    assert edits["batch"] == dict(zip("1234", "1212", strict=True))


@pytest.mark.parametrize("how", ["first", "chosen", "named", "shown"])
@pytest.mark.parametrize("one_by_one", [False, True])
def test_a_renamed_control_stays_the_control(explorer, how, one_by_one):
    control, other = (A, "B") if how == "first" else (B, "A")
    if how == "chosen":
        explorer._session.ask(control="B")
    elif how == "named":
        rename(explorer, B, "control")
    elif how == "shown":
        explorer._session.change(question=Focus(("A", "B")))
    for samples in [[name] for name in control] if one_by_one else [control]:
        rename(explorer, samples, "z")
    assert set(explorer.table["contrast"]) == {f"{other} vs z"}


def test_a_groups_own_settings_follow_it_and_are_saved(explorer, tmp_path):
    normalize = {"method": "pull_down", "control": "A"}
    explorer._session.ask(workflow={"min_observed": {"A": 2, "B": 3}, "normalize": normalize})
    before = explorer.table["p_value"]
    rename(explorer, A[:2], "z")
    assert explorer.workflow.min_observed == {"A": 2, "B": 3, "z": 2}
    rename(explorer, A[2:], "z")
    assert explorer.workflow.min_observed == {"B": 3, "z": 2}
    explorer.save(tmp_path / "study.proteonb")
    again = opened(tmp_path / "study.proteonb")
    again.wait()
    assert set(again.table["contrast"]) == {"B vs z"}
    pd.testing.assert_series_equal(again.table["p_value"], before)


def test_two_studies_of_one_name_have_two_autosaves_and_a_new_sheet_has_none(table, tmp_path):
    explorer = pn.widgets.Explorer(autosave="kept")
    for fdr in (0.1, 0.2):
        explorer.load(table)
        explorer._session.ask(fdr=fdr)
        upload_sheet(explorer)
    assert len(list((tmp_path / "kept").iterdir())) == 2


def test_a_file_that_is_no_table_does_not_block_the_next_sheet(table, tmp_path):
    (tmp_path / "notes.txt").write_text("Dear diary")
    explorer = opened(table)
    page = turn_to(explorer, "Data")
    page._show_start(True)
    explorer.load("notes.txt")
    assert "notes.txt" in notices(page)
    page._back.click()
    assert notices(page) == "" and page._table_path.value == table
    upload_sheet(explorer)
    assert explorer.dataset.groups == ("wt", "ko")


def test_a_restored_analysis_can_be_read_another_way(tmp_path):
    rows = "".join(f"P{row}\t{5000 + row}\t{900 + row}\n" for row in range(3))
    (tmp_path / "groups.txt").write_text(f"Protein IDs\tiBAQ a\tLFQ intensity a\n{rows}")
    first = opened(tmp_path / "groups.txt")
    turn_to(first, "Data")._options.controls["quantity"].value = "iBAQ"
    first.wait()
    first.save(tmp_path / "study.proteonb")
    again = opened(tmp_path / "study.proteonb")
    page = turn_to(again, "Data")
    quantity = page._options.controls["quantity"]
    assert quantity.value == "iBAQ" and "How to read it" in visible_text(page)
    quantity.index = 0
    again.wait()
    assert again._state.raw.to_df().iloc[0, 0] == 900


def test_every_download_that_was_asked_for_arrives_or_says_why_not(explorer, monkeypatch):
    page, files, release = explorer._turn_to("Export"), {}, threading.Event()
    monkeypatch.setattr(page._downloader, "offer", files.__setitem__)
    page._download("slow.txt", lambda path: release.wait(60) and path.write_text("slow"))
    page._download("broken.txt", lambda path: 1 / 0)
    page._download("quick.txt", lambda path: path.write_text("quick"))
    release.set()
    explorer.wait()
    assert files == {"slow.txt": b"slow", "quick.txt": b"quick"} and "division" in notices(page)


def test_a_ranking_outlives_another_fdr_and_a_stopped_rerun(explorer, ds, monkeypatch):
    space = [pn.Workflow(), pn.Workflow(normalize=None)]
    ranking, release = pn.assess.rank(ds, ("B", "A"), space=space, copies=2, workers=1), threading.Event()
    monkeypatch.setattr(pn.assess, "rank", lambda *given, **options: release.wait(60) and ranking)
    ranker = turn_to(explorer, "Ranking")._ranker
    ranker.run()
    ranker.stop()
    ranker.run()
    assert ranker.lane.notice.text == ""
    release.set()
    explorer.wait()
    explorer._session.ask(fdr=0.1)
    assert explorer.ranking is None and "run the ranking again" in ranker.lane.notice.text
    explorer._session.ask(fdr=0.05)
    assert explorer.ranking is ranking and ranker.lane.notice.text == ""
    release.clear()
    ranker.run()
    ranker.stop()
    release.set()
    assert explorer.ranking is ranking and "Score" in visible_text(ranker.view)
    ranker.board.selected = ["2"]
    ranker.pin.click()
    assert explorer._state.pinned == (ranking.workflows[2],) and ranker.pin.description == "Pinned"
