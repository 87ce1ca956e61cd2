"""Tables as scientists keep them: with added rows and columns, contaminants, counts and separate searches."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from tests.io.layouts import write_cells

SAMPLES = ["a1", "a2", "b1", "b2"]
IDS = pd.Index([f"P{10000 + row}" for row in range(400)], name="protein")
RANDOM = np.random.default_rng(0)
LOGS = pd.DataFrame(RANDOM.normal(22, 2, (400, 1)) + RANDOM.normal(0, 0.3, (400, 4)), IDS, SAMPLES)
LINEAR = 2**LOGS
looks_logged = pytest.mark.filterwarnings("ignore:The values lie between")


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        table.to_csv(tmp_path / "table.csv")
        return pn.read(tmp_path / "table.csv", **options)

    return read


def test_text_that_was_added_after_the_samples_is_an_annotation(read):
    late = [""] * 399 + ["checked"]
    ds = read(LINEAR.assign(Early="yes", Late=late).rename_axis("Protein.Group"))
    assert list(ds.sample_names) == SAMPLES
    assert (list(ds.features["Late"]), set(ds.features["Early"])) == (late, {"yes"})


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("protein|a1|a2|b1|b2", SAMPLES),
        ("protein|1|2|1|2", ["wt 1", "wt 2", "ko 1", "ko 2"]),
        ("Protein IDs|" + "|".join(f"LFQ intensity {name}" for name in SAMPLES), SAMPLES),
    ],
)
@pytest.mark.parametrize("title", ["", "Genotype"])
def test_a_row_under_the_header_gives_the_groups(read_cells, header, names, title):
    ds = read_cells(f"{header}\n{title}|wt|wt|ko|ko\nP1|500|600|700|800\nP2|100|200|300|400")
    assert ds.samples["group"].to_dict() == dict(zip(names, ["wt", "wt", "ko", "ko"], strict=True))
    assert ds.to_numpy().tolist() == [[500, 600, 700, 800], [100, 200, 300, 400]]


def test_units_and_stand_ins_under_the_header_are_no_groups(read_cells):
    assert read_cells("protein|a|b|MW|Mass\n|LFQ|LFQ|kDa|kDa\nP1|500|600|70|80").groups == ()
    with pytest.raises(pn.errors.ReadError, match="'<LOD'"):
        read_cells("protein|a|b|c|d\nALB|<LOD|<LOD|<LOQ|<LOQ\nHK1|500|600|700|800")


def test_a_failed_maxlfq_is_told_from_absence(read_cells):
    table = (
        "Protein IDs|LFQ intensity a|LFQ intensity b|Intensity a|Intensity b\nP1|500|0|400|300\nP2|0|0|0|200"
    )
    assert read_cells(table).cells["unquantified"].to_numpy().tolist() == [[False, True], [False, True]]


def test_measures_beside_accessions_describe_the_samples(read):
    rows = LINEAR.T.rename_axis("sample").assign(HbA1c=[5.1, 6.2, 7.3, 5.4], CON__P02769=900.5)
    rows = rows[[*IDS, "CON__P02769", "HbA1c"]]
    with pytest.warns(pn.ProteonbWarning, match="'HbA1c' have no accession"):
        ds = read(rows)
    assert (list(ds.ids), list(ds.samples["HbA1c"])) == ([*IDS, "CON__P02769"], [5.1, 6.2, 7.3, 5.4])
    assert "HbA1c" in read(rows, keep="HbA1c").ids


@looks_logged
@pytest.mark.parametrize(
    ("table", "scale"),
    [
        (LOGS.assign(Intensity=LINEAR.sum(axis=1)), "log2"),
        (LOGS.assign(Intensity=np.log2(LINEAR.sum(axis=1))), "log2"),
        (LOGS.assign(Signal=LINEAR.sum(axis=1)), "log2"),
        (LINEAR.assign(Total=3 * LINEAR.sum(axis=1)), "linear"),
    ],
)
def test_a_total_that_no_longer_adds_up_is_no_sample(read, table, scale):
    with pytest.warns(pn.ProteonbWarning, match=f"'{table.columns[-1]}'.*not taken as samples"):
        ds = read(table)
    assert (list(ds.sample_names), ds.scale) == (SAMPLES, scale)
    assert read(table, columns={"values": list(table)}, scale="linear").shape[1] == 5


def test_a_sum_is_no_sample_whatever_it_is_called(read):
    assert list(read(LINEAR.assign(All=LINEAR.sum(axis=1))).sample_names) == SAMPLES


@pytest.mark.parametrize("samples", ["LFQ intensity a|LFQ intensity b", "a|b"])
def test_maxquants_table_keeps_perseus_annotations(read_cells, samples):
    table = f"{samples}|C: GOBP name|C: KEGG name|T: Protein IDs|T: Gene names\n"
    ds = read_cells(table + "500.5|600.5|glycolysis;transport|Glycolysis|P1|HK1\n100.5|200.5|||P2|ALB")
    assert list(ds.features["gene"]) == ["HK1", "ALB"]
    assert pn.tl.annotation_sets(ds, ds.features.filter(like="GOBP").columns[0]).keys() >= {"glycolysis"}


@pytest.mark.parametrize(
    ("factors", "groups", "others"),
    [
        (["wt", "wt", "ko", "ko"], ["wt", "wt", "ko", "ko"], []),
        (["1, wt, liver", "2, wt, liver", "1, ko, liver", "2, ko, liver"], ["wt", "wt", "ko", "ko"], [1, 2]),
        (["wt, fed", "wt, fasted", "ko, fed", "ko, fasted"], ["wt", "wt", "ko", "ko"], [1, 2]),
        (["wt", "wt", "ko", "n/a"], ["wt", "wt", "ko", "not available"], []),
    ],
)
def test_discoverers_study_factors_give_the_groups(read, factors, groups, others):
    headers = [f"Abundance: F{number}: Sample, {each}" for number, each in enumerate(factors, start=1)]
    sheet = read(LINEAR.set_axis(headers, axis=1).rename_axis("Accession")).samples
    assert list(sheet["group"]) == groups and list(sheet)[1:] == [f"factor_{number}" for number in others]


def test_discoverers_grouped_abundances_are_no_replicates(read):
    table = LINEAR.rename_axis("Accession")
    with pytest.warns(pn.ProteonbWarning, match="grouped abundances"):
        read(table.add_prefix("Abundances (Grouped): "))
    assert read(table.set_axis([f"Abundances (Grouped): F{n}" for n in "1234"], axis=1)).shape == (400, 4)


def test_a_tag_counts_as_a_word_of_the_description(read_cells):
    rows = ["Accession|Description|Abundance: F1", "P1|SKIN keratin|500", "P2|SKINNY kinase|500"]
    table = "\n".join([*rows, "P3|Cont_Trypsin|500"])
    assert list(read_cells(table).ids) == ["P1", "P2"]
    assert list(read_cells(table, contaminants="SKIN").ids) == ["P2"]
    assert list(read_cells(table, contaminants="SKIN", keep="P3").ids) == ["P2", "P3"]


def test_a_minor_contaminant_leaves_its_group_alone(read_cells):
    table = "Protein IDs|LFQ intensity a\nP1;CON__P8|500\nCON__P9;P2|500\nP3|500"
    ds = read_cells(table)
    assert list(ds.ids) == ["P1;CON__P8", "P3"]
    assert (ds.info["contaminants"], ds.info["tagged_but_kept"]) == (["CON__P9;P2"], ["P1;CON__P8"])
    assert list(read_cells(table, contaminants="CON__").ids) == ["P3"]


def test_a_long_report_counts_the_distinct_peptides_that_pass(read_cells):
    rows = ["a|P1|AAK|0", "b|P1|AAK|0", "b|P1|CCK|0", "a|P1|DDK|0.5", "a|P2|EEK|0", "a|P2|EEK|0"]
    table = "\n".join(["Run|Protein.Group|Stripped.Sequence|Q.Value|PG.MaxLFQ", *(f"{r}|500" for r in rows)])
    assert read_cells(table).features["n_peptides"].to_dict() == {"P1": 2, "P2": 1}


def test_counts_in_each_sample_give_their_highest(read_cells):
    ds = read_cells("Protein IDs|Peptides a|Peptides b|iBAQ a|iBAQ b\nP1|1|4|500|600\nP2|1|0|500|0")
    assert list(ds.features["n_peptides"]) == [4, 1]


@pytest.mark.parametrize("header", ["protein|Peptides|a", "Protein IDs|Peptides|LFQ intensity a"])
def test_one_unreadable_count_is_named_and_spares_the_others(read_cells, header):
    with pytest.warns(pn.ProteonbWarning, match="count of peptides of 'P2' is no number, such as 'many'"):
        ds = read_cells(f"{header}\nP1|3|500\nP2|many|500\nP3|7;2|500")
    np.testing.assert_array_equal(ds.features["n_peptides"], [3, np.nan, 7])


@pytest.fixture
def searches(tmp_path):
    first = "protein|Peptides|a1|a2\nP10001|1|100|110\nP10002;P10003|2|200|210\nP10004;P10005|3|300|310"
    second = "protein|Peptides|b1|b2\nP10001-2|5|120|130\nP10003;P10002|1|220|230\nP10004|1|320|330"
    second += "\nP10005|1|420|430\nP10006|1|520|530"
    return [write_cells(first, tmp_path / "may.txt"), write_cells(second, tmp_path / "june.txt")]


def test_separate_searches_are_batches_and_share_their_protein_groups(searches):
    with pytest.warns(pn.ProteonbWarning, match="Joined 3 groups.*Dropped 1 .*'P10005'"):
        ds = pn.read(searches)
    assert list(ds.samples["batch"]) == ["may", "may", "june", "june"]
    assert list(ds.ids) == ["P10001", "P10002;P10003", "P10004;P10005", "P10006"]
    assert (list(ds.to_df()["b1"]), list(ds.features["n_peptides"])) == ([120, 220, 320, 520], [5, 2, 3, 1])


def test_equal_ids_alone_can_be_joined_and_a_sheets_batches_stay(searches):
    ds = pn.read(searches, pd.DataFrame({"sample": SAMPLES, "batch": [1, 2, 1, 2]}), match_groups=False)
    assert ds.shape == (8, 4)
    assert ds.samples.to_dict("list") == {
        "batch": [1, 2, 1, 2],
        "search_batch": ["may", "may", "june", "june"],
    }


def test_the_run_specific_protein_q_value_has_its_own_limit(read_cells):
    header = "Run|Protein.Group|PG.MaxLFQ|PG.Q.Value|Global.PG.Q.Value"
    table = f"{header}\na|P1|500|0.001|0.001\na|P2|500|0.03|0.001\na|P3|500|0.03|0.03\na|P4|500|0.06|0.001"
    assert list(read_cells(table).ids) == ["P1"]
    assert list(read_cells(table, run_q_value=0.05).ids) == ["P1", "P2"]
    assert list(read_cells(table.replace("Global.PG.Q.Value", "Other"), run_q_value=0.05).ids) == ["P1"]
