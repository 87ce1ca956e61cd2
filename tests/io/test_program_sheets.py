"""Programs' own sample sheets, and the sheet proposed from names."""

import pandas as pd
import pytest

import proteonb as pn
from tests.io.layouts import write_cells

quietly = pytest.mark.filterwarnings("ignore::proteonb.ProteonbWarning")
RUNS = "protein|r1|r2|r3|r4\nP1|100|200|400|800"


def test_fragpipes_manifest_names_experiments_whose_fractions_are_combined(read_cells):
    manifest = "C:\\x\\r1.raw|ctrl|1|DDA\nC:\\x\\r2.raw|ctrl|1|DDA\nr3.raw|ctrl|2|DDA\nr4.raw|drug|1|DDA"
    ds = read_cells("protein|ctrl_1|ctrl_2|drug_1\nP1|100|200|400", manifest)
    assert ds.samples["group"].to_dict() == {"ctrl_1": "ctrl", "ctrl_2": "ctrl", "drug_1": "drug"}
    assert "Collapsed the sheet's 4 rows" in ds.history[1].summary


def test_fragpipes_manifest_names_the_runs_of_dia(read_cells):
    manifest = "r1.d|ctrl|1|DIA\nr2.d|ctrl|1|DIA\nr3.d|ctrl|2|DIA\nr4.d|drug|3|DIA\nlib.d|lib||DDA"
    samples = read_cells(RUNS, manifest).samples
    assert list(samples["subject"]) == ["ctrl_1", "ctrl_1", "ctrl_2", "drug_3"]
    assert (list(samples["technical_replicate"]), list(samples.index)) == (
        [1, 2, 1, 1],
        ["r1", "r2", "r3", "r4"],
    )


def test_msstats_annotation_gives_subjects_and_technical_replicates(read_cells):
    samples = read_cells(RUNS, "Run|Condition|BioReplicate\nr1|A|m\nr2|A|m\nr3|B|m\nr4|B|n").samples
    assert (list(samples["subject"]), list(samples["technical_replicate"])) == (list("mmmn"), [1, 2, 1, 1])
    assert list(samples["BioReplicate"]) == list("mmmn")


def test_msstats_fractions_are_summed_from_a_sheet_or_from_the_table(read_cells):
    design = ["r1|A|m|1", "r2|A|m|2", "r3|B|n|1", "r4|B|n|2"]
    by_sheet = read_cells(RUNS, "\n".join(["Run|Condition|BioReplicate|Fraction", *design]))
    rows = [f"{run}|P1|AK|{100 * 2**at}" for at, run in enumerate(design)]
    by_table = read_cells(
        "\n".join(["Run|Condition|BioReplicate|Fraction|ProteinName|PeptideSequence|Intensity", *rows])
    )
    for ds in (by_sheet, by_table):
        assert ds.to_df().loc["P1"].to_dict() == pytest.approx({"A_m": 300, "B_n": 1200})
        assert list(ds.samples["subject"]) == ["m", "n"]


@pytest.mark.parametrize("header", ["File ID", "Study File ID", "StudyFileID"])
def test_discoverers_input_files_in_each_version(read_cells, header):
    table = "Accession|Abundance: F1: Sample|Abundance: F2: Sample\nP1|100|200"
    ds = read_cells(table, f"{header}|File Name\n|D:\\x.msf\nF2|D:\\b.raw\nF1|D:\\a.raw")
    assert ds.to_df().loc["P1"].to_dict() == {"a": 100, "b": 200}
    ds = read_cells(table, f"{header}|File Name\nF1.1|a1.raw\nF1.2|a2.raw\nF2.1|b1.raw\nF2.2|b2.raw")
    assert ds.to_df().loc["P1"].to_dict() == {"F1": 100, "F2": 200}


def test_discoverers_input_files_of_a_labelled_study_list_its_plexes(read_cells):
    table = "Accession|" + "|".join(f"Abundance: F{f}: {c}, Sample" for f in "12" for c in ("126", "127N"))
    ds = read_cells(table + "\nP1|100|200|300|400", "File ID|File Name\nF1|a.raw\nF2|b.raw")
    assert ds.samples.loc["F2 126", ["plex", "channel", "file"]].tolist() == ["F2", "126", "b.raw"]


def test_sdrf_gives_subjects_and_keeps_a_pool_apart_in_each_plex(tmp_path):
    rows = [
        f"{source}|{person}|{plex}{fraction}.raw|TMT{channel}|{fraction}|{source[0]}"
        for plex, own in (("a", "t1"), ("b", "n1"))
        for fraction in "12"
        for source, person, channel in ((own, "Ann", 126), ("pool", "not available", 127))
    ]
    header = "source name|characteristics[individual]|comment[data file]|comment[label]"
    header += "|comment[fraction identifier]|factor value[tissue]"
    sheet = pn.io.read_samples(write_cells("\n".join([header, *rows]), tmp_path / "x")).drop_duplicates(
        "sample"
    )
    assert list(sheet["sample"]) == ["t1", "pool plex1 127", "n1", "pool plex2 127"]
    assert (list(sheet["subject"]), sheet["plex"].nunique()) == (["Ann", "pool", "Ann", "pool"], 2)


@quietly
@pytest.mark.parametrize(
    ("names", "groups"),
    [
        ("ctrl_1 ctrl_2 drug_1 drug_2", "ctrl ctrl drug drug"),
        ("A1 A2 B1 B2 Blank_1 QC", "A A B B blank qc"),
        (
            "UPS1_50amol_R1 UPS1_50amol_R2 UPS1_500amol_R1 UPS1_500amol_R2",
            "UPS1_50amol " * 2 + "UPS1_500amol " * 2,
        ),
        ("x/wt-rep1.raw x/wt-rep2.raw x/ko-rep1.raw x/ko-rep2.raw", "wt wt ko ko"),
        (
            "20250815_002_37C_1_e 20250816_003_37C_2_e 20250815_004_42C_1_e 20250816_009_42C_2_e",
            "37C 37C 42C 42C",
        ),
        ("MB278_GR3 MB282_GR3 MB275_SHH MB247_SHH", "GR3 GR3 SHH SHH"),
        ("dose_10_a dose_10_b dose_20_a dose_20_b", "dose_10 dose_10 dose_20 dose_20"),
        ("t_day1_1 t_day1_2 t_day2_1 t_day2_2", "t_day1 t_day1 t_day2 t_day2"),
        ("Sample1 Sample2 Sample3 Sample4", ""),
        ("1 2 3 4 11 12", ""),
        ("liver kidney heart brain", ""),
    ],
)
def test_groups_are_proposed_from_names(names, groups):
    sheet = pn.io.propose_samples(names.split()).set_index("sample")
    assert " ".join(sheet.loc[names.split(), "group"]).strip() == groups.strip()


def test_two_replicate_numbers_propose_subjects():
    names = [f"{group}_{mouse}_{run}" for group in ("ko", "wt") for mouse in "12" for run in "12"]
    with pytest.warns(pn.ProteonbWarning, match="technical replicates"):
        sheet = pn.io.propose_samples(names)
    assert sheet.iloc[1].to_dict() == {
        "sample": "wt_1_2",
        "group": "wt",
        "subject": "wt_1",
        "technical_replicate": 2,
    }


def test_a_proposal_can_be_read_back_and_an_edited_one_is_never_replaced(read_cells, tmp_path):
    table, path = "protein|ko_1|ko_2|wt_1|wt_2\nP1|100|200|300|400", tmp_path / "samples.csv"
    ds = read_cells(table)
    assert ds.groups == ()
    with pytest.warns(pn.ProteonbWarning, match=r"Proposed 2 groups .* 'wt \(2\)', 'ko \(2\)'.*samples.csv"):
        pn.io.propose_samples(ds, path)
    assert read_cells(table, path).groups == ("wt", "ko")
    path.write_text(edited := path.read_text().replace(",ko", ",mutant"))
    with pytest.warns(pn.ProteonbWarning, match="left as it is"):
        pn.io.propose_samples(ds, path)
    assert path.read_text() == edited
    pd.testing.assert_frame_equal(
        pn.io.propose_samples(read_cells(table, path)), pn.io.read_samples(path), check_dtype=False
    )


def test_a_manifest_saved_from_a_spreadsheet(read_cells):
    assert read_cells(
        "protein|x_1|x_2\nP1|100|200", "My runs||||\nr1.raw|x|1|dda|\nr2.raw|x|2|dda|"
    ).groups == ("x",)


def test_an_empty_fraction_does_not_turn_replicates_into_fractions(read_cells):
    ds = read_cells(RUNS, "Run|Condition|BioReplicate|Fraction\nr1|A|m|1\nr2|A|m|NA\nr3|B|n|1")
    assert list(ds.samples["technical_replicate"]) == [1, 2, 1]


def test_plex_and_channel_arrive_under_any_spelling(read_cells):
    ds = read_cells("protein|a|b\nP1|500|600", "PLEX|CHANNEL|sample|condition\n1|126|a|A\n2|126|b|B")
    assert (list(ds.samples["plex"]), list(ds.samples["channel"])) == (["1", "2"], ["126", "126"])
