import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import DataError
from tests.support import AWKWARD_NAMES, drawn


@pytest.fixture(scope="module")
def fits():
    spectra = pn.wspp.spectra(pn.datasets.simulate_spectra(n_proteins=150, changed=0.1, replicates=3).dataset)
    absent = (spectra["protein"] == "SIM00002") & (spectra["experiment"] == "E2")
    return pn.wspp.fit_each(spectra[~absent])


def test_the_table_holds_each_experiments_values_and_their_weighted_mean(fits):
    table = pn.wspp.integrate(fits).side_by_side()
    for name, fit in fits.items():
        np.testing.assert_allclose(table["z"][name][fit.proteins.index], fit.proteins["z"])
    own = pd.DataFrame([fit.proteins.loc["SIM00001"] for fit in fits.values()])
    expected = [*own["log2fc"], np.average(own["log2fc"], weights=1 / own["variance"])]
    np.testing.assert_allclose(table["log2fc"].loc["SIM00001"], expected)
    assert table["log2fc"].loc["SIM00002"].isna().tolist() == [False, True, False, False]


def test_the_chart_writes_the_ratios_whatever_the_experiments_are_called(fits):
    integration = pn.wspp.integrate(dict(zip(["integrated", *AWKWARD_NAMES[:2]], fits.values(), strict=True)))
    chart = pn.pl.wspp.side_by_side(integration, proteins=["SIM00002", "SIM00001"])
    assert chart.data["protein"].tolist() == ["SIM00002"] * 3 + ["SIM00001"] * 4
    assert f">{integration.proteins.loc['SIM00001', 'log2fc']:.2f}<" in drawn(chart)
    leading = integration.proteins["z"].abs().nlargest(5).index
    assert set(pn.pl.wspp.side_by_side(integration, top=5).data["protein"]) == set(leading)


def test_categories_colour_the_weights(fits):
    odd = AWKWARD_NAMES[5]
    by_protein = {"SIM00001": "other", "SIM00003": odd, "SIM00004": None, "absent": "unused"}
    for categories in (
        by_protein,
        pd.Series(by_protein),
        {"other": ["SIM00001"], odd: {"SIM00003", "SIM00001"}},
    ):
        chart = pn.pl.wspp.weights(fits["E1"], categories=categories)
        found = chart.layer[1].data.set_index("protein")["category"]
        assert found[found != "(no category)"].to_dict() == {"SIM00001": "other", "SIM00003": odd}
    assert "2 have a category" in drawn(chart)
    with pytest.raises(DataError, match="same ids"):
        pn.pl.wspp.weights(fits["E1"], categories={"ALB": "plasma"})


def test_the_viewer_switches_experiments_and_its_code_runs(fits):
    categories = {"SIM00001": "mine"}
    viewer = pn.widgets.WsppViewer(fits, "SIM00002", categories=categories)
    assert viewer._side_by_side.chart.data["protein"].iloc[0] == "SIM00002"
    viewer._experiment.value = "E3"
    assert viewer.protein == "SIM00002" and "fit['E3']" in viewer.code
    assert f"{fits['E3'].proteins.loc['SIM00002', 'log2fc']:.2f}" in viewer._detail._heading["subtitle"]
    viewer._experiment.value = "E2"
    assert viewer.protein == fits["E2"].proteins["z"].abs().idxmax()
    assert "mine" in set(viewer._overview.chart.layer[1].data["category"])
    exec(viewer.code, {"pn": pn, "fit": fits, "categories": categories})
