"""Tiers, labels, colours and export: what makes a chart fit for a paper."""

import itertools
import json
import re
import struct

import numpy as np
import pandas as pd
import pytest
import vl_convert

import proteonb as pn
from proteonb.errors import DataError
from proteonb.pl._export import rendered
from proteonb.pl._names import column_label, protein_labels, short_names
from tests.support import drawn, make


@pytest.fixture(scope="module")
def study():
    return pn.datasets.simulate(n_proteins=400, groups=["A", "B", "C"], replicates=3).dataset


@pytest.fixture
def table():
    rows = [
        ("Adnp", 4.0, 3.0, 5.0, 1e-8, 1e-6, 1e-4, ""),
        ("Chd4;Chd5", -1.0, -1.5, -0.5, 1e-3, 0.01, 0.2, ""),
        ("Cbx1", 2.0, 1.6, np.inf, 1e-3, 0.01, 0.01, "bait"),
        ("Actb", 0.1, -0.5, 0.7, 0.8, 0.9, 1.0, ""),
    ]
    columns = ["gene", "log2fc", "ci_low", "ci_high", "p_value", "fdr", "strict_fdr", "only_in"]
    return pd.DataFrame(rows, ["P1", "P2;Q2", "P3", "P4"], columns).assign(contrast="bait vs IgG")


def test_both_tiers_show_and_one_group_stands_apart_with_its_bound(table):
    chart = pn.pl.volcano(table)
    points = chart.data.set_index("protein").loc[table.index]
    assert points["tier"].tolist() == ["strict", "ordinary", "strict", "none"]
    assert points.loc["P3", "x"] > 4 and points.loc["P3", "log2fc"] == 2
    assert points.loc["P3", "note"] == "only in bait; at least 3-fold higher"
    svg = drawn(chart)
    assert all(f">{text}<" in svg for text in ("only in bait", "higher, strict", "lower, ordinary"))


@pytest.mark.parametrize("draw", [pn.pl.volcano, pn.pl.ma])
def test_the_strict_tier_alone_can_be_the_hits(table, draw):
    table = table.assign(mean_log2=20.0)
    chart = draw(table, strict=True)
    calls = chart.data.set_index("protein").loc[table.index, "call"]
    assert calls.tolist() == ["higher", "not significant", "higher", "not significant"]
    svg = drawn(chart)
    assert "2 higher and 0 lower at 5% strict FDR." in svg and "ordinary" not in svg and "Chd4<" not in svg
    assert "2 higher and 1 lower at 5% FDR." in drawn(draw(table.drop(columns="strict_fdr"), strict=True))


@pytest.mark.parametrize("strict", [False, True])
def test_an_f_test_has_one_tier(table, strict):
    svg = drawn(pn.pl.volcano(table.assign(contrast="overall", strict_fdr=table["fdr"]), strict=strict))
    assert "3 changed at 5% FDR." in svg and "strict" not in svg.lower()


def test_an_f_test_has_no_direction_and_a_slope_is_no_fold_change(study):
    ds = pn.Workflow().apply(study.with_samples(study.samples.assign(dose=np.arange(9.0) * 2.3 % 4)))
    overall = pn.pl.volcano(pn.tl.differential(ds, "overall"))
    assert set(overall.data["call"]) == {"changed", "not significant"} and overall.data["x"].min() >= 0
    assert "per unit of dose" in drawn(
        pn.pl.volcano(pn.tl.differential(ds, design="~ group + dose", term="dose"))
    )


def test_labels_are_found_by_id_accession_or_gene(table):
    points = pn.pl.volcano(table, label=["ACTB", "Q2"], labels=0).data
    assert set(points.loc[points["labelled"], "name"]) == {"Actb", "Chd4"}
    with pytest.raises(DataError, match=r"'Adnpp'.*Did you mean 'Adnp'"):
        pn.pl.volcano(table, label="Adnpp")


@pytest.mark.parametrize("size", [{}, {"width": 220, "height": 200}])
def test_the_drawn_labels_of_crowded_points_do_not_overlap(study, size):
    table = pn.Workflow().differential(study, ("B", "A")).dropna(subset="p_value")
    table["gene"] = [f"GENE{row:03}" for row in range(len(table))]
    crowded = table["p_value"].nlargest(15).index
    svg = rendered(pn.pl.volcano(table, label=crowded, labels=0), "svg", **size).decode()
    places = re.findall(r'translate\(([-\d.]+),([-\d.]+)\)"[^>]*>GENE\d+<', svg)
    assert len(places) == 15
    for one, other in itertools.combinations(np.array(places, dtype=float), 2):
        assert (np.abs(one - other) >= [50, 11]).any()  # "GENE001" is 50 by 11 pixels in Helvetica.


def test_a_group_keeps_its_colour_after_another_is_left_out(study):
    def colours(ds):
        scale = pn.pl.counts(ds).to_dict()["encoding"]["color"]["scale"]
        return dict(zip(scale["domain"], scale["range"], strict=True))

    fewer = pn.Workflow().apply(study.select(groups=["B", "C"])).select(groups="C")
    assert colours(fewer) == {"C": colours(study)["C"]}


def test_export_has_the_size_resolution_and_title_asked_for(table, tmp_path):
    chart = pn.pl.volcano(table)

    def pixels(**options):
        return np.array(
            struct.unpack(">II", pn.pl.save(chart, tmp_path / "v.png", **options).read_bytes()[16:24])
        )

    small = pixels(width=400, height=300, ppi=72, title="")
    np.testing.assert_allclose(pixels(width=500, height=350, ppi=72, title="") - small, [100, 50], atol=2)
    np.testing.assert_allclose(pixels(width=400, height=300, ppi=144, title=""), 2 * small, atol=2)
    svg = pn.pl.save(chart, tmp_path / "v.svg", title="Figure <1>").read_text(encoding="utf-8")
    assert "Figure &lt;1&gt;" in svg and ">Adnp<" in svg and "Volcano" not in svg
    assert pn.pl.save(chart, tmp_path / "v.pdf").read_bytes().startswith(b"%PDF")
    assert chart.title.text == "Volcano: bait vs IgG"
    for wrong in ({"width": 0}, {"ppi": -1}):
        with pytest.raises(pn.ProteonbError, match=next(iter(wrong))):
            pn.pl.save(chart, tmp_path / "v.png", **wrong)


def test_cvs_use_linear_measured_values():
    ds = make(
        [[90, 100, 110, 10, np.nan, 30], [np.nan, 50, np.nan, np.nan, 50, np.nan]], "AAABBB", scale="linear"
    )
    imputed = pn.pp.impute(pn.pp.transform(ds, "log2"), "zero")
    np.testing.assert_allclose(pn.pl.cvs(imputed, layer="imputed").data["median"], [10, 100 / np.sqrt(2)])


def test_profiles_name_the_samples_and_join_only_real_pairs():
    ds = make([[1, 2, 3, 4, 5, 6]], "AAABBB", donor=["x", "y", None, "y", "x", None])
    chart = pn.pl.profiles(ds, "P0", pair_by="donor")
    assert sorted(chart.data.groupby("pair")["sample"].agg(" ".join)) == ["s0 s4", "s1 s3", "s2", "s5"]
    assert ">s4<" in drawn(chart)


def test_a_fasta_name_is_labelled_by_its_entry_name():
    ids = pd.Index(
        ["sp|P19367|HXK1_HUMAN;sp|P52789|HXK2_HUMAN", "tr|A0A024|A0A024_HUMAN", "gi|42|x", "sp|P1|"]
    )
    labels = protein_labels(ids, pd.DataFrame(index=ids))
    assert list(labels) == ["HXK1_HUMAN", "A0A024_HUMAN", "gi|42|x", "sp|P1|"]


def test_sites_are_named_by_gene_and_position():
    sites = pd.DataFrame(
        {"protein": "P1", "gene": ["Akt1", "Akt1", None], "residue": "S", "position": [473, 9, 3]},
        list("abc"),
    )
    assert list(protein_labels(sites.index, sites)) == ["Akt1 S473", "Akt1 S9", "c"]
    frame = pd.DataFrame(np.arange(9.0).reshape(3, 3) ** 2, sites.index, list("xyz"))
    svg = drawn(
        pn.pl.heatmap(pn.Dataset.from_frame(frame, scale="log2", level="site", features=sites), list("abc"))
    )
    assert ">Akt1 S473<" in svg and "3 sites" in svg


def test_every_one_of_200_samples_is_drawn():
    ds = pn.datasets.simulate(n_proteins=60, replicates=100, n_batches=4).dataset
    chart = pn.pl.correlation(ds)
    assert len(chart.data) == 200 * 199
    assert "batch: batch4" in json.dumps(chart.vconcat[0].to_dict())
    assert "200 samples" in vl_convert.vegalite_to_svg(pn.pl.distributions(ds, layers="raw").to_dict())


def test_names_for_people():
    assert short_names(["20240101QEXHFliver10", "20240101QEXHFliver11"]) == ["…10", "…11"]
    assert column_label("n_observed_Adnp") == "Measured in Adnp"


@pytest.mark.parametrize(("size", "sides"), [("one column", [85]), ((180, 70), [180, 70])])
def test_a_whole_figure_has_its_size_and_its_font(tmp_path, size, sides):
    ds = pn.datasets.simulate(n_proteins=200, groups=["A", "B", "C"][: len(sides) + 1]).dataset
    chart = pn.pl.volcano(pn.Workflow().differential(ds, [(group, "A") for group in ds.groups[1:]]))
    svg = pn.pl.save(chart, tmp_path / "v.svg", size=size, legend="none").read_text(encoding="utf-8")
    stated = re.search(r'width="([\d.]+)mm" height="([\d.]+)mm" viewBox="0 0 ([\d.]+)', svg)
    width, height, units = map(float, stated.groups())
    assert [width, height][: len(sides)] == pytest.approx(sides) and "not significant" not in svg
    assert 'font-size="11px"' in svg and 11 * width / units * 72 / 25.4 == pytest.approx(7, abs=0.01)
    assert pn.pl.save(chart, tmp_path / "v.pdf", size=size).read_bytes().startswith(b"%PDF")
    with pytest.raises(pn.ProteonbError, match="do not fit"):
        pn.pl.save(chart, tmp_path / "v.png", size=30, font_size=20)
