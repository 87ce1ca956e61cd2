"""Gene sets: reading, testing and drawing them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proteonb as pn
from proteonb.errors import DataError, ReadError
from tests.support import AWKWARD_NAMES

GMT = "first\tabout\tG0\tg1\tG1\tG2\t\n\nsecond\t\tG3,1.0\tUNSEEN\n"


@pytest.fixture
def table():
    p = np.r_[np.geomspace(1e-8, 1e-4, 10), np.linspace(0.1, 1, 90), np.nan]
    columns = {"gene": [f"G{n}" for n in range(101)], "log2fc": [1, -1] * 50 + [1], "p_value": p, "fdr": p}
    return pd.DataFrame(columns, [f"P{n}" for n in range(101)]).assign(contrast="B vs A", mean_log2=20.0)


def genes(*numbers):
    return [f"g{n}" for n in numbers]


@pytest.mark.parametrize(
    "content",
    [
        GMT.encode(),
        GMT.replace("\n", "\r\n").encode("utf-8-sig"),
        GMT.encode("utf-16"),
        gzip.compress(GMT.encode(), mtime=0),
    ],
    ids=["plain", "windows", "utf-16", "gzip"],
)
def test_read_gmt(tmp_path, content):
    (tmp_path / "sets.gmt").write_bytes(content)
    assert pn.tl.read_gmt(tmp_path / "sets.gmt") == {
        "first": ["G0", "g1", "G1", "G2"],
        "second": ["G3", "UNSEEN"],
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a,b,c", "Line 1"),
        (b"a\t\tx\na\t\ty", "Line 2 .* second time"),
        (b"", "no gene set"),
        (b"\x1f\x8bcut", "Could not read"),
    ],
)
def test_bad_gmt(tmp_path, content, message):
    (tmp_path / "sets.gmt").write_bytes(content)
    with pytest.raises(ReadError, match=message):
        pn.tl.read_gmt(tmp_path / "sets.gmt")


def test_over_representation_is_fishers_test_on_the_tested_proteins(table):
    sets = {"set": [*genes(0, 1, 2, 4, 50, 51, 100), "unmeasured"], "small": genes(0)}
    result = pn.tl.enrichment(table, sets)
    assert result.loc["set", ["size", "n_hits", "hits"]].tolist() == [6, 4, "G0, G1, G2, G4"]
    assert result.loc["set", "p_value"] == pytest.approx(
        stats.fisher_exact([[4, 2], [6, 88]], "greater").pvalue
    )
    assert result.loc["set", "fold_enrichment"] == pytest.approx(4 / 0.6)
    assert result.attrs["tests"][0].items() >= {"n_background": 100, "n_sets_left_out": 1}.items()
    assert pn.tl.enrichment(table, sets, direction="down").loc["set", "hits"] == "G1"


@pytest.mark.filterwarnings("ignore:The rank test assumed")
def test_ranks_without_correlation_are_mann_whitney(table):
    members = [1, 3, 5, 7, 20, 31]
    scores = (-np.log(table["p_value"]) * table["log2fc"]).dropna().to_numpy()
    expected = stats.mannwhitneyu(scores[members], np.delete(scores, members), method="asymptotic")
    row = pn.tl.enrichment(table, {"set": genes(*members)}, method="rank", correlation=0).iloc[0]
    assert (row["p_value"], row["auc"]) == pytest.approx((expected.pvalue, expected.statistic / (6 * 94)))
    assert row["direction"] == "down"


def test_a_gene_counts_once_and_groups_match_by_any_name(table):
    table.loc[["P0", "P1", "P60"], "gene"] = ["twice", "x; y", "TWICE"]
    table.loc["P60", "mean_log2"] = 25
    row = pn.tl.enrichment(table, {"set": ["twice", "x", "y"]}, min_size=1).iloc[0]
    assert (row["size"], row["hits"]) == (2, "x; y")
    assert (
        pn.tl.enrichment(table.rename(index="sp|{}|A_HUMAN".format), {"set": ["P2"]}, min_size=1)[
            "n_hits"
        ].item()
        == 1
    )


def test_what_cannot_be_tested_is_explained(table):
    with pytest.raises(DataError, match=r"such as '7157'.* by="):
        pn.tl.enrichment(table, {"set": [7157]})
    with pytest.raises(DataError, match="min_size"):
        pn.tl.enrichment(table, {"set": genes(1)})
    with pytest.raises(DataError, match="mapping"):
        pn.tl.enrichment(table, {"set": "G1"})
    with pytest.warns(pn.ProteonbWarning, match="No protein is a hit"):
        assert pn.tl.enrichment(table, {"set": genes(*range(9))}, fdr=1e-12)["p_value"].item() == 1


@pytest.mark.parametrize("method", ["ora", "rank"])
@pytest.mark.filterwarnings("ignore:The rank test assumed")
def test_the_chart_has_a_panel_per_contrast_and_keeps_names_as_text(table, method, tmp_path):
    sets = {name: genes(*range(n, n + 10, 2)) for n, name in enumerate(AWKWARD_NAMES)}
    result = pn.tl.enrichment(pd.concat([table, table.assign(contrast="C vs A")]), sets, method=method)
    assert result["contrast"].value_counts().to_dict() == {"B vs A": 8, "C vs A": 8}
    pn.pl.enrichment(result).save(tmp_path / "sets.svg")
    drawn = (tmp_path / "sets.svg").read_text()
    assert "Gene sets: C vs A" in drawn and "&lt;script&gt;" in drawn and "<script>" not in drawn
    with pytest.raises(DataError, match=r"pn\.tl\.enrichment"):
        pn.pl.enrichment(table)
