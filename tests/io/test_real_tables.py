"""Real site tables, ratios, plexes and sheets, against their manifest."""

import json

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from tests.support import SHARED_DATA

MANIFEST = SHARED_DATA / "more-formats" / "manifest.json"
ENTRIES = json.loads(MANIFEST.read_text()) if MANIFEST.exists() else [{"path": "absent", "kind": "table"}]
TO_LOG2 = {"ratio": np.log2, "log10_ratio": lambda value: value * np.log2(10)}
pytestmark = pytest.mark.filterwarnings("ignore::proteonb.ProteonbWarning")


def of_kind(kind):
    entries = [entry for entry in ENTRIES if entry["kind"] == kind]
    return pytest.mark.parametrize("entry", entries, ids=lambda entry: entry["path"])


def assert_design(entry, samples):
    for key, column in (("groups", "group"), ("subjects", "subject"), ("plexes", "plex")):
        if entry.get(key):
            sizes = [each if isinstance(each, int) else len(each) for each in entry[key].values()]
            assert sorted(samples[column].value_counts()) == sorted(sizes), key
    if entry.get("groups", ...) is None:
        assert "group" not in samples


@of_kind("table")
def test_tables(entry, shared):
    ds = pn.read(shared / "more-formats" / entry["path"])
    details, is_ratio = ds.history[0].details, "ratio" in entry["scale"]
    assert ds.level == ("site" if entry["level"] == "site" else "protein")
    assert (ds.scale, ds.info.get("kind") == "ratios") == ("log2" if is_ratio else entry["scale"], is_ratio)
    assert (ds.shape[1], ds.info.get("empty_channels")) == (entry["n_samples"], entry.get("empty_channels"))
    assert details["n_flagged"] == entry.get("n_flagged", details["n_flagged"])
    assert len(ds.samples.columns) >= entry.get("n_sample_annotations", 0)
    assert_design(entry, ds.samples)
    if entry["path"].startswith(("maxquant/evidence", "msstats")):
        return  # Their spot cells are single spectra and fragments.
    assert list(ds.sample_names[:6]) == entry["samples"]
    assert entry["n_features"][0] <= ds.shape[0] <= entry["n_features"][1]
    values = ds.to_df()
    for row, sample, value in entry["spot_cells"]:
        (found,) = [name for name in (row, f"{row}_M2", f"{row}_M3") if name in values.index]
        assert values.loc[found, sample] == pytest.approx(TO_LOG2.get(entry["scale"], float)(value), rel=1e-9)


@of_kind("sheet")
def test_sheets(entry, shared):
    sheet = pn.io.read_samples(shared / "more-formats" / entry["path"])
    assert sheet["sample"].nunique() == entry["n_samples"]
    assert_design(entry, sheet)


@pytest.mark.parametrize("table", ["evidence_tmt_15_plexes.txt", "proteinGroups_tmt_15_plexes.txt"])
def test_msstatstmt_annotation_finds_maxquants_channels(shared, table):
    folder = shared / "more-formats"
    alone = pn.read(folder / "maxquant" / table).to_df()
    ds = pn.read(folder / "maxquant" / table, folder / "sheets" / "msstatstmt_annotation.txt")
    name = "161117_SILAC_HeLa_UPS1_TMT10_Mixture3_02 channel.5"
    np.testing.assert_allclose(ds.to_df()[name], alone["M3R2 5" if "evidence" in table else "5 M3R2"])
    assert (ds.shape[1], ds.samples["plex"].nunique(), ds.samples.loc[name, "subject"]) == (
        150,
        15,
        "8.X129_N",
    )


def test_fragpipes_manifest_fits_its_site_table(shared):
    folder = shared / "more-formats"
    ds = pn.read(
        folder / "fragpipe/combined_site_STY_79.9663.tsv", folder / "sheets/fragpipe-files.fp-manifest"
    )
    assert pn.io.propose_samples(ds)["group"].value_counts().to_dict() == {"37C": 5, "42C": 5}


def test_openswath_table_saved_by_write_table(shared, tmp_path):
    path = shared / "formats" / "openswath" / "openswath_input.csv"
    pd.read_csv(path).rename(str).to_csv(tmp_path / "x", sep=" ", quoting=2, index_label=False, na_rep="NA")
    pd.testing.assert_frame_equal(pn.read(tmp_path / "x").to_df(), pn.read(path).to_df())
