"""Published findings, with copies of the sources' real files."""

from itertools import combinations

import pandas as pd
import pytest

import proteonb as pn
from tests.annotations.made_up import members_of


@pytest.fixture(scope="module")
def human(shared):
    return pn.annotations.load("human", files=shared / "annotations")


@pytest.fixture(scope="module")
def real_mouse(shared):
    return pn.annotations.load("mouse", files=shared / "annotations")


def read(shared, name, table="intensities.csv"):
    return pn.read(shared / "studies" / name / table, shared / "studies" / name / "samples.csv")


def called(sets):
    return sets[sets["fdr"] < 0.05].drop_duplicates("name").set_index("name")["direction"]


def test_kidney_tumours_respire_less(shared, human):
    assert len(members_of(human)["oxidative phosphorylation"]) == 116
    result = pn.analyze(read(shared, "clark_ccrcc_tmt"), annotations=human)
    names = ["oxidative phosphorylation", "Glycolysis", "response to hypoxia"]
    assert list(called(result.sets)[names]) == ["down", "up", "up"] and result.warnings == []
    for one, other in combinations(result.sets["members"][:10], 2):
        assert len(set(one) & set(other)) < min(len(one), len(other)) / 2


def test_insulin_activates_akt_and_windows_find_its_sites_in_the_human_table(shared, real_mouse):
    ds = read(shared, "humphrey_insulin")
    first = pn.analyze(ds, annotations=real_mouse).sets.iloc[0]
    assert (first["name"], first["direction"], first["leads"]) == ("Akt1", "up", True)
    sites = pd.read_csv(shared / "studies" / "humphrey_insulin" / "sites.csv", index_col=0)
    features = ds.features.join(sites.rename(columns={"window": "sequence_window"}))
    ds = pn.Dataset.from_frame(ds.to_df(), ds.samples, level="site", features=features)
    sets = pn.analyze(ds, annotations=shared / "annotations" / "signor_human_derived.tsv").sets
    assert called(sets)["AKT1"] == "up"


@pytest.mark.filterwarnings("ignore:.*(turned into dates|already logged)")
def test_contraction_activates_the_erk_pathway(shared, real_mouse):
    ds = read(shared, "molendijk_muscle_phospho", "sites.txt")
    sets = pn.analyze(ds, ("stim", "ctrl"), annotations=real_mouse).sets
    assert list(called(sets)[["Map2k1", "Map2k2"]]) == ["up", "up"]


@pytest.mark.parametrize("name", ["yilmaz_mouse_lfq", "yilmaz_mouse_phospho"])
def test_a_study_with_little_change_has_no_set(shared, real_mouse, name):
    sets = pn.analyze(read(shared, name), annotations=real_mouse).sets
    assert len(sets) > 4000 and called(sets).empty


def test_human_genes_with_the_mouses_annotations_are_warned_of(shared, real_mouse):
    result = pn.analyze(read(shared, "clark_ccrcc_tmt"), annotations=real_mouse)
    assert [check.name for check in result.warnings] == ["annotations"]


def test_a_uniprot_table_with_other_columns(shared):
    files = [shared / "annotations" / name for name in ("uniprot_yarrowia.tsv", "go-basic.obo.gz")]
    assert "P09230" in members_of(pn.annotations.load(4952, files=files))["peptidase activity"]
