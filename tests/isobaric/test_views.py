import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import DataError
from tests.support import AWKWARD_NAMES, drawn

charts = pn.pl.isobaric
PAIRS = list(zip(AWKWARD_NAMES[1::2], AWKWARD_NAMES[::2], strict=True))[:3]


@pytest.fixture(scope="module")
def psms():
    ds = pn.datasets.simulate_reporters(n_proteins=60, channels=AWKWARD_NAMES, noise=0.02, changed=0).dataset
    features = ds.features.replace(
        {"protein": dict(zip(ds.features["protein"].unique(), AWKWARD_NAMES, strict=False))}
    )
    return pn.Dataset.from_frame(ds.to_df() + 5000, level="psm", features=features, info=ds.info)


def test_every_chart_draws_with_awkward_names_and_says_that_it_is_simulated(psms):
    comparison = pn.isobaric.compare(psms, PAIRS)
    for chart in (
        *(draw(psms, PAIRS[at], method=4) for draw in (charts.trends, charts.ratios) for at in (0, 2)),
        *(draw(comparison) for draw in (charts.s_values, charts.replicates, charts.null_ratios)),
    ):
        assert "<script>" not in drawn(chart) and "Simulated data." in " ".join(chart.title.subtitle)
    assert "<script>" not in comparison._repr_html_()
    assert np.allclose(charts.s_values(comparison).data["mean"], comparison.table["mean_s"])
    with pytest.raises(DataError, match="pn.isobaric.compare"):
        charts.s_values(psms)


def test_the_viewers_code_repeats_its_state(psms):
    viewer = pn.widgets.IsobaricViewer(psms, PAIRS, criteria=pn.isobaric.Criteria(floor=6000))
    assert viewer.method == viewer.comparison.best
    viewer._sides[0][0].value, viewer._summary.value, viewer.method = AWKWARD_NAMES[7], "median", 7
    scope = {"pn": pn, "psms": psms}
    exec(viewer.code, scope)
    pd.testing.assert_frame_equal(scope["comparison"].table, viewer.comparison.table)
    assert scope["normalized"].history[-1].params["method"] == 7
    exec(pn.widgets.IsobaricViewer(psms, PAIRS[:1]).code, scope)
    assert scope["ratios"].equals(pn.isobaric.ratios(psms, PAIRS[0]))


def test_a_channel_is_not_its_own_replicate():
    psms = pn.datasets.simulate_reporters(n_proteins=60).dataset
    viewer = pn.widgets.IsobaricViewer(psms, [("115", "114"), ("115", "116")])
    assert viewer.comparison is None and "'115' is in two comparisons" in viewer._notice.text
    common_control = [("115", "114"), ("117", "114")]
    viewer = pn.widgets.IsobaricViewer(psms, common_control)
    assert viewer.comparison is not None and "share the channel '114'" in viewer._notice.text
    with pytest.warns(pn.ProteonbWarning, match="not independent replicates"):
        pn.isobaric.compare(psms, common_control)
