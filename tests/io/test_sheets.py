"""Sample sheets, and how they find a table's samples."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import SampleError
from tests.io.layouts import EXAMPLES

TABLE = "protein,001,002,010\nP1,100,200,400\nP2,,,900\n"
SDRF = "source name\tcomment[label]\tcomment[fraction identifier]\tcomment[data file]\tFactor Value[dose]\n"


@pytest.fixture
def read(tmp_path):
    def read(sheet, table=TABLE, **options):
        path = tmp_path / "table.txt"
        EXAMPLES[table].write(path) if table in EXAMPLES else path.write_text(table)
        if isinstance(sheet, str):
            (tmp_path / "sheet.csv").write_text(sheet)
            sheet = tmp_path / "sheet.csv"
        return pn.read(path, sheet, **options)

    return read


@pytest.mark.parametrize(
    "sheet",
    [
        "sample,group\n010,B\n001,NA\n",
        "Class;Sample ID\nB;010\nNA;001\n",
        "sample,group\n10,B\n1,NA\n",
        "sample,group\nC:\\runs\\010.raw,B\n/runs/001.mzML,NA\n",
        "sample,group\n010,B\n001,NA\n010,B\n",
        "sample,group,fraction\n010,B,1\n010,B,2\n001,NA,1\n001,NA,2\n",
        "Injection,Label\n010,B\n001,NA\n",
        ",sample,group\n0,010,B\n1,001,NA\n",
        pd.DataFrame({"sample": [10, 1], "Condition": ["B", "NA"]}),
        pd.DataFrame({"group": ["B", "NA"]}, ["010", "001"]),
    ],
    ids=range(10),
)
def test_sheets_in_many_forms_give_the_same_samples(read, sheet):
    ds = read(sheet)
    assert (ds.samples["group"].to_dict(), ds.groups) == ({"001": "NA", "010": "B"}, ("B", "NA"))
    assert ds.to_df().loc["P1"].to_dict() == {"001": 100, "010": 400}
    assert ds.history[1].details["dropped"] == ["002"]


@pytest.mark.parametrize(
    ("table", "names", "first"),
    [
        ("maxquant proteinGroups", ["LFQ intensity a", "LFQ intensity b"], 1000.5),
        ("maxquant proteinGroups", ["iBAQ a", "iBAQ b"], 400),
        ("diann matrix", ["D:\\runs\\a.raw", "/runs/b.d.dia"], 1000.5),
        ("diann report", ["E:/moved/a.raw", "b.mzML"], 1000.5),
        ("alphapept", ["a", "b"], 1000.5),
        ("mztab", ["a.mzML", "b.mzML"], 1000.5),
        ("Protein IDs\ta\tb\tIntensity\tReverse\nP1\t700\t800\t9999\t\nP2\t1\t1\t1\t+\n", ["a", "b"], 700),
        ("name,P1,P2\na,700,800\nb,900,100\n", ["a", "b"], 700),
    ],
)
def test_a_sheet_may_name_whole_headers_or_files(read, table, names, first):
    ds = read(pd.DataFrame({"sample": names, "group": ["X", "Y"]}), table)
    assert ds.samples["group"].to_dict() == {"a": "X", "b": "Y"}
    assert ds.to_df().loc["P1", "a"] == pytest.approx(first)


def test_a_file_column_gives_the_samples_the_sheets_names(read):
    ds = read("sample,file,group,age\nmouse 2,010.raw,B,1.5\nmouse 1,001.raw,A,3\n")
    assert ds.to_df().loc["P1"].to_dict() == {"mouse 1": 100, "mouse 2": 400}
    assert ds.samples["age"].tolist() == [3, 1.5]


@pytest.mark.parametrize(
    "sheet",
    [
        "sample,file,fraction,group\nx,001,1,A\nx,002,2,A\ny,010,1,B\n",
        SDRF + "x\tnone\t1\t001.raw\tA\nx\tnone\t2\t002.raw\tA\ny\tnone\t1\t010.raw\tB\n",
    ],
    ids=["sheet", "sdrf"],
)
def test_fractions_in_separate_columns_are_summed(read, sheet):
    ds = read(sheet)
    np.testing.assert_array_equal(ds.to_df()[["x", "y"]], [[300, 400], [np.nan, 900]])
    assert ds.groups == ("A", "B")
    assert "Summed 3 fractions into 2 samples" in ds.history[0].summary


def test_sdrf_names_the_channels_of_a_labelled_run(read):
    sheet = SDRF + "x\tTMT126\t1\tr.raw\tNT=low;AC=1\ny\tAC=1;NT=TMT127N\t1\tr.raw\tNT=high;AC=2\n"
    ds = read(sheet, "discoverer psms", level="psm")
    assert ds.samples["group"].to_dict() == {"x": "low", "y": "high"}
    assert ds.to_df().iloc[0].to_dict() == {"x": 1000.5, "y": 2000}


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("sample,group\n001,A\n0o2,B\n", r"(?s)Only in the sheet: '0o2'.*'002', '010'.*'0o2' → '002'"),
        ("sample,group\n001,A\n001,B\n", "lists '001' more than once, with different values of 'group'"),
        ("sample,group\n001,A\n002,\n", "no group for '002'"),
        ("sample,group\n001,A\n,B\n", "has no sample name"),
        ("sample,file,group\nx,001,A\nx,002,A\n", "Add a 'fraction' column"),
        ("group,age,sex\nA,1,f\n", "needs a column called 'sample'"),
        ("sample,group,group\n001,A,B\n", "more than one column called 'group'"),
        ("001,A\n002,A\n010,B\n", "has no header"),
    ],
)
def test_a_faulty_sheet_names_its_fault(read, sheet, message):
    with pytest.raises(SampleError, match=message):
        read(sheet)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("sample,group\n001,ctrl\n002,Ctrl\n", "differ only in letter case"),
        ("sample,genotype\n001,wt\n002,ko\n", "'genotype' was taken as the group"),
        ("sample,group,age\n001,A,30\n002,A,41\n010,B,5o\n", "not numbers, because of '5o'"),
        ("sample,group,fraction\n001,A,1\n002,A,2\n", "a test would count as replicates"),
    ],
)
def test_a_doubtful_sheet_is_warned_of_once(read, sheet, message):
    with pytest.warns(pn.ProteonbWarning, match=message) as caught:
        read(sheet)
    assert len(caught) == 1
