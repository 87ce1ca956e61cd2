import json
import pickle

import altair as alt
import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import DataError
from proteonb.pl._chart import MIME_TYPE, themed
from proteonb.pl._parts import box_statistics, thin
from proteonb.pl._sets import _ELLIPSES, _region_centres
from tests.support import awkward_dataset, drawn, make

OF_DATASET = [
    "distributions",
    "densities",
    "imputation",
    "missing_map",
    "counts",
    "cvs",
    "correlation",
    "pca",
    "sample_ma",
]


@pytest.fixture(scope="module")
def ds():
    return pn.Workflow().apply(awkward_dataset())


@pytest.fixture(scope="module")
def table(ds):
    return pn.tl.differential(ds)


@pytest.mark.parametrize("name", OF_DATASET)
def test_dataset_charts_draw_with_awkward_names_and_without_a_sheet(ds, name):
    assert "<script>" not in drawn(getattr(pn.pl, name)(ds))
    drawn(getattr(pn.pl, name)(pn.Dataset.from_frame(ds.to_df("raw"))))


@pytest.mark.parametrize("name", ["volcano", "ma", "p_values"])
def test_result_charts_draw_with_and_without_hits(table, name):
    chart = getattr(pn.pl, name)
    assert "&lt;script&gt;" in drawn(chart(table))
    drawn(chart(table.assign(fdr=1.0)))
    assert len(chart(pd.concat([table, table.assign(contrast="other")])).concat) == 2


def test_protein_charts_draw(ds, table):
    drawn(pn.pl.profiles(ds, ds.features.index[:8]))
    drawn(pn.pl.heatmap(ds, ds.features.index[:20]))
    assert (pn.pl.profiles(ds, ds.features.index[:12]).data["kind"] == "imputed").sum() == ds.imputed[
        :12
    ].sum()


def test_the_volcano_shows_the_tables_numbers(table):
    points = pn.pl.volcano(table).data.set_index("protein").loc[table.index]
    measured = table["only_in"] == ""
    np.testing.assert_allclose(points["x"][measured], table["log2fc"][measured], atol=1e-4)
    np.testing.assert_allclose(points["y"], -np.log10(table["p_value"]), atol=1e-4)
    expected = np.where(
        table["fdr"] >= 0.05, "not significant", np.where(table["log2fc"] > 0, "higher", "lower")
    )
    assert points["call"].tolist() == expected.tolist() and len(set(expected)) == 3


def test_a_large_volcano_is_thinned_keeps_every_hit_and_says_so():
    table = pn.Workflow().differential(pn.datasets.simulate(n_proteins=30_000).dataset)
    chart = pn.pl.volcano(table)
    assert set(pn.tl.hits(table).index) <= set(chart.data["protein"])
    assert 5000 < len(chart.data) < 10_000 and "thinned" in " ".join(chart.title.subtitle)
    # Past Altair's limit of 5,000 rows, alone and combined.
    for shown in (chart, chart | chart, chart.properties(width=200)):
        json.dumps(shown._repr_mimebundle_()["application/vnd.vegalite.v5+json"], allow_nan=False)


def test_thinning_spares_the_outskirts():
    x, y = np.random.default_rng(0).normal(size=(2, 50_000))
    kept = thin(x, y)
    assert kept.sum() <= 5000 and kept[np.hypot(x, y) > 4].all()


def test_axis_titles_state_the_scale(ds):
    svg = drawn(pn.pl.distributions(pn.pp.normalize(ds, "median", scale="auto")))
    assert all(f"Intensity ({scale})" in svg for scale in ("linear", "log2", "scaled log2"))


def test_boxes_and_correlations_equal_pandas(ds):
    frame = ds.to_df("normalized")
    np.testing.assert_allclose(
        box_statistics(frame.to_numpy()).iloc[:, :5], frame.quantile([0.025, 0.25, 0.5, 0.75, 0.975]).T
    )
    shown = pn.pl.correlation(ds).data.set_index(["sample", "other"])["r"]
    np.testing.assert_allclose(shown, frame.corr().stack().loc[shown.index], atol=1e-4)


def test_the_missing_map_marks_exactly_the_gaps():
    cells = pn.pl.missing_map(make([[1, np.nan], [5, 6]])).data
    assert cells.loc[cells["value"].isna(), ["protein", "sample", "row"]].to_numpy().tolist() == [
        ["P0", "s1", 1]
    ]


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF"), ("html", b"<!DOCTYPE")]
)
def test_charts_save(table, tmp_path, suffix, start):
    pickle.loads(pickle.dumps(pn.pl.volcano(table))).save(tmp_path / f"chart.{suffix}")
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


@pytest.mark.parametrize("size", _ELLIPSES)
def test_a_venn_diagram_has_every_region_with_its_count(size):
    assert sorted(_region_centres(_ELLIPSES[size])) == list(range(1, 2**size))
    # Region n holds n members.
    sets = {
        f"s{bit}": [f"{n}.{m}" for n in range(2**size) if n >> bit & 1 for m in range(n)]
        for bit in range(size)
    }
    assert pn.pl.venn(sets).layer[1].data["count"].tolist() == list(range(1, 2**size))
    drawn(pn.pl.venn(sets) | pn.pl.upset(sets))


def test_wrong_arguments_are_explained(ds, table):
    with pytest.raises(DataError, match="Expected the table"):
        pn.pl.volcano(ds)
    with pytest.raises(DataError, match="Expected a Dataset"):
        pn.pl.pca(table)
    with pytest.raises(DataError, match="upset"):
        pn.pl.venn(dict.fromkeys("abcdef", ()))


def test_long_sample_names_are_labelled_by_what_tells_them_apart(tmp_path):
    names = [f"LFQ_Orbitrap_Condition_{group}_'Alpha\\_0{number}" for group in "AB" for number in (1, 2)]
    pn.pl.counts(pn.Dataset.from_frame(pd.DataFrame(np.full((3, 4), 1e5), list("abc"), names))).save(
        tmp_path / "counts.svg"
    )
    drawing = (tmp_path / "counts.svg").read_text(encoding="utf-8")
    assert all(f">{label}</text>" in drawing for label in ("A…01", "A…02", "B…01", "B…02"))


def test_missing_text_reaches_jupyter_as_null():
    frame = pd.DataFrame({"x": [1.0, 2.0], "name": pd.Series(["a", None], dtype=object)})
    shown = themed(alt.Chart(frame).mark_point().encode(x="x:Q", tooltip="name:N"))._repr_mimebundle_()
    assert list(shown[MIME_TYPE]["datasets"].values()) == [[{"x": 1, "name": "a"}, {"x": 2, "name": None}]]


def test_an_exported_notebook_shows_a_small_picture_of_each_chart(table, monkeypatch):
    import nbformat
    from nbconvert import HTMLExporter

    chart = pn.pl.volcano(table)
    shown = chart._repr_mimebundle_()
    # JupyterLab would show HTML in place of the live chart.
    assert set(shown) == {MIME_TYPE, "image/png", "text/plain"} and len(shown["image/png"]) < 150_000
    cell = nbformat.v4.new_code_cell("chart", outputs=[nbformat.v4.new_output("display_data", shown)])
    page, _ = HTMLExporter(template_name="basic").from_notebook_node(nbformat.v4.new_notebook(cells=[cell]))
    assert "data:image/png;base64,iVBOR" in page
    assert "image/png" not in chart._repr_mimebundle_(exclude=["image/png"])
    monkeypatch.setenv("PROTEONB_CHART_IMAGES", "0")
    assert "image/png" not in chart._repr_mimebundle_()
