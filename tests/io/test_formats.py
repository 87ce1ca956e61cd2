"""Every layout, on small files of our own and on real ones."""

import json

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import ReadError
from proteonb.io._detect import detect
from proteonb.io._programs import LAYOUTS
from proteonb.io._text.source import Source
from tests.io.layouts import EXAMPLES, INTENSITIES
from tests.io.site_layouts import SITE_EXAMPLES
from tests.support import ROOT, SHARED_DATA, study

MANIFEST = SHARED_DATA / "formats" / "manifest.json"
ENTRIES = json.loads(MANIFEST.read_text()) if MANIFEST.exists() else [{"path": "absent"}]
quietly = pytest.mark.filterwarnings("ignore::proteonb.ProteonbWarning")


@pytest.fixture
def example(tmp_path):
    return lambda name: EXAMPLES[name].write(tmp_path / "results.txt")


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_layout_is_detected_and_gives_the_same_proteins(name, example):
    path, expected = example(name), EXAMPLES[name]
    ds = pn.read(path)
    assert (ds.info["format"], ds.info["source"]) == (expected.format, "results.txt")
    assert (tuple(ds.samples.index), list(ds.features.index)) == (expected.samples, ["P1", "P2"])
    np.testing.assert_allclose(ds.to_numpy(), expected.values)
    assert (ds.history[0].step, ds.history[0].method) == ("read", expected.format)
    found = pn.io.inspect(path)
    assert found.format == expected.format
    assert {"protein", expected.below or "protein"} <= set(found.levels)


@pytest.mark.parametrize("name", [name for name, example in EXAMPLES.items() if example.below])
def test_rows_below_protein_level_have_standard_names_and_units(name, example):
    ds = pn.read(example(name), level=EXAMPLES[name].below)
    first = ds.features.iloc[0]
    assert (ds.level, first["protein"], first["sequence"]) == (EXAMPLES[name].below, "P1", "AAMK")
    text = EXAMPLES[name].text
    stated = {"charge": (2, "harge" in text), "mz": (210.6, "210.6" in text), "rt": (600, "etention" in text)}
    for column, (value, in_file) in stated.items():
        if in_file or column in first:
            assert first[column] == pytest.approx(value), column


def test_every_declared_layout_has_an_example_and_a_line_in_the_docs(tmp_path):
    examples = (*EXAMPLES.values(), *SITE_EXAMPLES.values())
    matches = [detect(Source(each.write(tmp_path / "x.txt")))[0] for each in examples]
    read = {id(match.layout) for found in matches for match in found.values()}
    assert [(layout.format, layout.file) for layout in LAYOUTS if id(layout) not in read] == []
    docs = (ROOT / "docs" / "reading.md").read_text(encoding="utf-8").splitlines()
    for row in pn.io.formats().itertuples():
        (line,) = [line for line in docs if line.startswith(f"| `{row.format}` |")]
        verified, unverified = line.split(" | ")[2:4]
        assert row.file in (verified if row.verified else unverified), row


@pytest.mark.parametrize(
    ("quantity", "values", "scale"),
    [
        ("LFQ", INTENSITIES, "linear"),
        ("intensity", [[4000, 5000], [700, np.nan]], "linear"),
        ("ibaq", [[400, 500], [70, np.nan]], "linear"),
        ("spectral counts", [[10, 20], [3, 0]], "counts"),
    ],
)
def test_quantity_chooses_among_what_the_file_offers(example, quantity, values, scale):
    ds = pn.read(example("maxquant proteinGroups"), quantity=quantity)
    np.testing.assert_array_equal(ds.to_numpy(), values)
    assert ds.scale == scale


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantity": "reporter"}, "'LFQ intensity', 'Intensity', 'iBAQ', 'MS/MS count'"),
        ({"level": "ion"}, "cannot be read at level='ion'. It offers 'protein'"),
        ({"format": "sage"}, "not in the format 'sage'"),
        ({"format": "maxqant"}, "Did you mean 'maxquant'"),
        ({"q_value": 5}, "between 0 and 1"),
        ({"columns": {"protein": "Protein ID s", "values": ["iBAQ x"]}}, "'iBAQ x'. Did you mean"),
    ],
)
def test_a_wrong_option_lists_the_right_ones(example, options, message):
    with pytest.raises(ReadError, match=message):
        pn.read(example("maxquant proteinGroups"), **options)


def test_flagged_rows_are_counted_or_kept_and_marked(example):
    path = example("maxquant proteinGroups")
    step = pn.read(path).history[0]
    assert step.details["flagged"] == {"decoy": 1, "contaminant": 1, "only_by_site": 1}
    assert "Dropped 3 flagged rows" in step.summary
    assert "1 zero as missing" in step.summary
    features = pn.read(path, keep_flagged=True).features
    assert list(features.index[features["flagged"]]) == ["REV__P3", "CON__P4", "P5"]
    assert list(features.index[features["decoy"]]) == ["REV__P3"]
    assert features.loc["P1", "gene"] == "G1"


def test_q_values_are_respected_in_text_and_in_single_precision_parquet(example, tmp_path):
    path = example("diann report")
    assert pn.read(path).history[0].details["dropped"] == {
        "with Q.Value above 0.01": 1,
        "with PG.Q.Value above 0.01": 1,
    }
    assert pn.read(path, q_value=0.05).to_df().loc["P2", "b"] == 999
    assert list(pn.read(path, q_value=None).features.index) == ["P1", "P2", "P3"]
    report = pd.read_csv(path, sep="\t").astype({"Q.Value": "float32", "Run": "category"})
    report.to_parquet(tmp_path / "report.dat")
    np.testing.assert_array_equal(pn.read(tmp_path / "report.dat").to_numpy(), INTENSITIES)


def test_a_long_report_reads_alike_in_any_size_of_batch(example, monkeypatch):
    path = example("diann report")
    whole = pn.read(path, level="ion")
    monkeypatch.setattr(Source, "chunks", lambda self, first=0: (bytes([b]) for b in path.read_bytes()))
    pieces = pn.read(path, level="ion")
    pd.testing.assert_frame_equal(pieces.to_df(), whole.to_df())
    pd.testing.assert_frame_equal(pieces.features, whole.features)
    np.testing.assert_array_equal(pieces.cells["rt"], [[600, 600], [1800, np.nan], [1200, np.nan]])
    assert pieces.history == whole.history


def test_columns_that_were_not_computed_give_way_with_a_warning(tmp_path):
    (path := tmp_path / "x.txt").write_text("Protein IDs\tLFQ intensity a\tIntensity a\nP1\t0\t500\n")
    with pytest.warns(pn.ProteonbWarning, match="no LFQ intensity values, so Intensity was read"):
        assert pn.read(path).to_numpy().tolist() == [[500]]
    with pytest.raises(ReadError, match="holds no LFQ intensity value"):
        pn.read(path, quantity="LFQ")


def test_a_programs_table_without_quantities_is_not_taken_for_a_matrix(tmp_path):
    (path := tmp_path / "psm.tsv").write_text("Spectrum\tPeptide\tRetention\tProtein\nr.1\tAK\t600.5\tP1\n")
    with pytest.raises(ReadError, match=r"FragPipe's psm\.tsv, but has none of the quantities"):
        pn.read(path)


@pytest.mark.parametrize("name", ["progenesis", "msstats", "spectronaut report", *list(EXAMPLES)[3:5]])
def test_groups_that_a_file_states_are_used_without_a_sheet(name, example):
    assert pn.read(example(name)).samples["group"].to_dict() == {"a": "X", "b": "Y"}


def test_named_columns_of_a_long_table(tmp_path):
    (path := tmp_path / "x.csv").write_text("Acc,Pep,Inj,Signal\nP1,AK,1,100\nP1,CK,1,300\nP1,AK,2,200\n")
    columns = {"protein": "Acc", "sample": "Inj", "value": "Signal"}
    with pytest.raises(ReadError, match="several different values for 'P1' in '1'"):
        pn.read(path, columns=columns)
    ions = pn.read(path, columns={**columns, "sequence": "Pep"}, level="ion")
    np.testing.assert_array_equal(ions.to_df().loc[["AK", "CK"], ["1", "2"]], [[100, 200], [300, np.nan]])


def test_named_channels_and_the_unit_of_time(tmp_path):
    (path := tmp_path / "x.csv").write_text("protein,peptide,RT,light,heavy,note\nP1,AK,30,100,400,ok\n")
    with pytest.raises(ReadError, match="its channels cannot be told"):
        pn.read(path, level="psm")
    with pytest.warns(pn.ProteonbWarning, match="taken as minutes"):
        assert (
            pn.read(path, level="psm", columns={"values": ["light", "heavy"]}).features["rt"].item() == 1800
        )
    ds = pn.read(path, level="psm", columns={"values": ["light", "heavy"], "rt": "RT"})
    assert (ds.features["rt"].item(), ds.features["note"].item(), ds.shape) == (30, "ok", (1, 2))


def test_files_of_one_sample_each_are_merged_and_named_by_their_folders(tmp_path):
    paths = []
    for folder in ("ctrl", "drug"):
        (tmp_path / folder).mkdir()
        paths.append(EXAMPLES["dtaselect"].write(tmp_path / folder / "DTASelect-filter.txt"))
    paths[1].write_text(paths[1].read_text().replace("P2\t1\t3", "P3\t1\t7"))
    ds = pn.read(paths, pd.DataFrame({"sample": [str(paths[1]), "ctrl"], "group": ["B", "A"]}))
    expected = pd.DataFrame({"ctrl": [10, 3, np.nan], "drug": [10, np.nan, 7]}, ["P1", "P2", "P3"])
    np.testing.assert_array_equal(ds.to_df().loc[expected.index, expected.columns], expected)
    assert (ds.scale, ds.groups, ds.features.loc["P1", "members"]) == ("counts", ("B", "A"), "P1;P9")


def test_files_that_do_not_belong_together_are_refused(tmp_path):
    first, twin, other = (
        EXAMPLES[name].write(tmp_path / f"{at}.txt")
        for at, name in enumerate(["matrix", "matrix", "alphadia"])
    )
    with pytest.raises(ReadError, match="More than one of the files has the sample 'a', 'b'"):
        pn.read([first, twin])
    with pytest.raises(ReadError, match="Only files of one format"):
        pn.read([first, other])


def test_a_channel_of_two_plexes_is_two_samples(tmp_path):
    paths = [EXAMPLES["maxquant msms"].write(tmp_path / f"{plex}.txt") for plex in "XY"]
    proteins = pn.read(paths).to_df()
    assert proteins.loc["P1"].round(1).to_dict() == {"X 0": 1000.5, "X 1": 2000, "Y 0": 1000.5, "Y 1": 2000}
    spectra = pn.read(paths, level="psm")
    assert list(spectra.features["experiment"]) == list("XXYY")
    with pytest.warns(pn.ProteonbWarning, match="2 experiments were pooled"):
        pn.pp.rollup(spectra, "sum")


def test_peakviews_workbook_gives_each_level_from_its_own_worksheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "swath.xlsx") as book:
        for title, name in (("Area - ions", "peakview ions"), ("Area - proteins", "peakview proteins")):
            table = pd.read_csv(EXAMPLES[name].write(tmp_path / "x.txt"), sep="\t")
            table.to_excel(book, sheet_name=title, index=False)
    assert pn.read(path).history[0].details["n_flagged"] == 1
    assert list(pn.read(path, level="ion").features.index) == ["AAM[Oxi]K/2", "CCK/2"]


@quietly
@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["path"])
def test_real_files_match_the_manifest(entry, shared):
    path = shared / "formats" / entry["path"]
    if entry["software"] == "sdrf":
        sheet = pn.io.read_samples(path)
        assert (list(sheet["sample"]), sheet["group"].nunique()) == (entry["samples"], 9)
        return
    # The manifest counts before any filtering.
    ds = pn.read(path, keep_flagged=True, q_value=None)
    names, details = list(ds.samples.index), ds.history[0].details
    assert ds.info["format"] == entry["software"]
    assert [sample or names[0] for sample in entry["samples"]] == names
    assert (details["n_rows"], details["n_flagged"]) == (entry["n_rows"], entry["n_flagged"])
    assert ds.features.index.str.replace(r" \(2\)$", "", regex=True).nunique() == entry["n_proteins"]
    for protein, sample, value in entry["spot_cells"]:
        assert ds.to_df().loc[protein, sample or names[0]] == pytest.approx(value, rel=1e-12)
    assert list(pn.read(path).samples.index) == names


@pytest.mark.parametrize(
    ("file", "level", "shape", "annotations"),
    [
        ("ions/CPTAC_Progenesis_label_free_mzq.mzTab", "ion", (3429, 12), "modified_sequence charge mz rt"),
        ("ions/Fragpipe_combined_ion.tsv", "ion", (2687, 6), "modified_sequence charge mz rt"),
        ("isobaric/F063721.dat-mztab.txt", "psm", (1528, 6), "sequence"),
        ("isobaric/ibspiked_set1.tsv.gz", "psm", (14991, 4), "sequence charge rt specificity"),
        ("silac/colims_evidence.txt", "psm", (1550, 2), "modified_sequence charge mz rt run ratio_h_l"),
    ],
)
def test_real_files_below_protein_level(shared, file, level, shape, annotations):
    ds = pn.read(shared / file, level=level)
    assert ds.shape == shape
    assert {"protein", *annotations.split()} <= set(ds.features)
    assert "rt" not in ds.features or 600 < ds.features["rt"].median() < 9000


@pytest.mark.parametrize("name", ["ramus_counts", "khan_lens_tmt", "bader_csf"])
def test_real_studies_read_as_pandas_reads_them(shared, name):
    folder, (expected, _) = shared / "studies" / name, study(name)
    ds = pn.read(folder / "intensities.csv", folder / "samples.csv")
    pd.testing.assert_frame_equal(ds.to_df(), expected.to_df())
    pd.testing.assert_frame_equal(ds.samples, expected.samples)
    assert ds.scale == expected.scale
