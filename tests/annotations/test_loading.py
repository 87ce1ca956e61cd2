import gzip
import hashlib
import shutil

import pytest

import proteonb as pn
from proteonb.annotations import load
from proteonb.annotations._load import resolve
from proteonb.errors import MethodError, ReadError
from proteonb.numerics.progress import listening
from tests.annotations import made_up
from tests.annotations.made_up import ACCESSIONS, members_of
from tests.support import ROOT

SOURCES = ["Gene Ontology", "Reactome", "Complex Portal", "SIGNOR"]


def sources(annotations):
    return list(annotations.sources["source"].unique())


def test_go_terms_are_propagated_through_is_a_and_part_of_only(mouse):
    sets = members_of(mouse)
    assert sets["lighting the match"] == set(ACCESSIONS[12:16])
    assert sets["burning of sugar"] == set(ACCESSIONS[:16])  # With the merged term, and without NOT and MGI.
    assert sets["burning"] == set(ACCESSIONS[:20]) and "obsolete smouldering" not in sets


def test_pathways_get_their_childrens_proteins_of_this_species(mouse):
    sets = members_of(mouse)
    assert sets["Whole path"] == set(ACCESSIONS[:10]) and sets['Step "2'] == set(ACCESSIONS[:5])
    assert "Step" not in sets


def test_complexes_hold_proteins_alone_and_kinases_only_phosphorylations(mouse):
    sets = members_of(mouse)
    assert sets["Tongs"] == set(ACCESSIONS[20:24]) and "Ptp" not in sets
    assert [len(sets["Akt1"]), len(sets["AMPK"])] == [8, 6]
    assert (ACCESSIONS[104], "Gene104", "T", 31, "") in sets["AMPK"]


def test_a_download_happens_once_and_is_credited(server, mouse):
    labels = set()
    with listening(lambda label, done, total: labels.add(label)):
        first = load("Mouse")
    assert len(server.requests) == 7 and "Downloading MOUSE-uniprot.gaf.gz" in labels
    assert {agent for *_, agent in server.requests} == {f"proteonb/{pn.__version__}"}
    again = load(10090)
    assert len(server.requests) == 7 and members_of(again) == members_of(first) == members_of(mouse)
    assert again.sources.equals(first.sources) and sources(again) == SOURCES
    ontology = again.sources.iloc[0]
    assert ontology["sha256"] == hashlib.sha256(server.answers["ontology"]).hexdigest()
    assert ontology["release"] == "release 2026-01-02, with annotations of 2026-02-03"
    assert ontology["licence"] == "CC BY 4.0" and ontology["address"].startswith(server.base)


def test_a_redirect_is_followed_and_the_files_date_is_its_release(server):
    content, dated = server.answers["signor"], {"Last-Modified": "Tue, 03 Mar 2026 10:00:00 GMT"}
    server.answers["signor"] = lambda path: (
        (200, dated, content) if path.endswith("moved") else (302, {"Location": "/signor/moved"}, b"")
    )
    assert load("mouse").sources.iloc[-1]["release"] == "2026-03-03"


FAULTS = {
    "is down": (lambda good: lambda path: (503, {}, b""), "error 503"),
    "is gone": (lambda good: lambda path: (404, {}, b""), "error 404"),
    "sends a page": (lambda good: b"\n<!DOCTYPE html><p>Log in</p>", "web page"),
    "sends nothing": (lambda good: b"", "empty"),
    "breaks off": (lambda good: lambda path: (200, {"Content-Length": len(good) + 9}, good), "broke off"),
    "sends a cut archive": (lambda good: gzip.compress(good.removeprefix(b"\x1f\x8b"))[:-20], "cut short"),
    "has another layout": (lambda good: b"a\tb\n1\t2\n", "layout"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("kind", "name"), list(zip(["gaf", "reactome", "complexes", "signor"], SOURCES, strict=True))
)
def test_a_source_that_fails_is_named_and_not_cached_and_the_others_work(server, kind, name, fault):
    good, (spoil, cause) = server.answers[kind], FAULTS[fault]
    server.answers[kind] = spoil(good)
    with pytest.warns(pn.ProteonbWarning, match=f"{name} was left out.*{cause}"):
        assert sources(load("mouse")) == [each for each in SOURCES if each != name]
    assert len(list(server.cache.rglob("*.npz"))) == 3
    server.answers[kind] = good
    server.requests.clear()
    assert sources(load("mouse")) == SOURCES and 0 < len(server.requests) <= 3


@pytest.mark.parametrize(
    ("kind", "cut"),
    [
        ("reactome", lambda text: text[:-30]),
        ("complexes", lambda text: text[:-9]),
        ("signor", lambda text: text[:-60]),
        ("ontology", lambda text: text.replace(b"id: GO:0000001", b"id: GO:0000009")),
    ],
)
def test_a_cut_text_is_noticed_by_its_content(server, kind, cut):
    server.answers[kind] = cut(server.answers[kind])
    with pytest.warns(pn.ProteonbWarning, match="cut short"):
        assert len(sources(load("mouse"))) == 3


def test_with_every_source_down_the_error_names_them_all(server):
    server.answers = dict.fromkeys(server.answers, lambda path: (500, {}, b""))
    with pytest.raises(ReadError, match="Gene Ontology.*Reactome.*Complex Portal.*SIGNOR.*another machine"):
        load("mouse")
    assert not server.cache.exists()


def test_a_failed_update_keeps_the_cached_release_and_a_damaged_cache_is_replaced(server):
    load("mouse")
    (server.cache / "mouse" / "reactome.npz").write_bytes(b"PK\x03\x04 cut")
    assert sources(load("mouse")) == SOURCES
    server.answers["signor"] = b"<html>"
    server.answers["ontology"] = server.answers["ontology"].replace(b"2026-01-02", b"2027-01-01")
    with pytest.warns(pn.ProteonbWarning, match="update of SIGNOR"):
        updated = load("mouse", refresh=True)
    assert sources(updated) == SOURCES and "2027" in repr(load("mouse"))


def test_a_cache_that_cannot_be_written_only_warns(server):
    server.cache.write_text("a file in the folder's place")
    with pytest.warns(pn.ProteonbWarning, match="could not be kept"):
        assert sources(load("mouse")) == SOURCES


def test_a_copy_of_the_cache_and_a_written_file_need_no_network(server, tmp_path, monkeypatch):
    original = load("mouse")
    original.write(tmp_path / "one file")
    shutil.copytree(server.cache, tmp_path / "copy")
    shutil.rmtree(server.cache)
    monkeypatch.setenv("PROTEONB_ANNOTATIONS", str(tmp_path / "copy"))
    server.requests.clear()
    for copy in (load("mouse"), load(files=tmp_path / "copy"), load(files=tmp_path / "one file")):
        assert copy.organism == "mouse" and members_of(copy) == members_of(original)
    assert server.requests == []
    with pytest.raises(ReadError, match="not those of human"):
        load("human", files=tmp_path / "copy")


def test_the_archived_file_of_format_1_opens():
    archived = load(files=ROOT / "tests" / "archive" / "annotations_v1.npz")
    assert sources(archived) == SOURCES and members_of(archived)["Tongs"] == set(ACCESSIONS[20:24])


@pytest.mark.parametrize("is_busy", [False, True])
def test_another_organism_comes_from_uniprot_and_may_have_no_complexes(server, is_busy):
    header, *lines = gzip.decompress(server.answers["uniprot"]).splitlines(keepends=True)
    release = {"X-UniProt-Release": "2026_04"}

    def uniprot(path):
        if "stream" in path:
            return (429, {}, b"") if is_busy else (200, release, b"".join([header, *lines]))
        if "cursor" in path:
            return 200, release, b"".join([header, *lines[10:]])
        link = {"Link": f'<{server.base}/uniprot/search?cursor=2>; rel="next"'}
        return 200, release | link, b"".join([header, *lines[:10]])

    server.answers |= {"uniprot": uniprot, "complexes": lambda path: (404, {}, b"")}
    loaded = load(4952)
    assert members_of(loaded)["burning"] == set(ACCESSIONS[:20]) and "2026_04" in repr(loaded)
    assert "organism_id:4952" in server.requests[0][1]
    server.requests.clear()
    assert load("4952").organism == "4952" and server.requests == []


def test_local_files_show_their_organism_and_a_faulty_one_is_named(server, folder):
    (folder / "error.html").write_text("<html>")
    (folder / "file5").unlink()
    with pytest.warns(pn.ProteonbWarning) as caught:
        assert load(files=folder).organism == "mouse"
    assert ["error.html is a web page" in str(caught[0].message), "lowest" in str(caught[1].message)] == [
        True
    ] * 2
    (folder / "human.gaf").write_text(made_up.gaf(9606))
    with pytest.raises(MethodError, match="'human', 'mouse'. Name the organism"):
        load(files=folder)
    assert server.requests == []


def test_an_organism_is_downloaded_beside_own_sets_but_not_beside_its_files(server, folder, tmp_path):
    (tmp_path / "sets").write_text("A\t\tGene1\tGene2\nB\t\tGene3\n")
    assert sources(resolve(["mouse", str(folder)])) == SOURCES and server.requests == []
    assert sources(resolve(["mouse", str(tmp_path / "sets")])) == [*SOURCES, "sets"]


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("muose", "Did you mean 'mouse'"),
        (-1, "taxon number"),
        (["mouse", "rat"], "one organism"),
        ("absent.gmt", "no file or folder absent.gmt"),
    ],
)
def test_a_wrong_request_is_explained(server, wanted, message):
    with pytest.raises(pn.ProteonbError, match=message):
        resolve(wanted)
    assert server.requests == []


@pytest.mark.parametrize(
    "text",
    [
        "kinase,protein,site\nK1,P10001,S30\n",
        "Kinase;Substrate;Residue;Position\nK1;P10001-1;S;30\n",
        "kinase\tsubstrate\nK1\tP10001_S30\n",
        " kinase ; protein ; residue ; position\nK1;P10001;Ser;3,0e1\n;;;\n",
        "kinase\tsite\nK1\tP10001_S30\n",
        "A licence\n\nGENE\tKINASE\tSUBSTRATE\tSUB_ACC_ID\tSUB_ORGANISM\tSUB_MOD_RSD\n"
        "x\tK1\tname\tP10001\tmouse\tS30\nx\tK1\tname\tP20001\thuman\tS31\n",
        "enzyme_genesymbol\tsubstrate\tresidue_type\tresidue_offset\tmodification\n"
        "K1\tP10001\tS\t30\tphosphorylation\nK1\tP10001\tS\t31\tdephosphorylation\n",
    ],
)
def test_a_users_table_of_kinases(tmp_path, text):
    (tmp_path / "own").write_text(text)
    (site,) = members_of(load("mouse", files=tmp_path / "own"))["K1"]
    assert (site.accession, site.residue, site.position) == ("P10001", "S", 30)


def test_a_position_with_a_separator_is_read_and_an_unreadable_one_is_counted(tmp_path):
    (tmp_path / "own.csv").write_text('kinase,gene,residue,position\nK1,A,T,"1,246"\nK1,B,S,#DIV/0!\n')
    with pytest.warns(pn.ProteonbWarning, match="Left out 1 row of own.csv"):
        assert members_of(load(files=tmp_path / "own.csv")) == {"K1": {("", "A", "T", 1246, "")}}


def test_a_table_of_kinases_without_sites_is_explained(tmp_path):
    (tmp_path / "own.csv").write_text("kinase,protein\nK1,P10001\n")
    with pytest.raises(ReadError, match="needs the columns"):
        load(files=tmp_path / "own.csv")
