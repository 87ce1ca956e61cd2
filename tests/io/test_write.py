"""Writing layers and results, and reading them back."""

import csv

import anndata as ad
import numpy as np
import openpyxl
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import WriteError
from tests.support import AWKWARD_NAMES, assert_same_dataset, make

NAMES = [*AWKWARD_NAMES, "001", "NA", "-1+2", "@SUM(A1)", "'=quoted", "a,b;c\td", "1e5", "Total", "# 1"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "csv.gz", "parquet", "xlsx", "h5ad"])
def test_a_matrix_comes_back_the_same(suffix, tmp_path):
    values = np.exp2(np.random.default_rng(0).normal(20, 2, (len(NAMES), len(NAMES))))
    values[0, 1] = values[2] = values[:, 3] = np.nan
    ds = pn.Dataset.from_frame(pd.DataFrame(values, NAMES, NAMES))
    pn.write(ds, path := tmp_path / f"matrix.{suffix}")
    assert_same_dataset(pn.read(path), ds, history=False)
    np.testing.assert_array_equal(pn.read(path).to_numpy(), values)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_a_chosen_layer_keeps_its_scale(suffix, tmp_path):
    ds = pn.pp.transform(make([[2, 4], [8, 16]], scale="linear"), "log2")
    pn.write(ds, last := tmp_path / f"last.{suffix}")
    pn.write(ds, raw := tmp_path / f"raw.{suffix}", layer="raw")
    assert (pn.read(last).scale, pn.read(last).to_numpy().tolist()) == ("log2", [[1, 2], [3, 4]])
    assert (pn.read(raw).scale, pn.read(raw).to_numpy().tolist()) == ("linear", [[2, 4], [8, 16]])


@pytest.mark.parametrize(
    ("suffix", "load"),
    [
        ("csv", lambda path: pd.read_csv(path, index_col=0)),
        ("xlsx", lambda path: pd.read_excel(path, index_col=0, engine="openpyxl")),
        ("parquet", pd.read_parquet),
    ],
)
def test_pandas_reads_a_result_back_unchanged(suffix, load, tmp_path):
    result = pd.DataFrame(
        {
            "log2fc": [-1.5, np.nan],
            "p": [1e-300, 1 / 3],
            "n": [3, 0],
            "hit": [True, False],
            "gene": ["A", "B"],
        },
        pd.Index(["sp|P1|X;P2", "P3"], name="protein"),
    )
    result.attrs["model"] = object()
    pn.write(result, path := tmp_path / f"result.{suffix}")
    pd.testing.assert_frame_equal(load(path), result)


def test_no_cell_can_become_a_formula_and_ids_stay_text(tmp_path):
    risky = ["=1+1", "+1+1", "-1+1", "@A1", "\t=1", " =1", "SEPT2", "001"]
    result = pd.DataFrame({"=A1": risky, "kind": pd.Categorical(risky), "x": -1.5}, risky)
    pn.write(result, tmp_path / "x.csv")
    with (tmp_path / "x.csv").open(newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))} == {"-1.5"}
    pn.write(result, tmp_path / "x.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "x.xlsx").active.iter_rows())
    assert "f" not in {cell.data_type for row in rows for cell in row}
    assert [(row[0].value, row[0].number_format) for row in rows[1:]] == [(text, "@") for text in risky]


@pytest.mark.parametrize(
    ("obj", "name", "message"),
    [
        (pd.DataFrame({"a": [1]}), "x.doc", "End it in one of"),
        (pd.DataFrame({"a": [1]}), "x.h5ad", "Only a Dataset"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "x.parquet", "distinct column names"),
        (pd.DataFrame({"a": ["x" * 40_000]}), "x.xlsx", "Excel holds"),
        ([1, 2], "x.csv", "not list"),
    ],
)
def test_a_refused_write_leaves_the_earlier_file(obj, name, message, tmp_path):
    (path := tmp_path / name).write_text("earlier")
    with pytest.raises(WriteError, match=message):
        pn.write(obj, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("earlier", [path])


def test_h5ad_comes_back_whole_whatever_its_name(tmp_path):
    ds = pn.pp.transform(make([[100, 200], [300, 400]], "AB", "linear"), "log2")
    ds.write(path := tmp_path / "study.h5ad")
    assert_same_dataset(pn.read(path.rename(tmp_path / "study.csv")), ds)


def test_a_foreign_h5ad_offers_its_layers(tmp_path):
    values = np.array([[100.0, 0.0], [300.0, 400.0]])
    obs, var = pd.DataFrame({"Condition": ["A", "B"]}, ["a", "b"]), pd.DataFrame(index=["P1", "P2"])
    ad.AnnData(values, obs, var, layers={"doubled": 2 * values}).write_h5ad(path := tmp_path / "x.h5ad")
    assert pn.io.inspect(path).quantities == {"protein": ("X", "doubled")}
    ds = pn.read(path, quantity="doubled")
    np.testing.assert_array_equal(ds.to_numpy(), [[200, 600], [np.nan, 800]])
    assert (ds.history[0].step, ds.info["source"], ds.groups) == ("read", "x.h5ad", ("A", "B"))
