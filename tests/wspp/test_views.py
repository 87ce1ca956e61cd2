import numpy as np
import pytest
from playwright.sync_api import expect

import proteonb as pn
from proteonb.errors import DataError
from tests.browsing import ink
from tests.serving import voila
from tests.support import AWKWARD_NAMES, drawn

charts = pn.pl.wspp


@pytest.fixture(scope="module")
def awkward():
    study = pn.datasets.simulate_spectra(n_proteins=150, changed=0.06, effect=2, replicates=2)
    table = pn.wspp.spectra(study.dataset)
    proteins = dict(zip(study.truth.index[study.truth["changed"]], AWKWARD_NAMES, strict=False))
    table["protein"] = table["protein"].replace(proteins)
    table["peptide"] += AWKWARD_NAMES[5]
    table["experiment"] = np.where(table["experiment"] == "E1", AWKWARD_NAMES[0], AWKWARD_NAMES[5])
    return pn.wspp.fit_each(table), study.truth.rename(index=proteins)


def test_every_chart_draws_with_awkward_names_and_says_that_it_is_simulated(awkward):
    fits, truth = awkward
    fit, whole = fits[AWKWARD_NAMES[0]], pn.wspp.integrate(fits)
    for chart in (
        *(draw(fit) for draw in (charts.calibration, charts.normality, charts.alternatives, charts.vsn)),
        *(charts.z_values(fit, of=name) for name in ("levels", "reduced", "alternatives")),
        *(draw(whole) for draw in (charts.z_values, charts.weights, charts.heatmap)),
        charts.weights(fit, proteins=AWKWARD_NAMES),
        *(charts.protein(fit, name) for name in AWKWARD_NAMES[:2]),
        charts.truth(fit, truth),
    ):
        assert "<script>" not in drawn(chart) and "Simulated data." in " ".join(chart.title.subtitle)
    assert "No protein is significant" in drawn(charts.heatmap(pn.wspp.integrate(fits, fdr=0)))
    for call in (
        lambda: charts.heatmap(fit),
        lambda: charts.truth(fit, {"P": 1}),
        lambda: charts.protein(fit, "P"),
    ):
        with pytest.raises(DataError):
            call()


def test_the_viewer_lists_a_peptides_spectra_and_its_code_runs(awkward):
    fit = awkward[0][AWKWARD_NAMES[0]]
    viewer = pn.widgets.WsppViewer(fit, AWKWARD_NAMES[1])
    peptides = fit.peptides[fit.peptides["protein"] == AWKWARD_NAMES[1]]
    viewer.peptide = peptides.index[-1]
    assert list(viewer._spectra.frame.index) == list(
        fit.spectra.index[fit.spectra["peptide"] == viewer.peptide]
    )
    chart = eval(viewer.code.splitlines()[-1], {"pn": pn, "fit": fit})
    assert chart.hconcat[1].title.text == AWKWARD_NAMES[1]


def test_the_viewer_marks_proteins_with_outlying_peptides_and_names_its_ratio():
    fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=300, outliers=0.02).dataset)
    outlying = fit.peptides.query("outlier")["protein"].value_counts()
    shown = pn.widgets.WsppViewer(fit)._proteins.frame
    assert len(outlying) > 5 and shown["outlying peptides"].dropna().to_dict() == outlying.to_dict()
    corrected = fit.proteins["log2_ratio"] - fit.grand_mean
    assert (shown["corrected log2 ratio"] - corrected).abs().max() < 1e-3


CELL = """import ipywidgets, proteonb as pn
fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=200, changed=0.03, effect=2).dataset)
psms = pn.datasets.simulate_reporters().dataset
viewers = pn.widgets.WsppViewer(fit), pn.widgets.IsobaricViewer(psms, method=0)
for viewer, name in zip(viewers, ("wspp", "isobaric")):
    viewer.add_class(name)
ipywidgets.VBox(viewers, layout={"width": "900px"})"""


def test_both_viewers_of_labelled_data_in_a_browser(page, tmp_path):
    with voila(tmp_path, CELL) as address:
        page.goto(address)
        drive_wspp(page.locator(".wspp"))
        drive_isobaric(page.locator(".isobaric"))
        clipped = (
            "all => all.filter(part => part.scrollWidth > part.clientWidth + 1).map(part => part.className)"
        )
        assert page.locator(".wspp, .isobaric, .pn-chart-view, .pn-table-scroll").evaluate_all(clipped) == []
        assert all(ink(canvas) > 0.02 for canvas in page.locator(".pn-chart canvas").all())
    assert [problem for problem in page.problems if "exception" in problem] == []


def drive_wspp(viewer):
    overview, detail = viewer.locator(".pn-chart").nth(0), viewer.locator(".pn-chart").nth(1)
    proteins, peptides, spectra = (viewer.locator(".pn-table").nth(at) for at in range(3))
    overview.locator("canvas").wait_for()
    heaviest = overview.evaluate(
        """({vegaView: view}) => {
            const top = view.data("frame").reduce((best, row) => (row.weight > best.weight ? row : best));
            const [left, above] = view.origin().map(offset => offset + view.padding().left);
            const [x, y] = [left + view.scale("x")(top.log2fc), above + view.scale("y")(top.weight)];
            return {id: top.protein, x, y};
        }"""
    )
    overview.locator("canvas").click(position={"x": heaviest["x"], "y": heaviest["y"]})
    detail.get_by_text(heaviest["id"]).wait_for()
    expect(proteins.locator("[aria-selected=true]")).to_have_attribute("data-id", heaviest["id"])
    peptides.get_by_text("1–8").wait_for()
    last = peptides.locator("tbody tr").last
    assert int(last.locator("td").last.inner_text()) != spectra.locator("tbody tr").count()
    last.click()
    expect(spectra.locator("tbody tr")).to_have_count(
        int(last.locator("td").last.inner_text()), timeout=60_000
    )
    viewer.get_by_label("Check the model").select_option(label="Calibration")
    viewer.get_by_text("Precision of the spectra").wait_for()


def drive_isobaric(viewer):
    histogram = viewer.locator(".pn-chart").nth(1)
    histogram.locator("canvas").wait_for()
    label = "chart => chart.vegaView.data('frame').at(-1).label"
    assert histogram.evaluate(label) != "F = 1.000"
    viewer.get_by_label("Method", exact=True).select_option(label="5: Multi-Q factor on signals")
    viewer.page.wait_for_function(
        f"chart => ({label})(chart) === 'F = 1.000'", arg=histogram.element_handle()
    )
    viewer.locator(".pn-table tbody tr").nth(4).click()
    histogram.get_by_text("After method 4").wait_for()
    viewer.get_by_label("Treated 1").select_option(label="114")
    viewer.get_by_role("alert").get_by_text("two different channels").first.wait_for()
    viewer.get_by_label("Treated 1").select_option(label="117")
    viewer.get_by_role("alert").get_by_text("its own replicate").wait_for()
    viewer.get_by_label("Treated 2").select_option(label="115")
    viewer.get_by_text("117 against 114").wait_for()
    expect(viewer.get_by_role("alert")).to_have_count(0, timeout=60_000)
    expect(viewer.locator(".pn-chart canvas")).to_have_count(5, timeout=60_000)
