"""Pull-downs: partners, several baits, ratios and the biotin carboxylases."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.report._subject import Subject
from proteonb.report._workbook import workbook_sheets

GROUPS = np.repeat(["beads", "x", "y"], 4)
OF_X, OF_Y = ({f"P{row}" for row in rows} for rows in (range(40), range(20, 60)))


def two_baits(carboxylases=()):
    """P0 to P39 bind x, P20 to P59 bind y, and P60 to P64 are lower with both."""
    rng = np.random.default_rng(0)
    logs = rng.normal(24, 1.5, (500, 1)) + rng.normal(0, 0.2, (500, 12))
    logs[:40, GROUPS == "x"] += 4
    logs[20:60, GROUPS == "y"] += 4
    logs[60:65, GROUPS != "beads"] -= 3
    ids = [f"P{row}" for row in range(500)]
    for row, gene in enumerate(carboxylases, start=62):
        ids[row], logs[row] = gene, logs[row] + 10
    frame = pd.DataFrame(2**logs, ids, [f"s{at}" for at in range(12)])
    return pn.Dataset.from_frame(frame, pd.DataFrame({"sample": frame.columns, "group": GROUPS}))


@pytest.fixture(scope="module")
def result():
    return pn.analyze(two_baits(), experiment="pull-down", control="beads", min_log2fc=1)


def test_partners_are_enriched_and_say_which_baits_share_them(result):
    of_x = result.partners.query("bait == 'x'")
    assert set(of_x.index) == OF_X and set(result.partners.query("bait == 'y'").index) == OF_Y
    assert set(of_x.index[of_x["shared_with"] == "y"]) == OF_X & OF_Y
    assert "40 of 500 proteins are enriched with x" in result.verdict and "no partners: 5" in result.verdict


def test_partners_do_not_depend_on_the_direction_of_the_contrast():
    turned = pn.analyze(two_baits(), ("beads", "x"), experiment="pull-down", control="beads", min_log2fc=1)
    assert set(turned.partners.index) == OF_X


def test_a_proteome_has_no_partners():
    with pytest.raises(pn.ProteonbError, match="pull-down"):
        _ = pn.analyze(two_baits(), experiment="proteome").partners


def test_the_dot_plot_parts_shared_from_specific(result):
    dots = pn.pl.partners(result, top=100).data.query("bait == 'x'")
    kinds = {kind: set(rows["protein"]) for kind, rows in dots.groupby("kind")}
    assert kinds == {"several baits": OF_X & OF_Y, "this bait only": OF_X - OF_Y, "not called": OF_Y - OF_X}


def test_the_report_and_the_workbook_count_partners_alone(result):
    sheets = workbook_sheets(Subject(result), [], None)
    assert len(sheets["Partners"]) == 80
    assert list(sheets["Summary"].filter(like="Enriched").iloc[:2, 0]) == [40, 40]


def test_abundant_carboxylases_are_offered_as_the_reference(result):
    labelled = pn.analyze(two_baits(["Pc", "Pcca", "Mccc1"]), experiment="pull-down", control="beads")
    (offered,) = labelled.alternatives.query("decision == 'normalization'").itertuples()
    assert offered.alternative == "the biotin carboxylases" and offered.gained > 800
    assert any("'Pcca'" in check.message for check in labelled.checks)
    assert result.alternatives.empty


def ratios(level):
    logs = level[:, None] + np.random.default_rng(1).normal(0, 0.25, (len(level), 3))
    frame = pd.DataFrame(logs, [f"P{row}" for row in range(len(level))], ["r1", "r2", "r3"])
    sheet = pd.DataFrame({"sample": frame.columns, "group": "bait"})
    return pn.Dataset.from_frame(frame, sheet, scale="log2", info={"kind": "ratios"})


def test_ratios_that_were_centred_on_the_partners_are_moved_to_the_background():
    ds = ratios(np.r_[np.random.default_rng(2).normal(0, 0.6, 400), np.full(200, -3)])
    assert "experiment" in {check.name for check in pn.analyze(ds).warnings}
    found = pn.analyze(ds, experiment="pull-down").partners
    assert 390 <= len(found) <= 420 and found["log2fc"].median() == pytest.approx(3, abs=0.2)


def test_ratios_with_changes_both_ways_raise_no_question():
    assert pn.analyze(ratios(np.repeat([-2.0, 0, 2], [60, 480, 60]))).alternatives.empty


def test_reading_three_silac_ratios_says_which_were_taken(tmp_path):
    columns = [f"Ratio {labels} normalized {run}" for labels in ("M/L", "H/L", "H/M") for run in "ab"]
    table = pd.DataFrame(np.random.default_rng(3).uniform(0.5, 2, (30, 6)), columns=columns)
    ids, path = [f"P{row}" for row in range(30)], tmp_path / "proteinGroups.txt"
    table.assign(**{"Protein IDs": ids, "Majority protein IDs": ids}).to_csv(path, sep="\t", index=False)
    with pytest.warns(pn.ProteonbWarning, match="three ratios.*Ratio H/L normalized"):
        pn.read(path, pd.DataFrame({"sample": ["a", "b"], "group": "bait"}))
    assert not any(step.cautions for step in pn.read(path, quantity="Ratio H/M normalized").history)


def test_each_tissue_can_have_its_own_background():
    ds = two_baits()
    tissue = np.tile(["liver", "skin"], 6)
    loaded = ds.to_df() * np.where((tissue == "skin") & (GROUPS != "beads"), 4, 1)
    ds = pn.Dataset.from_frame(loaded, ds.samples.assign(tissue=tissue).reset_index())
    result = pn.analyze(ds, ("x", "beads"), by="tissue", experiment="pull-down", control="beads")
    assert result.workflow.params["normalize"]["within"] == "tissue"
    assert result.table.groupby("contrast")["log2fc"].median().abs().max() < 0.1
