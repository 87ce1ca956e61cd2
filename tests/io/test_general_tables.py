"""Annotated matrices, supplements, contaminants, and tables that are only partly recognized."""

import csv
import textwrap

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import ReadError
from tests.io.layouts import EXAMPLES, INTENSITIES

ROWS = "P1|1000.5|2000\nP2|300|"
TAGGED = "Protein.Group|Genes|Protein.Names|a\n"


def test_gct_annotations_describe_the_samples_and_complete_a_sheet(read_cells):
    table = EXAMPLES["gct"].text
    assert read_cells(table).samples.fillna(0).to_dict("list") == {"group": ["X", "Y"], "dose": [0.5, 0]}
    ds = read_cells(table, "sample|group\na|ctrl\nb|drug")
    assert (ds.groups, ds.samples.loc["a", "dose"]) == (("ctrl", "drug"), 0.5)


def test_a_gct_file_that_contradicts_its_counts_is_noticed(read_cells):
    with pytest.warns(pn.ProteonbWarning, match="declares 3 rows but has 2"):
        read_cells(EXAMPLES["gct"].text.replace("2|2|1|2", "3|2|1|2"))
    with pytest.raises(ReadError, match="declares 5 samples"):
        read_cells(EXAMPLES["gct"].text.replace("2|2|1|2", "2|5|1|2"))


@pytest.mark.parametrize("prefix", ["", "LFQ intensity "])
def test_perseus_groupings_become_groups(read_cells, prefix):
    ds = read_cells(EXAMPLES["perseus"].text.replace("a|b|", f"{prefix}a|{prefix}b|"))
    assert ds.samples["group"].to_dict() == {"a": "X", "b": "Y"}
    assert list(ds.features["n_peptides"]) == [7, 2]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Protein|ctrl||drug|\n|1|2|1|2", ["ctrl 1", "ctrl 2", "drug 1", "drug 2"]),
        ("|ctrl||drug|\nProtein|x|y|x|y", ["ctrl x", "ctrl y", "drug x", "drug y"]),
        ("Protein|ctrl|ctrl|drug|drug\n|a|b|c|d", ["ctrl a", "ctrl b", "drug c", "drug d"]),
        ("|ctrl||drug|\nProtein|a|b|c|d", ["a", "b", "c", "d"]),
    ],
)
def test_a_header_of_two_rows(read_cells, header, names):
    ds = read_cells(f"{header}\nP1|100|200|300|400\nP2|500|600|700|800\nP3|900|900|900|900")
    assert ds.to_df().loc["P1"].to_dict() == dict(zip(names, [100, 200, 300, 400], strict=True))


@pytest.mark.parametrize(
    "footer",
    [
        "Total|1300.5|2000\n||\nMedian|650|2000",
        "||\nSearch settings||\nFDR|0.01|\nEnzyme|trypsin|",
        "\nFDR:|0.01\nDatabase:|human",
        "\nExported by the core facility\nDo not edit",
        "Sum|1300.5|2000\n\nNotes:\nb was run twice",
    ],
)
def test_totals_and_settings_below_a_table_are_skipped_and_counted(read_cells, footer):
    ds = read_cells(f"protein|a|b\n{ROWS}\n{footer}")
    np.testing.assert_array_equal(ds.to_numpy(), INTENSITIES)
    assert "lines of notes, totals" in ds.history[0].summary


def test_proteins_below_a_blank_line_are_no_footer(read_cells):
    ds = read_cells(f"protein|a|b\n{ROWS}\n\nOnly in the controls||\nheat shock protein 70|500|")
    assert ds.to_df().loc["heat shock protein 70", "a"] == 500


@pytest.mark.parametrize("quoting", [csv.QUOTE_NONNUMERIC, csv.QUOTE_NONE])
@pytest.mark.parametrize("row_names", [True, False])
def test_space_separated_output_of_r(tmp_path, quoting, row_names):
    table = pd.DataFrame(
        {"protein": ["P1;Q1", "P2;Q2"], "a": [1000.5, 300], "b": [2000, 5], "scans": "1;2,3"}
    )
    table.rename(str).to_csv(tmp_path / "x", sep=" ", quoting=quoting, index=row_names, index_label=False)
    assert pn.read(tmp_path / "x").to_df().loc["P1;Q1"].to_dict() == {"a": 1000.5, "b": 2000}


def test_lists_among_numbers_are_annotations(tmp_path):
    (tmp_path / "x").write_text(
        "protein,a,Chromosome,Scans,b\nP1,500,1,4,600\nP2,500,X|Y,5,600\nP3,500,2,1;2,600\n"
    )
    with pytest.warns(pn.ProteonbWarning, match="'Scans' hold lists"):
        ds = pn.read(tmp_path / "x")
    assert (list(ds.sample_names), ds.features.loc["P3", "Scans"]) == (["a", "b"], "1;2")


def test_samples_as_rows_need_no_names(read_cells):
    ds = read_cells("P12345|Q12345;Q12346|O12345|_age\n100|200|300|71\n400|500|600|77")
    assert ds.to_df().loc["P12345"].to_dict() == {"1": 100, "2": 400}
    assert (ds.shape, list(ds.samples["_age"])) == ((3, 2), [71, 77])
    assert list(read_cells("ALB|TP53|_age\n100.5|200|71\n400|500|77").ids) == ["ALB", "TP53"]


def test_log_ratios_are_recognized_by_their_headers_or_their_values(read_cells):
    ds = read_cells("protein|log10 ratio a|log10 ratio b\nP1|1|2\nP2|0.5|0")
    np.testing.assert_allclose(2 ** ds.to_numpy(), [[10, 100], [10**0.5, 1]])
    assert (ds.scale, ds.info["kind"]) == ("log2", "ratios")
    with pytest.warns(pn.ProteonbWarning, match="already logged"):
        assert read_cells("protein|a|b\nP1|1.5|-2.5\nP2|-0.5|0.25").info["kind"] == "ratios"
    with pytest.warns(pn.ProteonbWarning, match="already logged"):
        assert "kind" not in read_cells("protein|a|b\nP1|21.5|22.5\nP2|20.5|25.25").info


def test_unused_columns_of_measurements_are_named(read_cells):
    with pytest.warns(pn.ProteonbWarning, match="leaves 3 columns of numbers unused. If 'x', 'y', 'z'"):
        read_cells("Protein IDs|iBAQ a|iBAQ b|x|y|z|Score\nP1|500|600|1000.5|2000.5|3000.5|7.5")


@pytest.mark.parametrize(
    "tagged",
    ["cRAP_P1", "sp|cRAP_P1|X", "cRAP087", "sp|cRAP087|X", "Cont_P1", "sp|Cont_P1|X", "P9;cRAP-P1", "CON_P1"],
)
def test_usual_contaminant_tags_are_known_and_listed(tmp_path, tagged):
    (tmp_path / "x").write_text(
        f"Protein.Group\tProtein.Names\ta\n{tagged}\tN\t500\nsp|P2|CRAP1_HUMAN\tN\t600\n"
    )
    ds = pn.read(tmp_path / "x")
    assert (list(ds.ids), ds.info["contaminants"]) == (["sp|P2|CRAP1_HUMAN"], [tagged])


def test_maxquants_flag_is_completed_by_the_tags_of_other_databases(read_cells):
    table = "Protein IDs|iBAQ a|Potential contaminant\ncRAP_P1|500|\nP2;CON__P2|600|"
    assert list(read_cells(table).ids) == ["P2;CON__P2"]


def test_users_add_a_tag_or_keep_a_protein(read_cells):
    table = TAGGED + "Cont_P02768|ALB|N|500\nCont_P027|KRT1|N|600\nX_BOVIN|G|N|700\nP4|G|N|800"
    assert list(read_cells(table, contaminants="_BOVIN", keep="P027").ids) == ["Cont_P027", "P4"]
    assert list(read_cells(table, keep=["alb"]).ids) == ["Cont_P02768", "X_BOVIN", "P4"]
    assert list(read_cells("protein|a\nzz(1)|500\nP2|600", contaminants=["zz("]).ids) == ["P2"]
    with pytest.warns(pn.ProteonbWarning, match="keep= names 'ALBU'"):
        read_cells(table, keep="ALBU")
    with pytest.raises(ReadError, match="none of them empty"):
        read_cells(table, contaminants="")


def test_counts_of_peptides_and_spectra_get_standard_names(read_cells):
    features = read_cells("protein|Peptides|Razor + unique peptides|# PSMs|a\nP1|9|7|30|500").features
    assert features.loc["P1", ["n_peptides", "n_psms", "Peptides"]].tolist() == [7, 30, 9]


@pytest.mark.parametrize("name", ["gct", "perseus"])
def test_an_annotated_matrix_may_have_a_title(read_cells, name):
    ds = read_cells("Results of run 12\n" + textwrap.dedent(EXAMPLES[name].text))
    assert (ds.info["format"], ds.groups) == (name, ("X", "Y"))


def test_a_row_of_units_in_a_long_table_is_no_sample_and_an_absurd_charge_no_crash(read_cells):
    table = "ProteinName|PeptideSequence|Charge|Run|Intensity\n-|-|-|-|-\nP1|AK|inf|a|500"
    assert read_cells(table).to_df().round().to_dict() == {"a": {"P1": 500}}


def test_tmt_integrators_own_columns_are_never_samples(read_cells):
    table = "Index|ProteinID|ReferenceIntensity|a|MaxPepProb|Start\nP1_S5|P1|900|500|1|3"
    assert list(read_cells(table).sample_names) == ["a"]
