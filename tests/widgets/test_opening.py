"""The Explorer on a finished result or a contrast, and in front ends other than JupyterLab."""

import sys
import threading
from types import ModuleType

import pandas as pd
import pytest
from proteonb_widgets._assets import asset

import proteonb as pn
from tests.widgets.exploring import notices, run_code, turn_to


@pytest.fixture(scope="module")
def three():
    return pn.datasets.simulate(n_proteins=150, groups=["A", "B", "pool"], n_batches=2).dataset


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"contrast": ("A", "B"), "fdr": 0.2, "exclude": ["A1"], "workflow": {"normalize": "median"}},
        {"contrast": "overall", "keep": ["pool"]},
        {"contrast": ["pool - (A + B)/2"], "exclude": [], "roles": {"batch": "ignore"}},
        {"control": "B", "by": "batch", "design": "~ group"},
        {"term": "batch", "design": "~ group + batch"},
    ],
)
def test_a_result_opens_with_its_own_numbers(three, options):
    result = pn.analyze(three, **options)
    panel = pn.widgets.TestPanel(result)
    panel.wait()
    assert notices(panel) == "" and panel.workflow == result.workflow
    pd.testing.assert_frame_equal(panel.result.table, result.table)
    assert panel.result.hits.index.equals(result.hits.index)
    pd.testing.assert_frame_equal(run_code(panel, result=result)["table"], panel.table)


def test_what_the_plan_decided_stays_the_plans(ds):
    explorer = pn.widgets.Explorer(pn.analyze(ds))
    assert explorer._state.choices.to_mapping() == {}
    explorer.wait()


def test_a_contrast_is_shown_first_and_a_wrong_one_is_refused(ds):
    explorer = pn.widgets.Explorer(ds, contrast=("A", "B"))
    pd.testing.assert_frame_equal(explorer.table, pn.analyze(ds, ("A", "B")).table)
    explorer.wait()
    with pytest.raises(pn.ProteonbError, match="'C'"):
        pn.widgets.Explorer(ds, contrast=("C", "B"))


def test_in_colab_no_work_is_left_to_a_thread(ds, monkeypatch):
    monkeypatch.setitem(sys.modules, "google.colab", ModuleType("colab"))
    before = set(threading.enumerate())
    explorer = pn.widgets.Explorer(ds)
    for name in ("Quality", "Methods", "Ranking", "Results"):
        assert notices(page := turn_to(explorer, name)) == ""
    explorer._session.change(n_labels=1)
    assert page._charts["Volcano"]._shown.data["labelled"].sum() == 1
    assert "warning" in explorer._plan.button.description
    assert not [each for each in set(threading.enumerate()) - before if each.name.startswith("proteonb")]


def test_in_a_frame_as_tall_as_a_notebook_the_explorer_is_not(page):
    page.set_viewport_size({"width": 1200, "height": 9000})
    page.set_content(f"<style>{asset('explorer.css')}</style><div class='pn-panel pn-root'></div>")
    assert 600 <= page.locator(".pn-root").bounding_box()["height"] <= 1300
