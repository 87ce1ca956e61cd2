import numpy as np
import pytest

import proteonb as pn


def findings(frame, sheet, **model):
    ds = pn.Workflow().apply(pn.Dataset.from_frame(frame, sheet))
    return pn.report.findings(ds, pn.tl.differential(ds, trend=True, **model)).plain


@pytest.fixture
def parts():
    ds = pn.datasets.simulate(n_proteins=1000, changed=0.3).dataset
    return ds.to_df(), ds.samples


def test_sound_data_raise_no_doubt(parts):
    assert "found nothing amiss" in findings(*parts)


def test_swapped_labels_are_pointed_out(parts):
    frame, sheet = parts
    sheet.loc[["A1", "B1"], "group"] = ["B", "A"]
    assert "'A1', 'B1': much more like the samples of another group" in findings(frame, sheet)


def test_a_failed_and_a_noisy_run_are_pointed_out(parts):
    frame, sheet = parts
    frame.iloc[::2, 0] = np.nan
    frame["B2"] *= np.random.default_rng(5).lognormal(0, 0.7, len(frame))
    text = findings(frame, sheet)
    assert "'A1': under 70%" in text and "'B2': far less correlated" in text


def test_batches_are_pointed_out_until_they_are_in_the_model():
    ds = pn.datasets.simulate(n_proteins=1000, n_batches=2).dataset
    ignored = findings(ds.to_df(), ds.samples)
    assert "--covariate batch" in ignored and "pile up near 1" in ignored
    assert "found nothing amiss" in findings(ds.to_df(), ds.samples, covariates=["batch"])
    assert "cannot be told from a change" in findings(
        ds.to_df(), ds.samples.assign(batch=ds.samples["group"])
    )
