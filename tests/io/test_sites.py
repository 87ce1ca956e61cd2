"""Tables of modification sites."""

import numpy as np
import pytest

import proteonb as pn
from proteonb.errors import ReadError
from tests.io.site_layouts import RATIOS, SITE_EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::proteonb.ProteonbWarning")
MAXQUANT = "Protein|Localization prob|Amino acid|Position|"


@pytest.mark.parametrize("level", ["protein", "site"])
@pytest.mark.parametrize("name", SITE_EXAMPLES)
def test_each_layout_gives_the_same_sites(read_cells, name, level):
    example = SITE_EXAMPLES[name]
    ds = read_cells(example.text, level=level)
    assert (ds.level, ds.info["format"]) == ("site", example.format)
    assert [sample[0] for sample in ds.sample_names] == ["a", "b"]
    assert ds.features[["protein", "residue", "position"]].to_numpy().tolist() == [
        ["P1", "S", 5],
        ["P2", "T", 70],
    ]
    np.testing.assert_allclose(ds.to_numpy(), example.values)
    if example.values is RATIOS:
        assert ds.scale == "log2"


def test_poorly_localized_sites_are_counted_or_kept(read_cells):
    table = SITE_EXAMPLES["spectronaut"].text
    assert read_cells(table).history[0].details["dropped"] == {
        "with a localization probability below 0.75": 1
    }
    assert list(read_cells(table, localization=None).features["localization_probability"]) == [0.9, 0.6, 1]
    assert list(read_cells(table, localization=0.95).ids) == ["P2_T70_M2"]
    with pytest.raises(ReadError, match="localization must be between 0 and 1"):
        read_cells(table, localization=75)


def test_multiplicities_are_rows_and_their_sum_stays_on_offer(read_cells):
    table = MAXQUANT + "Intensity a|Intensity a___1|Intensity a___2|Intensity a___3\nP1|1|S|5|900|400|500|0"
    ds = read_cells(table, "sample|group\na|X")
    assert ds.to_df()["a"].to_dict() == {"P1_S5": 400, "P1_S5_M2": 500}
    assert list(ds.features["multiplicity"]) == [1, 2]
    assert read_cells(table, quantity="Intensity").to_df()["a"].to_dict() == {"P1_S5": 900}


def test_labelled_sites_have_multiplicities_too(read_cells):
    reporters = [
        f"Reporter intensity corrected {c}{p}___{m}" for p in ("", " x", " y") for c in "12" for m in "12"
    ]
    ds = read_cells(MAXQUANT + "|".join(reporters) + "\nP1|1|S|5|9|9|9|9|100|200|300|400|500|600|700|800")
    assert ds.to_df().loc["P1_S5_M2"].to_dict() == {"1 x": 200, "2 x": 400, "1 y": 600, "2 y": 800}
    assert list(ds.samples["plex"]) == list("xxyy")
    ratios = [
        f"Ratio H/L{kind}{x}{m}" for x in ("", " x") for kind in ("", " normalized") for m in ("", "___1")
    ]
    ds = read_cells(MAXQUANT + "|".join(ratios) + "|Ratio H/L nmods x\nP1|1|S|5|9|9|9|9|9|9|9|4|1")
    assert (ds.to_df().to_dict(), ds.info["kind"]) == ({"x": {"P1_S5": 2}}, "ratios")


def test_ids_alone_can_show_sites(read_cells):
    table = "protein|a\n" + "\n".join(f"Q1452{at}_{'STY'[at % 3]}{at + 1}|500" for at in range(6))
    assert read_cells(table).features.iloc[1].to_dict() == {
        "protein": "Q14521",
        "residue": "T",
        "position": 2,
    }
    assert read_cells(table, format="matrix").level == "protein"
    assert list(read_cells("id|a\nP1_12|500\nP1:K7|600", level="site").features["position"]) == [12, 7]


@pytest.mark.parametrize(
    "table",
    [
        "protein|a\n" + "\n".join(f"Cont{at}_Q1452{at}|500" for at in range(6)),
        "protein|a\nHLA-A1|500\nHLA-B7|500\nHLA-C3|500\nMT-ND1|500\nH2-K1|500\nNKX2-5|500",
        "protein|Position|a\nP1|3|500\nP2|7|600",
        "protein|Site|a\nP1|300.5|500\nP2|700.5|600",
    ],
)
def test_proteins_are_not_taken_for_sites(read_cells, table):
    assert read_cells(table).level == "protein"


def test_named_columns_and_a_table_without_sites(read_cells):
    ds = read_cells("Acc|Where|a\nP1|5|500\nP1|9|600", columns={"protein": "Acc", "position": "Where"})
    assert (ds.level, list(ds.ids), list(ds.sample_names)) == ("site", ["P1_5", "P1_9"], ["a"])
    with pytest.raises(ReadError, match="name no site"):
        read_cells("protein|a\nP1|500", level="site")


def test_the_proteins_of_a_site_table_stay_on_offer(read_cells):
    table = SITE_EXAMPLES["spectronaut"].text
    assert read_cells(table, quantity="PG.Quantity").to_df()["a"].to_dict() == {"P1": 77, "P2": 55}
    assert list(pn.pp.rollup(read_cells(table), "sum").ids) == ["P1", "P2"]


@pytest.mark.parametrize(
    ("cells", "positions"),
    [
        (["56", "1,234", "12,050"], [56, 1234, 12050]),
        (["56", "1.230", "2.000"], [56, 1230, 2000]),
        (["56", "1 234", "1\u202f235"], [56, 1234, 1235]),
        (["56,58", "12,345", "7"], [56, 12, 7]),
        (["5.000", "9.000", "12.000"], [5, 9, 12]),
    ],
)
def test_a_position_may_have_a_thousands_mark(read_cells, cells, positions):
    rows = [f"P1|S|{cell}|{500 + at}" for at, cell in enumerate(cells)]
    ds = read_cells("\n".join(["Protein|Residue|Position|a", *rows]))
    assert list(ds.features["position"]) == positions


def test_a_list_of_positions_is_several_sites_or_one_site_of_a_group(read_cells):
    ds = read_cells("Protein|Phosphosite position|a\nP1|5|500\nP1|5;9|600\nP2;P3|7;12|700")
    assert list(ds.ids) == ["P1_5", "P1_5;9", "P2;P3_7"]


@pytest.mark.parametrize("stray", ["inf", "７", "99"])
def test_one_stray_probability_does_not_drop_the_other_sites(read_cells, stray):
    rows = f"P1|5|{stray}|500\nP1|6|0.9|600\nP1|7|0.8|700\nP1|8|0.5|800"
    assert list(read_cells("Protein|Position|Localization prob|a\n" + rows).ids) == ["P1_5", "P1_6", "P1_7"]


def test_multiplicities_under_tidied_headers_are_noticed(read_cells):
    header = "Protein|Position|Amino acid|Localization prob|Score diff|Intensity a"
    with pytest.warns(pn.ProteonbWarning, match="look like the multiplicities of 'a'"):
        read_cells(f"{header}|Intensity a_1|Intensity a_2|Intensity a_3\nP1|5|S|1|9|900|400|300|200")
