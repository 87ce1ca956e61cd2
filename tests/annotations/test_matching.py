import pandas as pd
import pytest

import proteonb as pn
from tests.annotations.made_up import ACCESSIONS, GENES, WINDOW, signor, site_study, study


def rows(ids, **features):
    level = "site" if "position" in features else "protein"
    frame = pd.DataFrame({"run": 1000.0}, ids)
    return pn.Dataset.from_frame(frame, features=pd.DataFrame(features, ids), level=level)


def about_annotations(result):
    (check,) = (check for check in result.checks if check.name == "annotations")
    return check


def test_a_row_is_found_by_any_of_its_names(mouse):
    expected = {
        "P10001": ("Gene1", "accession"),
        "P10002-3": ("Gene2", "accession"),
        "sp|P10003|X_MOUSE": ("Gene3", "accession"),
        "Q99999;P10004;P10005": ("Gene4;Gene5", "accession"),
        "GENE6": ("Gene6", "gene"),
        "Old7": ("Gene7", "alias"),
        "Shared": ("", ""),  # Several genes had this name.
        "CON__P10008": ("", ""),
    }
    matched = pn.annotations.match(rows(list(expected)), mouse)
    assert (
        dict(zip(matched.index, zip(matched["gene"], matched["matched_by"], strict=True), strict=True))
        == expected
    )


def test_an_accession_outranks_the_tables_gene_name(mouse):
    ds = rows(["P10001", "Q99999"], gene=["Gene100", "Gene2"])
    assert list(pn.annotations.match(ds, mouse)["accession"]) == ["P10001", "P10002"]


def test_refseq_ids_get_their_genes_names_and_given_names_stay(server):
    server.answers["complexes"] = lambda path: (404, {}, b"")
    ids = [f"XP_{number:09}.2" for number in range(len(GENES))]
    ds = study(ids, features=pd.DataFrame({"gene": ["mine", None, *[""] * (len(ids) - 2)]}, ids))
    result = pn.analyze(ds, annotations=4952)
    assert list(result.table["gene"]) == list(result.dataset.features["gene"]) == ["mine", *GENES[1:]]
    assert result.table["description"].iloc[3] == "Protein 3"
    assert "199 gene names and 200 descriptions" in result.dataset.history[-1].summary
    assert "Gene1" in set(pn.pl.volcano(result.table).data["name"])
    assert not any("XP_" in path or "run" in path for _, path, _ in server.requests)


def test_sites_match_by_position_or_else_by_gene_and_window(mouse):
    long = "WWWWWWWW" + WINDOW.upper() + "WWWWWWWW"
    sites = {
        "by position": ("P10000", "", "S", 30, "", "Akt1"),
        "in an isoform": ("P10001-2", "", "S", 55, long, "Akt1"),
        "with 11 of 15": ("Q99999", "GENE2", "S", 7, "WWWWFGHSIKLMNPQ", "Akt1"),
        "with 10 of 15": ("Q99998", "GENE3", "S", 7, "WWWWWGHSIKLMNPQ", ""),
        "of another residue": ("P10004", "", "T", 30, "", ""),
        "whose window disagrees": ("P10005", "", "S", 30, "WWWWWWWSWWWWWWW", ""),
        "of a gene alone": ("Gene6", "", "S", 30, "", "Akt1"),
        "of another organism's gene": ("Q99997", "GENE7", "S", 30, "", ""),
        "a repeat of the first": ("P10000", "", "S", 90, "WCDEFGHSIKLMNPQ", ""),
    }
    *columns, expected = zip(*sites.values(), strict=True)
    names = "protein", "gene", "residue", "position", "sequence_window"
    ds = rows(list(sites), **dict(zip(names, columns, strict=True)))
    assert tuple(pn.annotations.match(ds, mouse)["kinases"]) == expected


def test_a_window_that_fits_two_known_sites_of_a_protein_matches_neither(tmp_path):
    known = [("A", 0, "Ser30", WINDOW), ("B", 0, "Ser60", WINDOW), ("C", 1, "Ser3", "MAsIKLMNPQ")]
    (tmp_path / "signor").write_text(signor([(*row, "phosphorylation") for row in known]))
    windows = [WINDOW.upper(), "_____MASIKLMNPQ"]
    ds = rows(
        ["x", "y"], protein="Q99999", gene=GENES[:2], residue="S", position=[5, 4], sequence_window=windows
    )
    assert list(pn.annotations.match(ds, tmp_path / "signor")["kinases"]) == ["", "C"]


def test_a_sites_multiplicities_count_once_by_the_most_abundant(mouse):
    single = site_study()
    values, features = single.to_df(), single.features
    doubled = [f"{name}_M2" for name in values.index[:8]]
    both = pn.Dataset.from_frame(
        pd.concat([values, (values[:8] * 4).set_axis(doubled)]),
        single.samples,
        level="site",
        features=pd.concat([features, features[:8].set_axis(doubled)]),
    )
    result = pn.analyze(both, annotations=mouse)
    akt = result.sets.set_index("name").loc["Akt1"]
    assert (akt["size"], set(akt["members"]), akt["direction"]) == (8, set(doubled), "up")
    assert "21 (10.1%) have a known kinase" in about_annotations(result).message


OTHERS = [f"Q{20000 + number}" for number in range(len(GENES))]


@pytest.mark.parametrize(
    ("ids", "genes", "doubt"),
    [
        (ACCESSIONS, None, None),
        (GENES, None, None),
        (OTHERS, None, "0 of 200 proteins (0%)"),
        (ACCESSIONS[:40] + OTHERS[40:], None, "another organism's"),
        (OTHERS, GENES, "the accessions are not those of mouse"),
        ([gene.upper() for gene in GENES], None, "only if capitals are ignored"),
        ([f"sp|{name}|X_RAT" for name in OTHERS], GENES, "those of rat, and the annotations those of mouse"),
    ],
)
def test_the_share_matched_is_reported_and_the_wrong_organism_warned_of(mouse, ids, genes, doubt):
    ds = study(ids, features=None if genes is None else pd.DataFrame({"gene": genes}, ids))
    check = about_annotations(pn.analyze(ds, annotations=mouse))
    assert (
        check.status == ("warning" if doubt else "ok") and (doubt or "200 of 200 proteins") in check.message
    )


@pytest.mark.parametrize(
    ("pattern", "organism"),
    [("sp|P{}|X_MOUSE", "mouse"), ("ENSP000000{}", "human"), ("P{} OX=9823", "9823"), ("P{}_RATE", None)],
)
def test_the_plan_suggests_the_organism_that_the_ids_show_and_fetches_nothing(server, pattern, organism):
    result = pn.analyze(study([pattern.format(10000 + number) for number in range(200)]))
    suggested = [each.override for each in result.plan if each.name == "annotations"]
    assert suggested == ([f"annotations={organism!r}"] if organism else [])
    assert server.requests == [] and result.sets.empty
