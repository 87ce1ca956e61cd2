"""Ratios, plexes and channels."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import SampleError
from tests.io.layouts import write_cells

SILAC = """
    Protein IDs|Ratio H/L|Ratio H/L x|Ratio H/L y|Ratio H/L normalized x|Ratio H/L normalized y\
|Ratio H/L count x|LFQ intensity L x|LFQ intensity H x
    P1|9|8|0.125|4|0.25|3|100|800
    P2|9|NaN|1|NaN|2|3|300|0
"""
PLEXES = "Protein IDs|LFQ intensity P1|LFQ intensity P2|" + "|".join(
    f"Reporter intensity corrected {channel} P{plex}" for plex in (1, 2) for channel in range(1, 7)
)
PLEXES += "\nA|7000|8000|" + "|".join(str(100 * at) for at in range(1, 13))
EVIDENCE = """
    Sequence|Modified sequence|Proteins|Raw file|Reporter intensity 0|Reporter intensity 1
    AK|AK|P1|r1|100|200
    AK|AK|P1|r2|300|400
    AK|AK|P1|r3|1000|0
"""


def test_silac_ratios_are_the_default_and_the_channels_stay_on_offer(read_cells):
    ds = read_cells(SILAC)
    np.testing.assert_array_equal(ds.to_df()[["x", "y"]], [[2, -2], [np.nan, 1]])
    assert (ds.scale, ds.info["kind"]) == ("log2", "ratios")
    assert read_cells(SILAC, quantity="Ratio H/L").to_df().loc["P1"].tolist() == [3, -3]
    for channels in (read_cells(SILAC, quantity="LFQ"), read_cells(SILAC, "sample|group\nL x|A\nH x|B")):
        assert channels.to_df().loc["P1"].to_dict() == {"L x": 100, "H x": 800}
        assert (list(channels.samples["channel"]), "kind" in channels.info) == (["L", "H"], False)


def test_three_labels_give_three_ratios_per_experiment(read_cells):
    table = "Protein IDs|Ratio M/L x|Ratio H/L x|Ratio H/M x\nP1|2|8|4"
    assert read_cells(table).to_df().loc["P1"].to_dict() == {"M/L x": 1, "H/L x": 3, "H/M x": 2}
    assert read_cells(table, quantity="Ratio H/M").to_df().loc["P1"].to_dict() == {"x": 2}


@pytest.mark.parametrize(
    "column",
    ["label_swap|no|yes", "Swap||x", "direction|forward|reverse", "ratio|H/L|L/H", "orientation|1|-1"],
)
def test_a_declared_label_swap_inverts_the_ratio(read_cells, column):
    header, straight, swapped = column.split("|")
    ds = read_cells(SILAC, f"sample|group|{header}\ny|A|{swapped}\nx|A|{straight}")
    assert ds.to_df().loc["P1"].to_dict() == {"x": 2, "y": 2}
    assert "Inverted the ratios of 1 sample" in ds.history[0].summary


def test_an_unclear_or_useless_swap_is_not_passed_over(read_cells):
    with pytest.raises(SampleError, match="'perhaps'"):
        read_cells(SILAC, "sample|group|swap\nx|A|no\ny|A|perhaps")
    with pytest.warns(pn.ProteonbWarning, match="was not applied"):
        read_cells(SILAC, "sample|group|swap\nL x|A|no\nH x|B|yes")


def test_reporters_come_before_the_lfq_of_whole_plexes(read_cells):
    ds = read_cells(PLEXES)
    assert (ds.shape, ds.info["kind"]) == ((1, 12), "reporters")
    assert ds.samples.loc["3 P2"].to_dict() == {"plex": "P2", "channel": "3"}
    assert read_cells(PLEXES, quantity="LFQ").shape == (1, 2)
    assert read_cells(PLEXES, "sample|group\n1 P1|A\n1 P2|B").samples["plex"].tolist() == ["P1", "P2"]


def test_label_free_names_are_not_taken_for_channels(read_cells):
    for names in (("L 1", "H 1"), ("1 h", "2 h"), ("114", "115")):
        table = "Protein IDs|" + "|".join(f"LFQ intensity {name}" for name in names) + "\nP1|500|600"
        assert read_cells(table).samples.columns.empty


def test_a_sheet_finds_its_samples_by_plex_and_reporter_mass(read_cells):
    sheet = "sample|plex|channel|group\nmouse 1|P1|126|A\nmouse 2|P2|TMT128|B"
    assert read_cells(PLEXES, sheet).to_df().loc["A"].to_dict() == {"mouse 1": 100, "mouse 2": 900}
    with pytest.warns(pn.ProteonbWarning, match="matched by their numbers"):
        ds = read_cells(PLEXES, "plex|channel|group\nset 2|131|B\nset 1|127|A")
    assert ds.to_df().loc["A"].to_dict() == {"set 1 127": 200, "set 2 131": 1200}


@pytest.mark.parametrize("level", ["protein", "psm"])
def test_msstatstmt_annotation_sums_fractions_but_never_plexes(read_cells, level):
    rows = [
        f"{run}.raw|channel.{channel}|{'AB'[channel]}|{mixture}|{mixture}{channel}|{fraction}|1"
        for run, mixture, fraction in (("r1", "M", 1), ("r2", "M", 2), ("r3", "N", 1))
        for channel in (0, 1)
    ]
    sheet = "\n".join(["Run|Channel|Condition|Mixture|BioReplicate|Fraction|TechRepMixture", *rows])
    with pytest.warns(pn.ProteonbWarning, match="'N channel.1' look empty"):
        ds = read_cells(EVIDENCE, sheet, level=level)
    assert ds.to_df().sum().tolist() == pytest.approx([400, 600, 1000, 0])
    assert ds.samples[["plex", "subject", "group"]].agg("".join, axis=1).tolist() == [
        "MM0A",
        "MM1B",
        "NN0A",
        "NN1B",
    ]
    assert "Collapsed the sheet's 6 rows to one per sample" in ds.history[1].summary


def test_runs_of_unknown_plexes_are_not_summed_in_silence(read_cells):
    with pytest.warns(pn.ProteonbWarning, match="summed as fractions of one"):
        read_cells(EVIDENCE)


def test_empty_channels_are_listed_and_kept_but_a_carrier_makes_none_empty(tmp_path):
    rng = np.random.default_rng(0)
    loading = {"126": 15, "127N": 1, "127C": 0.02, "128N": 1, "128C": 0.5}
    values = rng.lognormal(12, 2, (60, 1)) * rng.lognormal(0, 0.3, (60, 5)) * list(loading.values())
    pd.DataFrame(values, columns=list(loading)).rename("P{}".format).rename_axis("protein").to_csv(
        tmp_path / "x"
    )
    with pytest.warns(pn.ProteonbWarning, match="'127C' look empty"):
        ds = pn.read(tmp_path / "x")
    assert (ds.info["empty_channels"], list(ds.samples["channel"])) == (["127C"], list(loading))


def test_a_file_per_plex_keeps_channels_of_one_name_apart(tmp_path):
    table = "Protein IDs|Reporter intensity 1|Reporter intensity 2\nP1|500|600"
    ds = pn.read([write_cells(table, tmp_path / f"{plex}.txt") for plex in "XY"])
    assert ds.samples["plex"].to_dict() == {"X 1": "X", "X 2": "X", "Y 1": "Y", "Y 2": "Y"}


@pytest.mark.parametrize("in_sequence", [True, False])
def test_plexdia_channels_have_their_own_quantity_and_q_value(read_cells, in_sequence):
    header = (
        "Run|Protein.Group|Modified.Sequence|Precursor.Charge|PG.MaxLFQ|Precursor.Normalised|Channel.Q.Value"
    )
    rows = [
        f"{run}|P1|(mTRAQ-n-{c})AK(mTRAQ-K-{c})|2|999|{value}|{q}"
        if in_sequence
        else f"{run}|P1|(mTRAQ)AK(mTRAQ)|2|999|{value}|{q}|{c}"
        for run, c, value, q in (("r", 0, 100, 0), ("r", 4, 200, 0), ("s", 0, 300, 0), ("s", 4, 400, 0.5))
    ]
    unlabelled = ["r|P1|CC|2|999|7000|0"] * in_sequence
    table = "\n".join([header + "|Channel" * (not in_sequence), *rows, *unlabelled])
    ds = read_cells(table)
    np.testing.assert_allclose(ds.to_df()[["r 0", "r 4", "s 0", "s 4"]], [[100, 200, 300, np.nan]])
    assert (list(ds.samples["plex"]), list(ds.samples["channel"])) == (list("rrss"), list("0404"))
    assert list(read_cells(table, level="ion").ids) == ["(mTRAQ)AK(mTRAQ)/2"]


def test_an_ion_keeps_its_row_at_each_faims_voltage(read_cells):
    table = "Peptide Sequence|Charge|Compensation Voltage|Protein|Protein ID|a Intensity\n"
    ds = read_cells(table + "AK|2|-45|P1|P1|500\nAK|2|-65|P1|P1|900", level="ion")
    assert ds.to_df()["a"].to_dict() == {"AK/2 CV-45": 500, "AK/2 CV-65": 900}


def test_a_reference_channel_that_the_table_lacks_does_not_stop_the_sheet(read_cells):
    table = "Index|NumberPSM|ReferenceIntensity|a|b\nP1|3|900|500|600"
    sheet = "plex|channel|sample|condition\n1|126|a|A\n1|127N|b|B\n1|131N|pool1|pool"
    ds = read_cells(table, sheet)
    assert (ds.groups, "'pool1'" in ds.history[0].summary) == (("A", "B"), True)
    with pytest.raises(SampleError, match="Only in the sheet: 'c'"):
        read_cells(table, sheet.replace("pool1|pool", "c|B"))


def test_a_sheet_with_channels_says_what_a_table_holds(read_cells):
    ds = read_cells(SILAC, "sample|file|channel|group\na|x.raw|SILAC light|A\nb|x.raw|SILAC heavy|B")
    assert ds.to_df().loc["P1"].to_dict() == {"a": 100, "b": 800}
    plain = read_cells("protein|a|b\nP1|500|600", "sample|channel|group\na|126|A\nb|127N|B")
    assert plain.info["kind"] == "reporters"
