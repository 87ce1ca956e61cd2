import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proteonb as pn
from proteonb.errors import DataError
from proteonb.tl._leading_sets import leads
from tests.annotations.made_up import ACCESSIONS, GENES, members_of, site_study, study
from tests.docs.pages import blocks
from tests.support import AWKWARD_NAMES, drawn


def test_the_sets_are_those_of_the_rank_test_and_no_other_number_changes(mouse):
    result, plain = pn.analyze(study(), annotations=mouse), pn.analyze(study())
    pd.testing.assert_frame_equal(result.table.drop(columns=["gene", "description"]), plain.table)
    for _, sets in result.sets.groupby("collection"):
        expected = plain.enrichment({name: members_of(mouse)[name] for name in sets["name"]}, min_size=3)
        np.testing.assert_allclose(sets[["p_value", "fdr"]], expected.loc[sets["name"], ["p_value", "fdr"]])
        assert list(sets["members"]) == list(expected.loc[sets["name"], "members"])


def test_overlapping_sets_follow_the_strongest_across_collections(mouse):
    result = pn.analyze(study(), annotations=mouse)
    sets = result.sets.set_index("name")
    assert sets["leads"].tolist()[:3] == [True, True, False]
    assert sets["direction"][:2].to_dict() == {"burning": "up", "regulation of burning": "down"}
    assert set(sets.loc[["burning of sugar", "Whole path"], "led_by"]) == {"burning"}
    assert sets.loc["Tongs", "led_by"] == "regulation of burning" and sets.loc['Step "4', "led_by"] == ""
    assert result.table.loc[list(sets.loc["burning", "members"]), "p_value"].is_monotonic_increasing
    assert "lighting the match" not in sets.index and "led by burning (up)" in result.verdict
    assert not pn.analyze(study(), annotations=mouse, fdr=1e-40).sets["leads"].any()


def test_leads_by_hand():
    members = ["abcd", "cdxyzuvw", "dxyz", "ab", "abcd", "abcd"]
    table = pd.DataFrame({"members": members, "fdr": [0.01] * 5 + [0.2], "direction": list("uuuudu")})
    # The third overlaps only a follower, the fifth moves the other way, and the last is not significant.
    assert list(leads(table, list("012345"), 0.05)["led_by"]) == ["0", "0", "2", "0", "4", ""]


def test_own_sets_match_through_the_annotations_genes_and_lead_among_themselves(mouse, tmp_path):
    lines = [["big", "", *GENES[:20]], ["small", "", *(gene.upper() for gene in GENES[:6])]]
    (tmp_path / "mine.gmt").write_text("\n".join(map("\t".join, lines)))
    result = pn.analyze(study(), annotations=[mouse, tmp_path / "mine.gmt"])
    own = result.sets.query("collection == 'mine'")
    assert own[["name", "size", "led_by"]].to_numpy().tolist() == [["big", 20, "big"], ["small", 6, "big"]]
    repeated = {"ds": study()}
    exec(result.code, repeated)
    pd.testing.assert_frame_equal(repeated["result"].sets, result.sets)


def test_an_f_test_finds_the_sets_that_changed_either_way(mouse):
    sets = pn.analyze(study(groups=("control", "a", "b")), "overall", annotations=mouse).sets
    sets = sets[sets["contrast"] == "overall"]
    assert set(sets["direction"]) == {"changed"}
    assert set(sets["name"][sets["leads"]]) == {"burning", "regulation of burning"}


def test_too_few_replicates_give_no_sets_and_say_so(mouse):
    for kept, is_tested in ((["run0", "run1", "run9"], False), (["run0", "run1", "run8", "run9"], True)):
        result = pn.analyze(study().select(samples=kept), annotations=mouse)
        assert result.sets.empty != is_tested and "Gene1" in set(result.table["gene"])


def test_a_source_that_is_down_is_among_the_results_warnings(server):
    server.answers["reactome"] = b"<html>"
    with pytest.warns(pn.ProteonbWarning, match="Reactome"):
        result = pn.analyze(study(), annotations="mouse")
    assert "Reactome was left out" in result.warnings[0].message and result.sets["leads"].any()


def test_over_representation_is_fishers_test_against_the_background(mouse):
    lists = {"cluster": ACCESSIONS[:15][::-1] + ACCESSIONS[100:103], "empty": []}
    sets = pn.annotations.over_representation(study(), lists, mouse, background=ACCESSIONS[:150])
    burning = sets.set_index(["contrast", "name"]).loc["cluster", "burning"]
    assert burning["p_value"] == pytest.approx(stats.fisher_exact([[15, 3], [5, 127]], "greater").pvalue)
    assert burning["members"] == tuple(ACCESSIONS[:15][::-1]) and burning["size"] == 20
    assert sets.groupby("contrast")["leads"].sum().to_dict() == {"cluster": 1, "empty": 0}
    assert "over-represented" in drawn(pn.pl.leading_sets(sets))
    with pytest.raises(DataError, match="'cluster' has 'P10100'.*background lacks"):
        pn.annotations.over_representation(study(), lists, mouse, background=ACCESSIONS[:100])


def test_the_charts_of_leading_sets_and_kinases(mouse):
    sets = pn.analyze(site_study(groups=("control", "a", "b")), annotations=mouse).sets
    sets = sets[sets["contrast"].str.endswith("vs control")]
    across, kinases = pn.pl.leading_sets(sets), pn.pl.kinases(sets.query("contrast == 'b vs control'"))
    assert set(across.data["name"]) == set(sets["name"][sets["leads"]])
    assert list(across.data.query("name == 'Akt1'")["call"]) == ["not significant", "higher"]
    assert kinases.data[["name", "call", "size"]].to_numpy().tolist()[0] == ["Akt1", "higher", 8]
    awkward = sets.assign(name=[f"{AWKWARD_NAMES[at % len(AWKWARD_NAMES)]}{at}" for at in range(len(sets))])
    for draw in (pn.pl.leading_sets, pn.pl.kinases, pn.pl.enrichment):
        drawn(draw(awkward))
    with pytest.raises(DataError, match="No kinase was tested"):
        pn.pl.kinases(pn.analyze(study(), annotations=mouse).sets)
    with pytest.raises(DataError, match="annotations="):
        pn.pl.leading_sets(pn.analyze(study()).sets)


def test_the_manuals_first_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study().to_df().rename_axis("protein").to_csv("proteins.csv")
    study().samples.to_csv("samples.csv")
    names = {}
    exec(blocks("gene-sets.md")[0], names)
    assert len(names["members"]) == 20
