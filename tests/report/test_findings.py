import re
import warnings

import numpy as np
import pandas as pd
import pytest

import proteonb as pn


def findings(frame, sheet, **model):
    ds = pn.Workflow().apply(pn.Dataset.from_frame(frame, sheet))
    with warnings.catch_warnings(action="ignore", category=pn.ProteonbWarning):  # The test warns as well.
        table = pn.tl.differential(ds, trend=True, **model)
    return pn.report.findings(ds, table).plain


@pytest.fixture
def parts():
    ds = pn.datasets.simulate(n_proteins=1000, changed=0.3).dataset
    return ds.to_df(), ds.samples


def test_sound_data_raise_no_doubt(parts):
    assert "found nothing amiss" in findings(*parts)


def test_swapped_labels_are_pointed_out(parts):
    frame, sheet = parts
    sheet.loc[["A1", "B1"], "group"] = ["B", "A"]
    assert "'A1' is labelled 'B' but looks like 'A'" in findings(frame, sheet)


def test_a_failed_and_a_noisy_run_are_pointed_out(parts):
    frame, sheet = parts
    frame.iloc[::2, 0] = np.nan
    frame["B2"] *= np.random.default_rng(5).lognormal(0, 0.7, len(frame))
    text = findings(frame, sheet)
    assert re.search(r"'A1' has \d+% of the usual", text) and "'B2' varies" in text
    unsheeted = pn.report.findings(pn.Workflow().apply(pn.Dataset.from_frame(frame))).plain
    assert "Nothing was tested" in unsheeted and "'B2' varies" in unsheeted


def test_batches_are_pointed_out_until_they_are_in_the_model():
    ds = pn.datasets.simulate(n_proteins=1000, n_batches=2).dataset
    ignored = findings(ds.to_df(), ds.samples)
    assert "leaves out 'batch'" in ignored and "pile up near 1" in ignored
    assert "found nothing amiss" in findings(ds.to_df(), ds.samples, covariates=["batch"])
    assert "confounded with the groups" in findings(ds.to_df(), ds.samples.assign(batch=ds.samples["group"]))


def test_a_column_whose_name_holds_the_word_batch_does_not_stand_for_it():
    ds = pn.datasets.simulate(n_proteins=200, n_batches=2).dataset
    sheet = ds.samples.assign(batch_age=[3, 1, 4, 1, 5, 9, 2, 6])
    assert "leaves out 'batch'" in findings(ds.to_df(), sheet, covariates=["batch_age"])


def test_the_words_follow_the_test(parts):
    text = findings(*parts, min_fold_change=1.5)
    assert "differ more than 1.5-fold between B and A" in text and "pile up" not in text
    assert "differ among the groups" in findings(*parts, contrast="overall")
    ds = pn.Workflow().apply(pn.Dataset.from_frame(*parts))
    assert "F-test" in pn.report.methods_paragraph(ds, pn.tl.differential(ds, "overall")).plain
    assert "too small for the test" in pn.report.top_table(pn.tl.differential(ds).assign(fdr=0.0)).plain
    untested = pn.tl.differential(ds).assign(p_value=np.nan, fdr=np.nan)
    assert "No protein could be tested" in pn.report.findings(ds, untested).plain


@pytest.mark.parametrize(("false", "doubted"), [(0.06, False), (0.12, True), (np.nan, False)])
def test_a_winner_that_overran_its_fdr_on_planted_changes_is_doubted(parts, false, doubted):
    table = pd.DataFrame({"chosen": [False, True], "planted_fdp": [0.5, false]})
    ranking = pn.assess.Ranking(table, pn.Workflow(), "", {}, "planted", ("B", "A"), 0.05)
    text = pn.report.findings(pn.Dataset.from_frame(*parts), cautions=ranking.cautions).plain
    assert ("not been planted" in text) == ("not been planted" in repr(ranking)) == doubted


def test_low_values_imputed_for_a_whole_plex_are_pointed_out():
    ds = pn.datasets.simulate(n_proteins=400, n_batches=2, missing=0).dataset
    frame = ds.to_df()
    frame.loc[frame.index[:100], ds.samples["batch"] == "batch1"] = np.nan
    assert "a whole batch missed" in findings(frame, ds.samples, covariates=["batch"])


def test_the_methods_paragraph_leaves_out_the_readers_asides(tmp_path):
    (tmp_path / "groups.txt").write_text("Protein IDs\tiBAQ a\tLFQ intensity a\nP1\t5000\t900\n")
    ds = pn.read(tmp_path / "groups.txt")
    text = pn.report.methods_paragraph(ds).plain
    assert "also offers" in repr(ds) and "also offers" not in text and "We read" in text
