"""The Explorer's Data page: reading tables, and editing the sample sheet."""

import numpy as np
import pandas as pd
import pytest
from proteonb_widgets._explorer.reading import read_table
from proteonb_widgets._explorer.transfer import Upload
from proteonb_widgets._explorer.words import for_people

import proteonb as pn
from proteonb.errors import Message, MethodError, ReadError
from tests.support import assert_same_dataset
from tests.widgets.exploring import edit, notices, run_code, turn_to, visible_text

NAMES = [f"{group}{number}" for group in "AB" for number in (1, 2, 3, 4)]


@pytest.fixture
def loaded(ds, tmp_path):
    pn.write(ds, tmp_path / "table.csv")
    explorer = pn.widgets.Explorer()
    explorer.load(tmp_path / "table.csv")
    yield explorer
    explorer.wait()


def paste(explorer, text, samples=("A1",), columns=("group",)):
    below = NAMES[NAMES.index(samples[0]) :]
    return edit(explorer, "paste", text=text, samples=list(samples), columns=list(columns), below=below)


def test_an_empty_explorer_says_what_it_reads_and_offers_a_demo():
    explorer = pn.widgets.Explorer()
    assert all(words in visible_text(explorer) for words in ("MaxQuant", "DIA-NN", "DIA demo"))
    for name in ("Quality", "Methods", "Results", "Export"):
        assert "No data are loaded yet" in notices(turn_to(explorer, name))
    with pytest.raises(pn.ProteonbError, match="No data"):
        _ = explorer.table
    turn_to(explorer, "Data")._simulate("counts")
    explorer.wait()
    assert explorer.workflow.test == "counts" and "simulate('counts')" in explorer.code


def test_proposed_groups_are_a_warning_until_they_are_confirmed(loaded):
    assert loaded.dataset.groups == ("A", "B") and "groups" in [each.name for each in loaded.result.warnings]
    turn_to(loaded, "Data")._confirm.click()
    assert "groups" not in [each.name for each in loaded.result.warnings]


def test_the_sheet_is_edited_and_the_code_repeats_it(loaded):
    edit(loaded, "fill", samples=NAMES[:4], columns=["group"], text="it's treated")
    edit(loaded, "fill", samples=NAMES[4:], columns=["group"], text="control")
    edit(loaded, "add", column="dose")
    paste(loaded, "1\r\n2,5\r\n3\r\n4\r\n1\r\n2\r\n3\r\n4\r\n", columns=["dose"])
    edit(loaded, "use", samples=["A3"], used=False)
    sheet = loaded.dataset.samples
    assert sheet["group"].value_counts().to_dict() == {"control": 4, "it's treated": 3}
    assert list(sheet["dose"][:3]) == [1, 2.5, 4] and set(loaded.table["contrast"]) == {
        "it's treated vs control"
    }
    repeated = run_code(loaded)
    pd.testing.assert_frame_equal(repeated["table"], loaded.table)
    assert_same_dataset(repeated["processed"], loaded.dataset)
    loaded._undo.click()
    assert loaded.dataset.shape[1] == 8


def test_pasted_rows_find_their_samples_by_name(loaded):
    assert paste(loaded, "Condition\tSample\tpatient\nx\tB2.raw\t007\ny\ta1\t008\n") == ""
    sheet = loaded._state.raw.samples
    assert sheet.loc[["B2", "A1", "A2"], "group"].tolist() == ["x", "y", "A"]
    assert sheet.loc[["B2", "A1"], "patient"].tolist() == ["007", "008"]
    paste(loaded, "z", samples=["A3", "A4"])
    assert loaded._state.raw.samples["group"].tolist()[2:5] == ["z", "z", "B"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\n" * 9, "room for 8"),
        ("x\ty\tz\nx\ty\tz", "3 columns"),
        ("A1\tx\nA2\tx\nC9\tx", "no sample 'C9'"),
        ("sample\ta\ta\nA1\t1\t2\nA2\t1\t2", "header of its own"),
    ],
)
def test_a_paste_that_does_not_fit_changes_nothing(explorer, text, message):
    before = explorer._state
    assert message in paste(explorer, text) and explorer._state is before


def test_samples_without_a_group_are_left_out_in_plain_sight(loaded):
    edit(loaded, "fill", samples=["A1"], columns=["group"], text="")
    assert "without a group: &#x27;A1&#x27;" in visible_text(turn_to(loaded, "Data"))
    assert "no sample" in edit(loaded, "use", samples=NAMES, used=False) and loaded.dataset.shape[1] == 7
    edit(loaded, "fill", samples=NAMES, columns=["group"], text="")
    assert loaded.dataset.groups == () and "no groups yet" in notices(turn_to(loaded, "Results"))
    assert_same_dataset(run_code(loaded)["processed"], loaded.dataset)


def test_a_pool_is_set_aside_unless_it_is_asked_for(loaded):
    edit(loaded, "fill", samples=["A1", "B1"], columns=["group"], text="pool")
    page = turn_to(loaded, "Data")
    assert loaded.dataset.groups == ("A", "B") and "left out the group" in page._remarks.value
    page._keep_all.value = True
    assert "pool" in loaded.dataset.groups
    pd.testing.assert_frame_equal(run_code(loaded)["table"], loaded.table)


def test_the_quantity_can_be_chosen_and_a_bad_file_keeps_the_last_good_one(tmp_path):
    (tmp_path / "groups.txt").write_text("Protein IDs\tiBAQ a\tLFQ intensity a\nP1\t5000\t900\n")
    explorer = pn.widgets.Explorer()
    explorer.load(tmp_path / "groups.txt")
    data = turn_to(explorer, "Data")
    data._view.value, data._options.controls["quantity"].value = "Values", "iBAQ"
    explorer.wait()
    assert data._values.frame["a"].item() == 5000 and "quantity='iBAQ'" in explorer.code
    explorer.load(tmp_path / "absent.txt")
    assert "absent.txt" in data._loading.notice.text and data._values.frame["a"].item() == 5000


def test_an_unreadable_table_leads_to_the_option_that_reads_it(tmp_path):
    (tmp_path / "t.tsv").write_text("protein\ta\tb\nP1\t1,234\t2,345\nP2\t3,456\t4,567\n")
    explorer = pn.widgets.Explorer()
    explorer.load(tmp_path / "t.tsv")
    data = turn_to(explorer, "Data")
    assert (
        "“Decimal mark”" in notices(data) and "=" not in notices(data) and "Separator" in visible_text(data)
    )
    data._options.controls["decimal"].value = "."
    explorer.wait()
    assert explorer._state.raw.to_df().iloc[0, 0] == 1234


def test_corrections_outlive_another_way_of_reading_the_same_file(loaded):
    edit(loaded, "use", samples=["A2"], used=False)
    turn_to(loaded, "Data")._options.controls["scale"].value = "linear"
    loaded.wait()
    assert "scale='linear'" in loaded.code
    assert loaded.dataset.samples["group"].value_counts().to_dict() == {"A": 3, "B": 4}


def test_a_new_table_does_not_inherit_the_last_ones_workflow(loaded, ds, tmp_path):
    planned = loaded.workflow
    loaded.workflow = planned.replace(normalize="quantile")
    pn.write(ds, tmp_path / "other.csv")
    loaded.load(tmp_path / "other.csv")
    assert loaded.workflow == planned and "planned anew" in notices(turn_to(loaded, "Data"))
    first = pn.widgets.Explorer(workflow=pn.Workflow(normalize="median"))
    first.load(tmp_path / "other.csv")
    assert first.workflow == pn.Workflow(normalize="median")
    first.wait()


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Sample 'dose=5' has no value.", "Sample 'dose=5' has no value."),
        (ReadError("It fails.", advice="Use pn.Dataset.from_frame."), "It fails."),
        (KeyError("a"), "KeyError: 'a'"),
        (
            Message("Fold changes depend on this:", 'pass scale="log2" or "ln" to settle it.', "scale"),
            "Fold changes depend on this. See “Scale” under “How to read it”.",
        ),
        (Message.joined([Message("They were kept,", "in ds.info."), "Check."]), "They were kept. Check."),
        (
            MethodError("group_variances=True cannot be used.", option="group_variances"),
            "“A variance for each group” cannot be used.",
        ),
    ],
)
def test_advice_to_call_python_becomes_a_control(message, expected):
    assert for_people(message) == expected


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


def test_a_stored_caution_still_points_to_its_control(ds, tmp_path):
    pn.write(np.log2(ds.to_df()), tmp_path / "logs.csv")
    with pytest.warns(pn.ProteonbWarning, match='pass scale="log2"'):
        read = pn.read(tmp_path / "logs.csv")
    read.write(tmp_path / "logs.h5ad")
    stored = pn.read(tmp_path / "logs.h5ad").history[0]
    assert stored == read.history[0]
    assert for_people(stored.cautions[0]).endswith("depend on this. See “Scale” under “How to read it”.")


def test_a_long_report_is_read_as_an_analysis_reads_it(tmp_path):
    rows = [(run, "P1", 500, 0.03 if run == "a" else 0.001, 0.001) for run in "ab"]
    columns = ["Run", "Protein.Group", "PG.MaxLFQ", "PG.Q.Value", "Global.PG.Q.Value"]
    pd.DataFrame(rows, columns=columns).to_csv(path := tmp_path / "report.csv", index=False)
    data = read_table(str(path), "", {})[1]
    assert data.loaded.observed_mask().all() and "run_q_value=0.05" in data.origin
    assert not read_table(str(path), "", {"run_q_value": 0.01})[1].loaded.observed_mask().all()
