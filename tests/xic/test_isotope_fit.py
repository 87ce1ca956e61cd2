import numpy as np
import pytest

import proteonb as pn
from proteonb.errors import DataError
from tests.support import drawn


def test_each_scans_fit_is_the_one_that_made_the_trace(result):
    for ion, run in result.peaks["area"].dropna().index[::60]:
        trace = result.chromatogram(ion, run)
        fits = [result.isotope_fit(ion, run, rt).attrs for rt in trace["rt"]]
        accepted = np.array([not fit["rejected"] for fit in fits])
        assert accepted[0] and accepted[-1]
        np.testing.assert_allclose(
            np.array([fit["value"] for fit in fits])[accepted], trace["rough"][accepted], rtol=1e-6
        )


def test_the_chart_shows_the_apex_or_says_why_a_scan_was_rejected(result):
    ion, run = result.peaks["area"].idxmax()
    fit = result.isotope_fit(ion, run)
    assert fit.attrs["rt"] == result.peaks.loc[(ion, run), "apex"]
    np.testing.assert_allclose(fit["observed"], fit["theoretical"], rtol=0.25)
    assert "accepted" in drawn(pn.pl.xic.isotope_fit(result, ion, run))
    assert "no monoisotopic peak" in " ".join(pn.pl.xic.isotope_fit(result, ion, run, rt=0).title.subtitle)


def test_an_ion_that_was_not_sought_needs_a_time(study):
    result = pn.xic.quantify(study.runs, study.identifications, transfer=False)
    with pytest.raises(DataError, match="rt="):
        result.isotope_fit(*result.peaks.query("spectral_count == 0").index[0])


def test_the_viewer_lists_the_peptide_by_run_and_moves_through_the_scans(result):
    viewer = pn.widgets.XicViewer(result)
    viewer.ion = result.peaks.query("transferred")["area"].idxmax()[0]
    peaks = result.peaks.loc[viewer.ion]
    np.testing.assert_array_equal(viewer._runs.frame["area"], peaks["area"])
    viewer.run = peaks["transferred"].idxmax()
    assert viewer._runs.frame.loc[viewer.run, "outcome"] == "transferred"
    assert viewer._scan.value == peaks.loc[viewer.run, "apex"]
    viewer._scan.value += 6
    assert f"at {viewer._scan.value:.1f} s" in viewer._isotopes._heading["subtitle"]
    assert f"rt={viewer._scan.value:.2f}" in viewer.code
    exec(viewer.code, {"pn": pn, "result": result})


def test_the_viewer_reads_a_file_again_only_on_a_click(tmp_path):
    paths, matches = pn.datasets.simulate_runs(n_ions=60, replicates=1, n_scans=200, absent=0).write(tmp_path)
    viewer = pn.widgets.XicViewer(pn.xic.quantify(paths, matches))
    assert viewer.run is None and "Click a run" in viewer._scan_notice.text
    viewer.run = "A1"
    assert viewer._isotopes.chart.title.text == "Isotope fit in A1"
    paths[1].unlink()
    viewer.run = "B1"
    assert viewer._isotopes.chart is None and "B1.mzML" in viewer._scan_notice.text
