"""What an analysis does with peptide counts, contaminants and programs' conventions."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import DataError

pytestmark = pytest.mark.filterwarnings("ignore::proteonb.ProteonbWarning")
RUNS = ["a1", "a2", "a3", "b1", "b2", "b3"]
SHEET = pd.DataFrame({"sample": RUNS, "group": ["control"] * 3 + ["treated"] * 3})
IDS = pd.Index([f"P{10000 + row}" for row in range(90)], name="protein")
RANDOM = np.random.default_rng(0)
VALUES = 2 ** pd.DataFrame(RANDOM.normal(22, 2, (90, 1)) + RANDOM.normal(0, 0.3, (90, 6)), IDS, RUNS)
N_PEPTIDES = pd.Series(np.arange(90) % 3 + 1, IDS)


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def report():
    """A long report in which the first protein has a run-specific q-value of 3% in the first run."""
    rows = [
        (run, protein, f"{'A' * row}{'CDE'[peptide]}K", 2, value, value * (peptide + 1), 0.001, 0.001)
        for row, protein in enumerate(IDS)
        for peptide in range(N_PEPTIDES[protein])
        for run, value in VALUES.loc[protein].items()
    ]
    columns = "Run Protein.Group Stripped.Sequence Precursor.Charge PG.MaxLFQ Precursor.Normalised"
    table = pd.DataFrame(rows, columns=[*columns.split(), "Global.PG.Q.Value", "PG.Q.Value"])
    table.loc[0, "PG.Q.Value"] = 0.03
    table.to_csv("report.tsv", sep="\t", index=False)
    return "report.tsv"


def said(result):
    return " ".join(check.message for check in result.checks if check.status != "ok")


def repeated(result, **names):
    exec(result.code, names)
    return names["table"]


def test_an_analysis_keeps_what_diann_keeps_and_its_code_says_so(report):
    result = pn.analyze(report, samples=SHEET)
    assert result.input.observed_mask().all() and not pn.read(report).observed_mask().all()
    assert list(result.table["n_peptides"]) == list(N_PEPTIDES)
    pd.testing.assert_frame_equal(repeated(result), result.table)


@pytest.mark.parametrize("analyze", [True, False])
def test_min_peptides_leaves_proteins_out_on_both_routes(report, analyze):
    SHEET.to_csv("sheet.csv", index=False)
    asked = {"table": report, "samples": "sheet.csv", "analyze": analyze, "min_peptides": 2}
    result, _ = pn.report.prepare(asked)
    assert list(result.table.index) == list(IDS[N_PEPTIDES > 1])
    assert "Left out 30 of 90 proteins with fewer than 2 peptides" in said(result)
    names = {}
    exec(pn.report.script(result, asked), names)
    np.testing.assert_allclose(names["table"]["p_value"], result.table["p_value"])


def test_min_peptides_counts_the_sequences_of_ions(report):
    result = pn.analyze(pn.read(report, SHEET, level="ion"), min_peptides=3)
    assert list(result.table.index) == list(IDS[N_PEPTIDES == 3])


def test_peptides_can_be_tested_without_a_rollup(report):
    ions = pn.read(report, SHEET, level="ion")
    assert list(pn.analyze(ions, workflow={"rollup": None}).table.index) == list(ions.ids)


def test_min_peptides_needs_counts():
    with pytest.raises(DataError, match="number of peptides.*add a column 'Peptides'"):
        pn.analyze(pn.Dataset.from_frame(VALUES, SHEET), min_peptides=2)


def test_the_result_names_contaminants_that_were_dropped_and_kept():
    table = VALUES.rename(index={IDS[0]: "CON__P99998", IDS[1]: "P10001;CON__P99999"})
    table.add_prefix("LFQ intensity ").rename_axis("Protein IDs").to_csv("table.csv")
    text = said(pn.analyze("table.csv", samples=SHEET))
    assert "Dropped 1 contaminant: 'CON__P99998'" in text and "not flag: 'P10001;CON__P99999'" in text


@pytest.mark.parametrize("filling", [1, 2**20])
def test_gaps_that_were_filled_with_one_value_get_a_warning(filling):
    ds = pn.Dataset.from_frame(VALUES.where(VALUES > 2**20, filling), SHEET)
    (warning,) = [each for each in pn.analyze(ds).warnings if each.name == "imputation"]
    assert warning.message.startswith(f"{(VALUES <= 2**20).to_numpy().sum()} cells")
    assert "same value" not in said(pn.analyze(pn.Dataset.from_frame(VALUES, SHEET)))


def test_a_failed_maxlfq_is_not_absence():
    maxlfq = VALUES.copy()
    maxlfq.iloc[0, :3] = maxlfq.iloc[1] = 0
    table = maxlfq.add_prefix("LFQ intensity ").join(VALUES.add_prefix("Intensity "))
    table.rename_axis("Protein IDs").to_csv("table.csv")
    text = said(pn.analyze("table.csv", samples=SHEET))
    assert "without a p-value: 1 ('P10000'). Not tested: 1 ('P10001')" in text


def test_empty_channels_that_were_left_out_get_no_warning():
    channels = ["126", "127N", "127C", "128N", "128C", "129N", "129C"]
    VALUES.assign(empty=VALUES["a1"] / 500).set_axis(channels, axis=1).to_csv("table.csv")
    sheet = pd.DataFrame({"sample": channels, "group": [*SHEET["group"], "empty"]})
    assert "look empty" not in said(pn.analyze("table.csv", samples=sheet))
    assert "look empty" in said(pn.analyze("table.csv", samples=sheet.replace("empty", "treated")))


def test_replicate_numbers_that_restart_are_paired_only_with_a_word():
    ds = pn.Dataset.from_frame(VALUES, SHEET.assign(replicate=list("123123"), subject=list("123123")))
    assert "equal numbers were taken as one subject" in said(pn.analyze(ds))
    answered = pn.analyze(ds, roles={"subject": "replicate"})
    assert answered.design == "~ group" and "equal numbers" not in said(answered)


def test_a_search_for_each_group_is_confounded():
    VALUES[RUNS[:3]].to_csv("may.csv")
    VALUES[RUNS[3:]].to_csv("june.csv")
    assert "confounding" in [
        each.name for each in pn.analyze(["may.csv", "june.csv"], samples=SHEET).warnings
    ]


def test_samples_of_an_unknown_group_are_left_out_unless_kept():
    ds = pn.Dataset.from_frame(
        VALUES, SHEET.assign(group=np.repeat(["normal", "tumour", "not available"], 2))
    )
    assert set(pn.analyze(ds).table["contrast"]) == {"tumour vs normal"}
    assert pn.analyze(ds, keep="not available").table["contrast"].nunique() == 2


def test_a_reports_workbook_reads_back_as_the_values_that_went_in():
    ds = pn.Dataset.from_frame(np.log(VALUES), SHEET, scale="ln")
    pn.analyze(ds).report("report")
    back = pn.read("report/results.xlsx", "report/results.xlsx")
    pd.testing.assert_frame_equal(back.to_df(), ds.to_df())
    assert (back.scale, back.groups) == ("ln", ds.groups)
