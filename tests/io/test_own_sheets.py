"""Sample sheets as scientists write them for themselves."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import SampleError

RUNS = ["250301_DIA_S1_701", "250301_DIA_S2_702", "250302_DIA_S10_703", "250302_DIA_S11_704"]
GROUPS = ["wt", "wt", "ko", "ko"]


def values(names):
    return pd.DataFrame([np.arange(1, len(names) + 1) * 1000.5], pd.Index(["P1"], name="protein"), names)


@pytest.fixture(params=["file", "frame", "with_samples", "read_samples"])
def joined(request, tmp_path):
    """Join a sheet to a table of some runs, by each route. A run's value is 1000.5 times its place."""

    def join(names, **columns):
        sheet = pd.DataFrame(columns)
        values(names).to_csv(tmp_path / "table.csv")
        sheet.to_csv(path := tmp_path / "sheet.csv", index=False)
        if request.param in ("file", "frame"):
            return pn.read(tmp_path / "table.csv", path if request.param == "file" else sheet)
        ds = pn.read(tmp_path / "table.csv")
        return ds.with_samples(sheet if request.param == "with_samples" else pn.io.read_samples(path))

    return join


def by_place(ds, column):
    return list(ds.samples[column].iloc[np.argsort(ds.to_numpy()[0])])


def said(ds):
    return " ".join(step.summary for step in ds.history)


def test_a_sheet_without_groups_keeps_its_columns(joined):
    ds = joined(RUNS, sample=RUNS, genotype=GROUPS, diet=["a", "b", "a", "b"])
    assert (ds.groups, list(ds.samples)) == ((), ["genotype", "diet"])
    assert "group_header" not in ds.info


def test_the_groups_keep_their_own_header_while_they_stay_the_same(joined):
    ds = joined(RUNS, sample=RUNS, Treatment=GROUPS, sex=list("fmfm"))
    assert (ds.groups, ds.info["group_header"]) == (("wt", "ko"), "Treatment")
    assert ds.with_samples(ds.samples.assign(age=3)).info["group_header"] == "Treatment"
    assert "group_header" not in ds.with_samples(ds.samples.assign(group=list("xyxy"))).info


def test_any_column_may_name_the_runs(joined):
    ds = joined(RUNS, genotype=GROUPS[::-1], mouse=["m4", "m3", "m2", "m1"], Measurement=RUNS[::-1])
    assert by_place(ds, "genotype") == GROUPS and by_place(ds, "mouse") == ["m1", "m2", "m3", "m4"]
    assert "'Measurement'" in said(ds)


@pytest.mark.parametrize(
    ("table", "sheet"),
    [
        (["a-1 L", "a-2 L", "1b", "2b"], ["a.1.L", "a.2.L", "X1b", "X2b"]),
        (["a.1.L", "a.2.L", "X1b", "X2b"], ["a-1 L", "a-2 L", "1b", "2b"]),
        (RUNS, ["S1", "s2", "S10", "S11"]),
        (["S1", "S2", "S10", "S11"], [f"{run}.raw" for run in RUNS]),
        (["x_dox+_1", "x_dox+_2", "x_mock_1", "x_mock_2"], ["dox+ 1", "dox+ 2", "mock 1", "mock 2"]),
    ],
)
def test_names_match_as_r_spells_them_or_by_a_word(joined, table, sheet):
    ds = joined(table, sample=sheet[::-1], group=GROUPS[::-1], place=[4, 3, 2, 1])
    assert by_place(ds, "place") == [1, 2, 3, 4]
    assert "→" in said(ds)


@pytest.mark.parametrize(
    ("table", "columns", "cause"),
    [
        (["a_S1", "b_S1", "a_S2"], {"sample": ["S1", "S2"]}, "'S1' fits several.*'a_S1', 'b_S1'.*Write"),
        (["a+1", "a-1"], {"sample": ["a.1", "a.1.1"]}, "Write|Correct"),
        (["a-1", "b"], {"sample": ["a+1", "b"]}, "Only in the sheet: 'a\\+1'"),
        (["a", "b", "c_old"], {"sample": ["a", "b", "c"]}, "Only in the sheet: 'c'"),
        (["a", "b"], {"tube": ["a", "b"], "rack": ["b", "a"]}, "different orders"),
        (["a", "b"], {"sample": ["a", "b"], "Condition": ["x", ""]}, "no group for 'b'"),
        (["a", "b"], {"sample": ["a", "a"], "Condition": ["x", "y"]}, "more than once"),
        (["a", "b", "c"], {"sample": list("wxyz"), "tube": list("abcd")}, "Only in the sheet: 'd'"),
        (["a", "b"], {"sex": ["f", "f"], "diet": ["x", "x"]}, "needs a column called 'sample'"),
    ],
)
def test_a_refusal_names_its_cause_and_the_columns(joined, table, columns, cause):
    with pytest.raises(SampleError, match=cause) as refusal:
        joined(table, **columns, note="n")
    listed = str(refusal.value).partition("The sheet's columns are")[2]
    assert "'note'" in listed and "columns are" not in listed


def test_a_match_of_bare_numbers_is_doubted(joined):
    with pytest.warns(pn.ProteonbWarning, match="agree by chance"):
        ds = joined(RUNS, sample=[704, 703, 702, 701], group=GROUPS[::-1])
    assert by_place(ds, "group") == GROUPS


@pytest.mark.parametrize("typed", ["WT", "wt.", "wt (?)"])
def test_a_level_typed_in_two_ways_is_named(joined, typed):
    names = list("abcdef")
    with pytest.warns(pn.ProteonbWarning, match="of 'genotype' differ only"):
        joined(names, sample=names, group=list("xyxyxy"), genotype=[typed, "wt", "wt", "ko", "ko", "ko"])


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [("A1|wt\nA2|wt\nB1|ko", "has no header"), ("sample|A1|A2|B1\ngroup|wt|wt|ko", "Transpose")],
)
def test_a_sheet_of_another_shape_is_refused(read_cells, sheet, cause):
    with pytest.raises(SampleError, match=cause):
        read_cells("protein|x_A1|x_A2|x_B1\nP1|500|600|700", sheet)


def test_numbered_replicates_of_one_name_are_not_one_subject(read_cells):
    ds = read_cells("protein|a|b|c\nP1|500|600|700", "sample|replicate|file\nwt|1|a\nwt|2|b\nko|1|c")
    assert "subject" not in ds.samples and list(ds.samples["name_in_sheet"]) == ["wt", "wt", "ko"]


def test_injections_of_one_sample_are_one_subject(read_cells):
    sheet = "sample|file|injection|group\nm1|a|1|x\nm1|b|2|x\nm2|c|1|y\nm2|d|2|y"
    ds = read_cells("protein|a|b|c|d\nP1|500|600|700|800", sheet)
    assert ds.samples["subject"].to_dict() == {"a": "m1", "b": "m1", "c": "m2", "d": "m2"}


def test_numbers_and_dates_keep_their_kind_in_any_column(read_cells):
    ds = read_cells("protein|a|b\nP1|500|600", "weight|sample|date\n20.5|a|45720\n21|b|45727")
    assert ds.samples.to_dict("list") == {"weight": [20.5, 21], "date": ["2025-03-04", "2025-03-11"]}


def test_sdrf_words_for_no_value_name_no_group(read_cells):
    sdrf = (
        "source name|comment[data file]|factor value[compound]|factor value[dose]\n"
        "s0|a.raw|Not Available|not available\ns1|b.raw|none|not applicable\ns2|c.raw|drug|5 nM"
    )
    ds = read_cells("protein|a|b|c\nP1|500|600|700", sdrf)
    assert ds.groups == ("none", "drug, 5 nM", "not available")


@pytest.mark.filterwarnings("ignore:Proposed")
@pytest.mark.parametrize(
    ("groups", "pattern"),
    [
        (["2-7+", "2-7-", "GFP+", "GFP-"], "{}{}"),
        (["+dox", "-dox"], "{}_{}"),
        (["+/+", "+/-", "-/-"], "{} {}"),
        (["ko-", "ko", "ko+"], "{}_{}"),
    ],
)
def test_proposed_groups_keep_their_signs(groups, pattern):
    truth = {pattern.format(group, number): group for group in groups for number in (1, 2, 3)}
    assert pn.io.propose_samples(truth).set_index("sample")["group"].to_dict() == truth


def test_a_sheet_for_editing_is_fit_for_excel(tmp_path):
    with pytest.warns(pn.ProteonbWarning, match="Proposed"):
        pn.io.propose_samples(["5µM_1", "5µM_2", "ctrl_1", "ctrl_2"], path := tmp_path / "sheet.csv")
    assert path.read_text("utf-8").startswith("\ufeffsample,group")
    assert list(pn.io.read_samples(path)["group"]) == ["ctrl", "ctrl", "5µM", "5µM"]
    with pytest.warns(pn.ProteonbWarning, match="Excel would turn '1-2', '3-4'"):
        pn.io.propose_samples(["1-2", "3-4"], tmp_path / "dates.csv")
