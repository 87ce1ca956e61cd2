"""The Explorer takes roles and answers, lists the design's questions, and draws what the model saw."""

import re

import numpy as np
from playwright.sync_api import expect
from proteonb_widgets._explorer import figures

import proteonb as pn
from tests.analysis import designs
from tests.analysis.studies import Study
from tests.serving import voila
from tests.widgets.driving import chart, open_tab, press
from tests.widgets.exploring import notices, turn_to


def test_charts_lose_the_batches_until_the_tick_is_taken_off():
    explorer = pn.widgets.Explorer(Study(0, (8, 8), 300).batched().dataset())
    page = turn_to(explorer, "Quality")
    views = (
        *(figures.QUALITY[name] for name in ("PCA", "CVs", "Correlation")),
        figures.heatmap,
        figures.profiles,
    )
    for is_adjusted in (True, False):
        page._adjusted.value = is_adjusted
        explorer.wait()
        labelled = ["Adjusted for batch" in view(explorer._session.state).subtitle for view in views]
        assert labelled == [is_adjusted] * 5
        assert ("Adjusted for batch" in page._charts["PCA"]._shown.subtitle) == is_adjusted


def test_the_patterns_of_a_course():
    explorer = pn.widgets.Explorer(designs.course(0).study.dataset())
    page = turn_to(explorer, "Results")
    page._view.value = "Patterns"
    for name, column in (("Conditions", "mean"), ("Clusters", "value"), ("Two comparisons", "x")):
        page._options.pattern.value = name
        explorer.wait()
        assert notices(page) == "" and np.isfinite(page._charts["Patterns"]._shown.data[column]).all()
    page._options.against.value = label = "hour: trend, group = treated"
    explorer.wait()
    drawn = page._charts["Patterns"]._shown.data
    np.testing.assert_allclose(
        drawn["x"], explorer.result.answer(label)["log2fc"][drawn["protein"]], atol=1e-3
    )


def test_a_question_is_answered_with_one_click_and_a_role_chosen_in_a_menu(page, tmp_path):
    study = designs.graded(1, "v7").study
    study.sheet["v8"] = np.resize(["a", "b"], len(study.sheet))
    study.dataset().write(tmp_path / "study.h5ad")
    with voila(tmp_path, "import proteonb as pn\npn.widgets.Explorer(pn.read('study.h5ad'))") as address:
        page.goto(address)
        page.get_by_role("button", name=re.compile(r"Plan and checks: \d warning")).click(timeout=90_000)
        question = page.locator(".pn-drawer .pn-finding:visible", has_text="Warning: role")
        expect(question).to_contain_text("Does 'v7' follow from the group")
        press(page, "Leave it out")
        expect(question).to_have_count(0)
        page.get_by_role("button", name=re.compile("Plan and checks")).click()
        open_tab(page, "Data")
        expect(page.get_by_label("Role of v7")).to_have_value("ignore")
        page.get_by_label("Role of v8").select_option("factor")
        open_tab(page, "Results")
        chart(page, "Volcano: treated vs control")
        page.locator(".pn-questions select").select_option(label="group × v8")
        expect(page.get_by_text("Does treated act differently in v8 b than in v8 a?")).to_be_visible()
        chart(page, "group × v8")
        press(page, "Patterns")
        chart(page, "Values in each condition")
