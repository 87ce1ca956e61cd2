import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
from playwright.sync_api import expect

import proteonb as pn
from proteonb.errors import DataError
from tests.browsing import ink
from tests.serving import voila
from tests.support import AWKWARD_NAMES, ROOT, drawn

charts = pn.pl.ion_bias


@pytest.fixture(scope="module")
def awkward():
    study = pn.datasets.simulate_ions(n_ions=200, replicates=2)
    ds, names = study.dataset, list(AWKWARD_NAMES[2:6])
    sheet = pd.DataFrame({"sample": names, "group": np.repeat(AWKWARD_NAMES[:2], 2)})
    ds = pn.Dataset.from_frame(
        ds.to_df().set_axis(names, axis=1), sheet, level="ion", features=ds.features, info=ds.info
    )
    return ds, study.truth["changed"]


def test_every_chart_draws_with_awkward_names_and_says_that_it_is_simulated(awkward):
    ds, changed = awkward
    options = {"variables": ["rt"], "extra": {"a.b[0]\\": np.arange(200)}}
    fit, survey = pn.ion_bias.fit_pair(ds, ds.samples.index[2:], **options), pn.ion_bias.survey(ds, **options)
    for chart in (
        *(draw(fit) for draw in (charts.steps, charts.charges, charts.ma)),
        charts.variables([fit, pn.ion_bias.fit_pair(ds, **options)]),
        charts.rt_quartiles(pn.pp.normalize(ds, "stepwise")),
        charts.first_ranks(survey),
        charts.deviance(survey),
        charts.roc(pn.ion_bias.detection(ds, changed)),
    ):
        svg = drawn(chart)
        assert svg.count("<path") > 10 and "<script>" not in svg
        assert "Simulated data." in " ".join(chart.title.subtitle)
    with pytest.raises(DataError, match="fit_pair"):
        charts.steps(ds)


def test_the_charts_show_the_tables_numbers(study):
    survey = pn.ion_bias.survey(study.dataset.select(groups="A"))
    assert charts.deviance(survey).data["value"].sum() == pytest.approx(
        survey.query("step == 0")["deviance"].mean()
    )
    assert charts.first_ranks(survey).data.to_numpy().tolist() == [["within", "Retention time", 100]]
    imputed = pn.Workflow(normalize="stepwise").apply(study.dataset)
    largest = charts.rt_quartiles(imputed, layer=None).data.groupby("stage")["bias"].max()
    assert largest["After normalization"] < 0.1 < 0.5 < largest["Before normalization"]
    assert charts.rt_quartiles(imputed, "raw").data["stage"].nunique() == 1


def test_the_viewers_code_repeats_its_state(awkward):
    ds, changed = awkward
    given = {"common": ~changed, "extra": {"mine": np.arange(200), "unused": np.ones(200)}}
    viewer = pn.widgets.IonBiasViewer(ds, ds.samples.index[[3, 1]], span=0.5, **given)
    viewer._variables["unused"].value = viewer._variables["mz"].value = False
    viewer.step = 2
    scope = {"pn": pn, "ds": ds, **given}
    exec(viewer.code, scope)
    assert "mine" in viewer.fit.order and len(viewer.fit.order) == 6 and "step=2" in viewer.code
    pd.testing.assert_frame_equal(scope["fit"].ions, viewer.fit.ions)


def test_the_viewer_in_a_browser(page, tmp_path):
    cell = "import proteonb as pn\npn.widgets.IonBiasViewer(pn.datasets.simulate_ions(n_ions=1500).dataset)"

    def rows(chart):
        return page.locator(".pn-chart").nth(chart).evaluate("chart => chart.vegaView.data('frame')")

    def bias():
        return max(abs(row["bias"]) for row in rows(1) if row["stage"] == "now")

    def wait_for_bias(test):
        page.wait_for_function(
            f"""() => {{
                const rows = document.querySelectorAll(".pn-chart")[1]?.vegaView?.data("frame") ?? [];
                const now = rows.filter(row => row.stage === "now").map(row => Math.abs(row.bias));
                return now.length && Math.max(...now) {test};
            }}"""
        )

    with voila(tmp_path, cell) as address:
        page.goto(address)
        wait_for_bias("> 0.25")
        before = bias()
        page.get_by_role("button", name="Next", exact=True).click()
        wait_for_bias("< 0.1")
        page.get_by_text("MA, after step 1").wait_for()
        page.get_by_text("M against m/z, after step 1").wait_for()
        assert ink(page.locator(".pn-chart canvas").first) > 0.05
        page.screenshot(path=tmp_path / "viewer.png", full_page=True)

        page.get_by_label("Retention time").uncheck()
        wait_for_bias(f"> {0.7 * before}")
        page.locator(".pn-table tbody tr").last.click()
        page.get_by_text("MA, after step 5").wait_for()
        page.get_by_label("Common set").select_option(label="Rank-invariant set")
        page.get_by_label("Show the code").check()
        page.get_by_text("common='invariant'").wait_for()

        page.get_by_label("Other run").select_option(label="A1")
        page.get_by_role("alert").get_by_text("two different runs").wait_for()
        page.get_by_label("Other run").select_option(label="B1")
        page.get_by_text("A1 / B1").first.wait_for()
        expect(page.get_by_role("alert")).to_have_count(0)
    assert [problem for problem in page.problems if "exception" in problem] == []


def test_the_notebook_runs_on_a_users_files(shared, cptac, tmp_path):
    cptac[0].select(groups=["C", "D"]).samples.to_csv(tmp_path / "samples.csv")
    parameters = {
        "table": str(shared / "ions" / "CPTAC_Progenesis_label_free_mzq.mzTab"),
        "samples": str(tmp_path / "samples.csv"),
        "spiked": "ups",
        "contrast": ["D", "C"],
        "output": str(tmp_path),
    }
    notebook = ROOT / "notebooks" / "06_ion_bias.ipynb"
    assert not any(cell.get("outputs") for cell in nbformat.read(notebook, 4).cells)
    papermill.execute_notebook(notebook, tmp_path / "run.ipynb", parameters, progress_bar=False)
    table = pd.read_csv(tmp_path / "differential.csv", index_col=0)
    assert table.loc[table.index.str.contains("ups"), "log2fc"].median() == pytest.approx(1.6, abs=0.3)


def test_the_viewer_shows_the_part_of_a_long_run_name_that_differs():
    ions = pn.datasets.simulate_ions(n_ions=300, replicates=1).dataset
    long = ions.to_df().add_prefix("2024_03_07_Orbitrap_Exploris_HeLa_digest_")
    viewer = pn.widgets.IonBiasViewer(pn.Dataset.from_frame(long, level="ion", features=ions.features))
    assert [run.label for run in viewer._runs] == ["A1", "B1"]
    assert viewer.fit.runs == tuple(long.columns)
