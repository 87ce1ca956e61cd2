"""Which columns of a plain or edited table are the samples, and on what scale."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import ReadError

SAMPLES = ["A1", "A2", "B1", "B2"]
SHEET = pd.DataFrame({"sample": SAMPLES, "group": list("AABB")})
LOGS = pd.DataFrame(
    np.random.default_rng(0).normal(22, 2, (30, 4)).round(3),
    pd.Index([f"P{number:05}" for number in range(30)], name="Protein"),
    SAMPLES,
)
LINEAR = (2**LOGS).round(1)


@pytest.fixture
def read(tmp_path):
    def read(frame, *sheet, **options):
        frame.to_csv(tmp_path / "table.csv")
        return pn.read(tmp_path / "table.csv", *sheet, **options)

    return read


def assert_holds(ds, frame):
    assert (list(ds.features.index), list(ds.samples.index)) == (list(frame.index), list(frame.columns))
    np.testing.assert_allclose(ds.to_numpy(), frame)


@pytest.mark.parametrize(
    "extra",
    [
        {"Entrez Gene ID": 51_234, "Average Mass": 45_000.5},
        {"Mean A": 4e6, "SD A": 1e6, "CV A": 0.25, "Ratio B/A": 1.5},
        {"pI": 6.5, "Sum PEP Score": 80.5, "# Proteins": 1},
    ],
)
def test_statistics_and_annotations_are_not_samples(read, extra):
    with pytest.warns(pn.ProteonbWarning, match="were not taken as samples"):
        ds = read(LINEAR.assign(**extra))
    assert_holds(ds, LINEAR)
    assert set(extra) <= set(ds.features)


def test_a_tests_results_beside_logged_values_are_not_samples(read):
    results = {"logFC": -1.5, "AveExpr": 22.5, "t": -3.5, "P.Value": 0.01, "B": 1.5}
    with pytest.warns(pn.ProteonbWarning, match="'AveExpr', 't', 'B' are named like statistics"):
        assert_holds(read(LOGS.assign(**results), scale="log2"), LOGS)


@pytest.mark.parametrize(
    "names",
    [
        ["SD_1", "SD_2", "HFD_1", "HFD_2"],
        ["A", "B", "t", "F"],
        ["a peptides", "b peptides", "c peptides", "d peptides"],
        ["Intensity_a", "Intensity_b", "Intensity_c", "Intensity_d"],
    ],
)
def test_samples_may_be_named_like_statistics(read, names):
    frame = LINEAR.set_axis(names, axis=1)
    assert_holds(read(frame), frame)


def test_a_weak_sample_or_one_that_the_sheet_lists_stays(read):
    weak = LINEAR.assign(B=LINEAR["B1"] / 100)
    assert_holds(read(weak), weak)
    scored = LINEAR.rename(columns={"B2": "Gleason score 7"})
    assert_holds(read(scored, SHEET.assign(sample=scored.columns)), scored)


def test_a_table_of_annotations_alone_is_refused(read):
    with pytest.raises(ReadError, match="samples cannot be told"):
        read(LINEAR[[]].assign(**{"Sum PEP Score": 80.5, "calc. pI": 6.5, "Exp. q-value": 0.001}))


def test_one_of_several_copied_quantities_is_read(read):
    both = (3 * LINEAR).add_prefix("Intensity ").join(LINEAR.add_prefix("LFQ intensity "))
    assert_holds(read(both), LINEAR)
    assert_holds(read(both, SHEET), LINEAR)
    assert_holds(read(both, quantity="intensity"), 3 * LINEAR)
    assert_holds(read(LINEAR.add_suffix(" iBAQ"), SHEET), LINEAR)
    with pytest.raises(ReadError, match="'LFQ intensity', 'Intensity'"):
        read(both, quantity="spectral counts")


def test_columns_that_the_sheet_leaves_out_do_not_decide_the_scale(read):
    with pytest.warns(pn.ProteonbWarning, match="already logged"):
        ds = read(LOGS.assign(locus=np.arange(30) + 1e5), SHEET)
    assert ds.scale == "log2"
    assert_holds(read(LINEAR.assign(shift=-1.5), SHEET), LINEAR)


def test_zeros_far_below_logged_intensities_are_gaps(read):
    with pytest.warns(pn.ProteonbWarning, match=r"Took \d+ zeros as missing"):
        assert_holds(read(LOGS.where(LOGS > 20, 0), scale="log2"), LOGS.where(LOGS > 20))
    ratios = (LOGS - 22).round()
    assert_holds(read(ratios, scale="log2"), ratios)


def test_values_that_may_be_logs_are_not_taken_as_linear_in_silence(read):
    with pytest.warns(pn.ProteonbWarning, match="may be already logged"):
        assert read(np.log10(LINEAR[:10])).scale == "linear"


def test_samples_in_rows_keep_their_covariates_out_of_the_proteins(read):
    rows = LINEAR.T.rename_axis("sample")
    rows.insert(0, "group", list("AABB"))
    rows.insert(0, "age", [50, 61, 47, 70])
    ds = read(rows)
    assert_holds(ds, LINEAR)
    assert (ds.groups, list(ds.samples["age"])) == (("A", "B"), [50, 61, 47, 70])
    with pytest.warns(pn.ProteonbWarning, match="'glucose' have no accession"):
        read(rows.rename(columns={"age": "glucose"}))


def test_accessions_as_headers_show_that_the_samples_are_the_rows(read):
    assert_holds(read(LINEAR.T), LINEAR)
    genes = pd.DataFrame(1000.5, SAMPLES, [f"GENE{number}" for number in range(200)])
    with pytest.warns(pn.ProteonbWarning, match="4 proteins in 200 samples"):
        read(genes)


def test_a_long_table_may_name_its_values_by_their_kind(read):
    long = LINEAR.reset_index().melt("Protein", var_name="Sample", value_name="LFQ").set_index("Protein")
    assert_holds(read(long), LINEAR)


def test_maxquants_total_is_not_taken_for_renamed_samples_in_silence(read):
    renamed = LINEAR.assign(Intensity=LINEAR.sum(axis=1), Peptides=5).rename_axis("Protein IDs")
    assert_holds(read(renamed), LINEAR)
    with pytest.warns(pn.ProteonbWarning, match="only as a total.*'A1', 'A2', 'B1', 'B2' are the samples"):
        assert read(renamed, quantity="Intensity").shape == (30, 1)
    assert read(renamed.drop(columns=SAMPLES)).shape == (30, 1)


def test_silac_sums_are_left_out_also_without_the_ratios(read):
    parts = LINEAR.set_axis(["L a", "H a", "L b", "H b"], axis=1)
    table = parts.assign(L=1e9, H=1e9, a=1e9, b=1e9).add_prefix("Intensity ").rename_axis("Protein IDs")
    assert_holds(read(table), parts)


@pytest.mark.parametrize(
    ("ids", "header", "extra"),
    [
        ("Protein.Group", "{}", {"All Mapped Genes": "", "log2FC": 1.5}),
        ("PG.Genes", "[1] {}.raw.PG.Quantity", {"[1] A1.raw.PG.NrOfPrecursorsIdentified": 5}),
        ("Accession", "Abundances (by Bio. Rep.): {}", {"Abundances (Grouped): A": 100.5}),
    ],
)
def test_programs_tables_in_other_export_settings(read, ids, header, extra):
    assert_holds(read(LINEAR.rename(columns=header.format).assign(**extra).rename_axis(ids)), LINEAR)


@pytest.mark.parametrize("labels", [[f"G{number}" for number in range(30)], ["kinase", "other"] * 15])
def test_a_label_beside_the_proteins_does_not_turn_the_table(read, labels):
    frame = LINEAR.set_axis(pd.Index([f"x{number}" for number in range(30)], name="ID"))
    assert_holds(read(frame.assign(Label=labels)[["Label", *SAMPLES]]), frame)


@pytest.mark.parametrize("names", [["Rest", "Run"], ["Sample", "Control", "Area"]])
def test_samples_may_be_named_like_the_columns_of_a_long_table(read, names):
    frame = LINEAR.iloc[:, : len(names)].set_axis(names, axis=1)
    assert_holds(read(frame), frame)


def test_a_first_sample_of_mostly_text_is_not_lost(read):
    with pytest.raises(ReadError, match="'<LOD' in the column 'A1'"):
        read(LINEAR.assign(A1=["<LOD"] * 20 + [1000.5] * 10))


def test_a_sheets_treatment_is_its_group_rather_than_its_label(read):
    sheet = SHEET.rename(columns={"group": "treatment"}).assign(label=["126", "127", "126", "127"])
    assert read(LINEAR, sheet).groups == ("A", "B")


def test_discoverers_nested_peptides_are_skipped(tmp_path):
    (path := tmp_path / "proteins.csv").write_text(
        "Checked,Accession,Abundance: F1: Sample,Abundance: F2: Sample\nFalse,P1,1000.5,2000\n"
        ",Checked,Annotated Sequence,# PSMs,Theo. MH+ [Da]\n,False,[K].AAK.[R],3,900.5\nFalse,P2,300,500\n"
    )
    with pytest.warns(pn.ProteonbWarning, match="Skipped 2 indented lines"):
        ds = pn.read(path)
    assert_holds(ds, pd.DataFrame([[1000.5, 2000], [300, 500]], ["P1", "P2"], ["F1", "F2"]))
