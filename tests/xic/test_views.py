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

charts = pn.pl.xic


@pytest.fixture(scope="module")
def awkward(study):
    names = dict(zip(study.samples["sample"], AWKWARD_NAMES, strict=False))
    groups = np.repeat(AWKWARD_NAMES[4:6], 2)
    return pn.xic.quantify(
        {names[run.name]: run for run in study.runs},
        {names[run]: rows for run, rows in study.identifications.groupby("run")},
        samples=pd.DataFrame({"sample": names.values(), "group": groups}),
    )


def test_every_chart_draws_with_awkward_names_and_says_that_it_is_simulated(study, awkward):
    ions, ratios = awkward.ions, pn.xic.ratios(awkward.ions)
    raised, amounts = study.truth["expected_log2fc"] > 0, dict(zip(ions.groups, (1, 3), strict=True))
    for chart in (
        charts.chromatograms(awkward, awkward.peaks["area"].isna().idxmax()[0]),
        charts.alignment(awkward),
        charts.abundance(ratios),
        charts.ratio_scatter(ratios, level="protein"),
        charts.ratio_histogram(ratios),
        charts.precision(pn.xic.precision(ions)),
        charts.accuracy(pn.xic.accuracy(ions, raised, amounts)),
        charts.sweep(pn.xic.sweep(study.runs[:2], study.identifications.query("run < 'B'"), "ppm", [5, 10])),
    ):
        svg = drawn(chart)
        assert svg.count("<path") > 10 and "<script>" not in svg
        assert "Simulated data." in " ".join(chart.title.subtitle)
    with pytest.raises(DataError, match=r"pn\.xic\.ratios"):
        charts.abundance(awkward)


def test_a_chromatogram_shows_its_bounds_its_transfer_and_its_gaps(result):
    peaks = result.peaks
    (ion, run), peak = next(peaks.query("transferred").iterrows())
    data = charts.chromatograms(result, ion, runs=[run]).data
    assert set(data["panel"]) == {f"{run} (transferred)"}
    assert data.query("kind == 'bounds'")["rt"].tolist() == [peak["left"], peak["right"]]
    ion, run = peaks["reason"].eq("no signal").idxmax()
    assert charts.chromatograms(result, ion, runs=[run]).data["reason"].tolist() == ["no signal"]


def test_the_viewers_code_repeats_its_state(awkward):
    viewer = pn.widgets.XicViewer(awkward, awkward.ions.samples.index[[3, 0]], normalize="F")
    viewer.ion = awkward.ions.features.index[7]
    assert viewer.protein == awkward.ions.features["protein"].iloc[7]
    for kind in ("abundance", "alignment"):
        viewer._kind.value = kind
        scope = {"pn": pn, "result": awkward}
        exec(viewer.code, scope)
        pd.testing.assert_frame_equal(scope["ratios"].proteins, viewer.ratios.proteins)
        assert kind in viewer.code and viewer.ion in viewer.code


def test_the_viewer_shows_a_single_runs_chromatograms(study):
    viewer = pn.widgets.XicViewer(pn.xic.quantify(study.runs[0], study.identifications.query("run == 'A1'")))
    assert viewer.ratios is None and viewer._notice.text and viewer.ion in viewer._traces.chart.title.text


def test_a_long_table_sends_one_page_and_follows_the_selection():
    frame = pd.DataFrame({"value": np.arange(100_000.0), "name": "x"})
    frame.loc[[5, 7], ["value", "name"]] = [[np.nan, "Needle"], [-1, "needle"]]
    table = pn.widgets.LiveTable(frame)
    table.selected = [54_321]
    assert table.selected == ["54321"] and table._page["ids"] == [str(n) for n in range(54_320, 54_330)]
    table.search = "NEEDLE"
    for descending in (False, True):
        table._sort = [1, descending]
        assert table._page["cells"] == [["-1", "needle"], ["", "Needle"]]
    table.show(frame.head(3))
    assert table.selected == [] and table._page["total"] == 0
    with pytest.raises(DataError, match="no row 'absent'"):
        table.selected = ["absent"]
    with pytest.raises(DataError, match="repeats '0'"):
        table.show(frame.iloc[[0, 0]])


CELL = f"""
import ipywidgets, pandas as pd, proteonb as pn
study = pn.datasets.simulate_runs(n_ions=300, n_scans=500)
viewer = pn.widgets.XicViewer(pn.xic.quantify(study.runs, study.identifications, samples=study.samples))
names = {list(AWKWARD_NAMES)!r}
table = pn.widgets.LiveTable(pd.DataFrame({{names[0]: names}}, index=names), multiple=True)
echo = ipywidgets.Label()
table.observe(lambda change: setattr(echo, "value", f"{{len(change.new)}} rows chosen"), "selected")
ipywidgets.VBox([viewer, table, echo])
"""


def test_the_viewer_and_the_table_in_a_browser(page, tmp_path):
    with voila(tmp_path, CELL, theme="dark") as address:
        page.goto(address)
        proteins, peptides, runs, awkward = (page.locator(".pn-table").nth(at) for at in range(4))
        statistics, traces = (page.locator(".pn-chart").nth(at) for at in range(2))
        traces.locator("canvas").wait_for()

        proteins.get_by_role("button", name="Next page").click()
        proteins.get_by_text("9–16 of 50").wait_for()
        proteins.get_by_role("button", name="log2 ratio").click()
        proteins.get_by_text("1–8 of 50").wait_for()
        assert float(proteins.locator("td").nth(1).inner_text()) == pytest.approx(-1.585, abs=0.25)
        protein = proteins.locator("td").first.inner_text()
        proteins.locator("tbody tr").first.click()
        statistics.get_by_text(f"Red: {protein}").wait_for()
        ion = peptides.locator("tbody tr").last.get_attribute("data-id")
        peptides.locator("tbody tr").last.click()
        traces.get_by_text(f"Chromatograms of {ion}").wait_for()
        assert ink(traces.locator("canvas")) > 0.03
        runs.locator("tbody tr").last.click()
        isotopes = page.locator(".pn-chart").nth(2)
        isotopes.get_by_text("Isotope fit in B3").wait_for()
        assert ink(isotopes.locator("canvas")) > 0.02
        page.screenshot(path=tmp_path / "viewer.png", full_page=True)

        highest = statistics.evaluate(
            """({vegaView: view}) => {
                const top = view.data("frame").reduce((best, row) => (row.y > best.y ? row : best));
                const [left, above] = view.origin().map(offset => offset + view.padding().left);
                return {id: top.id, x: left + view.scale("x")(top.x), y: above + view.scale("y")(top.y)};
            }"""
        )
        statistics.locator("canvas").click(position={"x": highest["x"], "y": highest["y"]})
        traces.get_by_text(f"Chromatograms of {highest['id']}").wait_for()
        expect(peptides.locator("[aria-selected=true]")).to_have_attribute("data-id", highest["id"])

        page.get_by_label("Chart").select_option(label="Retention times")
        statistics.get_by_text("anchors").wait_for()
        proteins.get_by_role("searchbox").fill("sim0001")
        proteins.get_by_text("of 10").wait_for()
        page.get_by_label("Numerator").select_option(label="A")
        page.get_by_role("alert").get_by_text("share a run").wait_for()

        assert awkward.locator("td:first-child").all_text_contents() == list(AWKWARD_NAMES)
        awkward.locator("tbody tr").first.click()
        awkward.locator("tbody tr").last.click(modifiers=["Shift"])
        page.get_by_text("2 rows chosen").wait_for()
        assert page.evaluate("window.injected") is None
    assert [problem for problem in page.problems if "exception" in problem] == []


def test_the_notebook_runs_on_a_users_files(study, tmp_path):
    runs, identifications = study.write(tmp_path)
    parameters = {
        "runs": [str(path) for path in runs],
        "identifications": str(identifications),
        "samples": str(tmp_path / "samples.csv"),
        "output": str(tmp_path),
    }
    notebook = ROOT / "notebooks" / "07_chromatograms.ipynb"
    papermill.execute_notebook(notebook, tmp_path / "run.ipynb", parameters, progress_bar=False)
    ratios = pd.read_csv(tmp_path / "proteins.csv", index_col=0)["log2_ratio"]
    assert ratios.corr(study.truth["expected_log2fc"]) > 0.98
