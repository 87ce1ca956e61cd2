import anndata as ad
import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import ReadError, WriteError
from tests.support import AWKWARD_NAMES, ROOT, assert_same_dataset

ARCHIVE = ROOT / "tests" / "archive"


@pytest.fixture(scope="module")
def rich():
    ds = pn.datasets.simulate("intensity", n_proteins=120, n_batches=2).dataset
    return pn.Workflow(transform="boxcox", center="mean", scale="pareto", batch="combat").apply(ds)


def test_a_file_gives_back_the_same_results(rich, tmp_path):
    rich.write(tmp_path / "study.h5ad")
    loaded = pn.read(tmp_path / "study.h5ad")
    assert_same_dataset(loaded, rich)
    pd.testing.assert_frame_equal(pn.tl.differential(loaded), pn.tl.differential(rich))


def test_awkward_names_survive_everywhere(tmp_path):
    names = list(AWKWARD_NAMES)
    notes = pd.DataFrame({**dict.fromkeys(names, "x"), "empty": None, "protein": "p", "_index": 1}, names)
    sheet = pd.DataFrame({"sample": names, "group": names, "Ratio H/L": 1.5})
    ds = pn.Dataset.from_frame(
        pd.DataFrame(1.0, names, names), sheet, features=notes, cells={"rt": np.eye(8)}
    )
    ds.write(tmp_path / "odd.h5ad")
    loaded = pn.read(tmp_path / "odd.h5ad")
    assert_same_dataset(loaded, ds)
    np.testing.assert_array_equal(loaded.cells["rt"], np.eye(8))


def test_scanpy_opens_it_and_its_subset_comes_back(rich, tmp_path):
    import scanpy as sc

    rich.write(tmp_path / "study.h5ad")
    adata = getattr(sc, "io", sc).read_h5ad(tmp_path / "study.h5ad")
    np.testing.assert_array_equal(adata.X, rich.to_numpy().T)
    sc.pp.pca(adata, n_comps=2)
    with pytest.warns(pn.ProteonbWarning, match="X_pca"):
        back = pn.Dataset.from_anndata(adata[:, 10:50].copy())
    np.testing.assert_allclose(back.to_log2(), rich.select(slice(10, 50)).to_log2())


def test_a_changed_x_is_not_ignored_in_silence(rich):
    adata = rich.to_anndata()
    adata.X += 1
    with pytest.warns(pn.ProteonbWarning, match="changed outside"):
        pn.Dataset.from_anndata(adata)


def test_a_foreign_sparse_anndata_becomes_raw_values():
    from scipy import sparse

    adata = ad.AnnData(
        sparse.csr_matrix([[1e5, 0], [2e5, 3e5]]), obs=pd.DataFrame({"condition": ["x", "y"]}, ["a", "b"])
    )
    ds = pn.Dataset.from_anndata(adata)
    np.testing.assert_array_equal(ds.to_numpy(), [[1e5, 2e5], [np.nan, 3e5]])
    assert ds.groups == ("x", "y")


def test_a_newer_format_is_refused(rich):
    adata = rich.to_anndata()
    adata.uns["proteonb"]["format_version"] = 99
    with pytest.raises(ReadError, match="version 99.*Upgrade"):
        pn.Dataset.from_anndata(adata)


def test_a_write_that_fails_midway_leaves_the_old_file(rich, tmp_path, monkeypatch):
    path = tmp_path / "study.h5ad"
    rich.write(path)
    before = path.read_bytes()

    def fill_the_disk(self, target):
        target.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(ad.AnnData, "write_h5ad", fill_the_disk)
    with pytest.raises(WriteError, match="No space left"):
        rich.write(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_the_archived_dataset_of_format_1_opens_whole():
    ds = pn.read(ARCHIVE / "dataset_v1.h5ad")
    assert (ds.groups, ds.scale, ds.info) == (("treated", "control"), "scaled log2", {"source": "archive"})
    assert [step.step for step in ds.history] == [
        "load",
        "samples",
        "transform",
        "normalize",
        "center",
        "scale",
        "impute",
    ]
    assert ds.to_df("raw").loc["P1"].tolist() == [256, 512, 1024, 4096]
    assert (ds.features["gene"].tolist(), ds.samples["dose/kg"].tolist()) == (["G1", "G2", ""], [0, 0, 5, 5])
    assert int(ds.imputed.sum()) == 1 and ds.cells["rt"].values[2, 3] == 11
    # The fold change needs the stored scaling to be undone.
    normalized = ds.to_df("transformed") - ds.to_df("transformed").median()
    expected = normalized.loc["P1", ["t1", "t2"]].mean() - normalized.loc["P1", ["c1", "c2"]].mean()
    assert pn.tl.differential(ds, ("treated", "control")).loc["P1", "log2fc"] == pytest.approx(expected)


def test_the_archived_workflow_of_format_1_opens():
    expected = pn.Workflow(normalize="quantile", impute={"method": "knn", "k": 5}, min_observed=0.5, seed=7)
    assert pn.Workflow.from_yaml(ARCHIVE / "workflow_v1.yaml") == expected
