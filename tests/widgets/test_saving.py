"""Saving a whole analysis, opening it, and restoring the app's work."""

import json
import zipfile
from dataclasses import replace

import pandas as pd
import pytest
from proteonb_widgets._explorer.state import Attachment, FigureSettings, Focus, ViewSettings

import proteonb as pn
from proteonb.tl._hits import HitRule
from tests.support import ROOT
from tests.widgets.exploring import edit, notices, run_code, turn_to, visible_text

ARCHIVED = ROOT / "tests" / "archive" / "analysis_v1.proteonb"


def worked_on():
    """An Explorer in which every kind of choice was made. The archived file was saved from it."""
    study = pn.datasets.simulate(n_proteins=120, n_batches=2)
    explorer = pn.widgets.Explorer(study.dataset)
    edit(explorer, "fill", samples=["B1", "B2", "B3", "B4"], columns=["group"], text="drug")
    edit(explorer, "use", samples=["A2"], used=False)
    explorer.workflow = pn.Workflow(normalize="median", impute=None)
    explorer.selection, explorer.labels = ["SIM00003"], ["SIM00007"]
    explorer._session.ask(control="drug", design="~ group + batch", fdr=0.1, min_log2fc=0.5, tier="strict")
    explorer._session.change(
        question=Focus(("A", "drug")),
        pinned=(pn.Workflow(),),
        view=ViewSettings(colour_by="batch"),
        figure=FigureSettings(80.0, 60.0, 600, "Größe"),
        gene_sets=Attachment("sets.gmt", {"first": tuple(study.dataset.ids[:9])}),
        spikes=Attachment("spikes.csv", study.truth[["expected_log2fc"]]),
    )
    space = [explorer.workflow, pn.Workflow()]
    explorer._session.set_ranking(
        pn.assess.rank(explorer._state.raw, ("A", "drug"), space=space, copies=2, workers=1)
    )
    explorer.wait()
    return explorer


def opened(path):
    explorer = pn.widgets.Explorer()
    explorer.load(path)
    explorer.wait()
    return explorer


def changed_copy(folder, **changes):
    with zipfile.ZipFile(ARCHIVED) as old, zipfile.ZipFile(folder / "changed.proteonb", "w") as new:
        new.writestr("analysis.json", json.dumps(json.loads(old.read("analysis.json")) | changes))
        new.writestr("dataset.h5ad", old.read("dataset.h5ad"))
    return folder / "changed.proteonb"


def test_a_saved_analysis_opens_whole(tmp_path):
    before = worked_on()
    before.save(tmp_path / "study.proteonb")
    after = opened(tmp_path / "study.proteonb")
    old, new = before._state, after._state
    assert replace(new, data=old.data, gene_sets=old.gene_sets, spikes=old.spikes) == old
    assert new.gene_sets.content == old.gene_sets.content and new.spikes.content.equals(old.spikes.content)
    pd.testing.assert_frame_equal(after.table, before.table)
    pd.testing.assert_frame_equal(run_code(after)["table"], before.table)
    pd.testing.assert_frame_equal(
        after.ranking.table, before.ranking.table, check_dtype=False, check_index_type=False
    )
    assert after.ranking.workflows == before.ranking.workflows and after._tabs.value == "Results"
    with pytest.raises(pn.ProteonbError, match="ends in .proteonb"):
        before.save(tmp_path / "study.zip")


@pytest.mark.parametrize("version", [1, 2])
def test_an_archived_analysis_opens(version):
    explorer = opened(ARCHIVED.with_name(f"analysis_v{version}.proteonb"))
    assert explorer._state.rule == HitRule(0.1, 0.5, "strict") and explorer.result.control == "drug"
    assert explorer.workflow == pn.Workflow(normalize="median", impute=None) and explorer.labels == [
        "SIM00007"
    ]
    assert explorer.dataset.samples["group"].value_counts().to_dict() == {"drug": 4, "A": 3}
    assert set(explorer.table["contrast"]) == {"A vs drug"} and explorer.result.design == "~ group + batch"
    assert explorer._state.figure.title == "Größe" and len(explorer.ranking.table) == 2
    assert "The ranking&#x27;s choice" in visible_text(turn_to(explorer, "Ranking"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 3}, "Upgrade proteonb"),
        ({"format_version": None}, "damaged"),
        ({"fdr": "0.05"}, "damaged"),
        ({"view": {"n_heat_rows": []}}, "damaged"),
        ({"settings": "workflow.yaml"}, "damaged"),
        ({"settings": {"normalize": "os.system"}}, "Unknown normalize method"),
        ({"design": "~ open('made', 'w')"}, "cannot be read"),
        ({"proteome": "absent"}, "proteome.h5ad"),
    ],
)
def test_a_faulty_file_is_refused_and_the_work_stays(explorer, tmp_path, changes, message):
    state = explorer._state
    explorer.load(changed_copy(tmp_path, **changes))
    assert message in notices(turn_to(explorer, "Data")) and explorer._state is state


def test_a_cut_file_is_refused(tmp_path):
    (tmp_path / "cut.proteonb").write_bytes(ARCHIVED.read_bytes()[:5000])
    assert "cut short" in notices(turn_to(opened(tmp_path / "cut.proteonb"), "Data"))


def test_a_files_text_never_becomes_code(tmp_path):
    text = "'\nmade = True\n#"
    groups = {"group": dict.fromkeys(["B1", "B2", "B3", "B4"], "drug"), "note" + text: {"A1": text}}
    changes = {"name": text, "about": text, "origin": text, "labels": [text], "sheet_edits": groups}
    explorer = opened(changed_copy(tmp_path, **changes))
    repeated = run_code(explorer)
    assert "made" not in repeated and repeated["labels"] == [text]


def test_a_reloaded_app_offers_the_work_and_not_the_bare_table(ds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ds.write("study.h5ad")

    def page():
        explorer = pn.widgets.Explorer(autosave="kept")
        explorer.load("study.h5ad")
        explorer.wait()
        return explorer

    first = page()
    assert "was kept" not in visible_text(page())
    first.workflow = pn.Workflow(normalize="quantile")
    first.wait()
    page()
    again = page()
    assert "Your work on study.h5ad" in visible_text(again) and again.workflow != first.workflow
    again._offer.children[0].children[1].click()
    again.wait()
    assert again.workflow == first.workflow and "proteonb-uploads/study.proteonb" in again.code
