"""The Explorer's Results page, with its controls moved from Python."""

import numpy as np
import pandas as pd
import pytest
from proteonb_widgets._explorer.protein_card import uniprot_address

import proteonb as pn
from tests.widgets.exploring import edit, notices, run_code, turn_to, visible_text


@pytest.fixture(scope="module")
def three():
    """Three groups, of which the control comes last; with genes, a site of collection and an age."""
    study = pn.datasets.simulate(n_proteins=250, groups=["drug", "Adnp", "control"], replicates=6).dataset
    sheet = study.samples.assign(site=["x", "y"] * 9, age=np.random.default_rng(0).integers(20, 80, 18))
    genes = [f"G{number}" for number in range(250)]
    genes[5], genes[100], genes[200] = "Kadnp", "Adnp2", "Other;Adnp"
    features = pd.DataFrame({"gene": genes, "description": "binds Adnp"}, study.ids)
    return pn.Dataset.from_frame(study.to_df(), sheet, features=features)


@pytest.fixture
def panel(three):
    panel = pn.widgets.TestPanel(three)
    panel.wait()
    yield panel
    panel.wait()


def assert_answers(panel, ds, label, *contrast, **options):
    """The panel, its code and `pn.analyze` agree."""
    panel.wait()
    assert notices(panel) == "" and label in panel._charts["Volcano"]._shown.title
    table = pn.analyze(ds, *contrast, **options).table
    pd.testing.assert_frame_equal(panel.table, table[table["contrast"] == label])
    pd.testing.assert_frame_equal(run_code(panel, ds=ds)["table"], panel.table)


def test_any_pair_can_be_compared_and_the_control_is_the_baseline(panel, three):
    assert_answers(panel, three, "drug vs control")
    panel._comparison.numerator.value = "Adnp"
    assert_answers(panel, three, "Adnp vs control")
    panel._comparison.denominator.value = "drug"
    assert_answers(panel, three, "Adnp vs drug", [("Adnp", "drug"), ("control", "drug")], control="control")


def test_any_term_or_weighted_contrast_can_be_tested(panel, three):
    comparison, kinds = panel._comparison, dict(panel._comparison.kind.options)
    comparison.kind.value = kinds["Effect of age"]
    assert_answers(panel, three, "age", term="age", design="~ group + age")
    comparison.kind.value = kinds["Group effect differs by site"]
    assert_answers(panel, three, "group:site", term="group:site", design="~ group + site + group:site")
    comparison.kind.value = kinds["Any difference between groups"]
    assert_answers(panel, three, "overall", "overall")
    comparison.kind.value = kinds["Weighted groups"]
    assert_answers(panel, three, "(drug + Adnp)/2 - control", "(drug + Adnp)/2 - control")
    comparison.kind.value, comparison.numerator.value, comparison.by.value = (
        kinds["Two groups"],
        "Adnp",
        "site",
    )
    panel.wait()
    comparison.level.label = "y"
    assert_answers(panel, three, "Adnp vs control, site = y", by="site")


def test_columns_are_adjusted_for_by_a_tick_or_a_formula(panel, three):
    model = panel._model
    model.ticks["age"].value = True
    assert_answers(panel, three, "drug vs control", design="~ group + age")
    model.formula.value = "~ group * site + spline(age, 3)"
    model.ticks["site"].value = False
    assert panel.result.design == "~ group + spline(age, 3)" and model.ticks["age"].value
    panel.wait()
    model.formula.value = "~ group + __import__('os')"
    assert "cannot be read" in notices(panel) and panel.result.design == "~ group + spline(age, 3)"


def test_a_test_without_covariates_works_where_the_plan_has_some(ds):
    assert pn.analyze(ds).design == "~ group + batch"
    workflow = pn.Workflow(test="welch")
    panel = pn.widgets.TestPanel(ds, workflow=workflow)
    with pytest.warns(pn.ProteonbWarning, match="leaves out 'batch'"):
        assert panel.table["p_value"].equals(workflow.differential(ds)["p_value"])
    panel.wait()
    assert "leaves out &#x27;batch&#x27;" in panel._warning.value


def test_one_fold_change_either_cuts_the_list_or_enters_the_test(panel, three):
    thresholds, plain = panel._thresholds, panel.table
    thresholds.fdr.value, thresholds.fold.value = "0,01", "2"
    expected = pn.tl.hits(plain, fdr=0.01, min_log2fc=1)
    pd.testing.assert_frame_equal(run_code(panel, ds=three)["hits"], expected)
    thresholds.in_test.value = True
    assert panel.workflow.params["test"]["min_fold_change"] == 2 and "min_log2fc" not in panel.code
    assert (panel.table["p_value"] > plain["p_value"]).mean() > 0.9
    panel._model.test._menu.value = "limma"
    assert panel.workflow.params["test"]["min_fold_change"] == 2 and thresholds.fold.value == "2"
    thresholds.fold.value = ""
    assert panel.workflow.params["test"]["min_fold_change"] is None


def test_a_search_puts_exact_names_first_and_ignores_other_text(panel, three):
    table = panel._results
    table.search = "adnp"
    assert list(table.listed["Gene"]) == ["Other;Adnp", "Adnp2", "Kadnp"] and table._page["pinned"]
    assert "Measured in drug" in table.frame and not table.frame.columns.str.contains("_").any()
    table._handle_custom_msg({"type": "find", "text": "ADNP"}, [])
    assert panel.selection == [three.ids[200]]


def test_chosen_proteins_are_labelled(panel, three):
    panel._options.names.value = "kadnp, G7"
    panel.selection = [three.ids[9]]
    panel._label.click()
    panel._options.n_labels.value = "0"
    panel.wait()
    assert set(panel._charts["Volcano"]._shown.data.query("labelled")["name"]) == {"Kadnp", "G7", "G9"}
    panel._label.click()
    assert panel.labels == list(three.ids[[5, 7]])
    panel.wait()
    panel._options.names.value = "Kadnpp"
    assert "Did you mean 'Kadnp'" in notices(panel)


def test_a_selection_reaches_the_charts_the_table_and_python(explorer):
    test = turn_to(explorer, "Results")
    test._charts["Volcano"].selections = {"brush": {"x": [0.5, 200], "y": [200, 2]}, "pick": {}}
    explorer.wait()
    expected = set(explorer.table.query("log2fc > 0.5 and p_value < 0.01").index)
    ringed = test._charts["Volcano"]._shown.data.query("selected")["protein"]
    assert expected and set(explorer.selection) == set(test._results.selected) == set(ringed) == expected
    test._view.value = "Heat map"
    explorer.wait()
    assert set(test._charts["Heat map"]._shown.data["protein"]) == expected
    with pytest.raises(pn.ProteonbError, match="no protein called 'nothing'"):
        explorer.selection = ["nothing"]


def test_pairs_are_found_and_joined():
    study = pn.datasets.simulate(n_proteins=300, replicates=5).dataset
    people = np.random.default_rng(0).lognormal(0, 0.6, (300, 5))
    sheet = study.samples.assign(patient=list("vwxyz") * 2)
    panel = pn.widgets.TestPanel(pn.Dataset.from_frame(study.to_df() * np.tile(people, 2), sheet))
    panel.wait()
    assert panel._model.ticks["patient"].value and "one patient" in panel._profiles._shown.subtitle


def test_the_overlap_and_gene_sets_are_those_of_the_result(panel, tmp_path):
    panel._view.value = "Overlap"
    panel.wait()
    one, other = (set(pn.tl.hits(rows).index) for _, rows in panel.result.table.groupby("contrast"))
    assert set(panel._shared.frame.query("`Hit in` == 2").index) == one & other
    assert set(panel._shared.frame.index) == one | other != set()
    panel._view.value = "Gene sets"
    panel.wait()
    assert "Name the organism" in visible_text(panel)
    top = panel.table.nlargest(12, "log2fc")["gene"]
    (tmp_path / "s.gmt").write_text("\t".join(["raised", "", *top]) + "\nsome\t\tG1\tG2\tG3\tG4\tG6\tG8\n")
    panel._options.read_sets(tmp_path / "s.gmt")
    panel.wait()
    expected = panel.result.enrichment(tmp_path / "s.gmt").query("contrast == 'drug vs control'")
    assert panel._sets.sets.frame["p-value"].to_dict() == expected["p_value"].to_dict()
    assert expected.index[0] == "raised"


def test_results_of_earlier_data_are_not_shown_for_data_that_cannot_be_tested(explorer):
    panel = turn_to(explorer, "Results")
    assert len(panel._results.frame) > 0
    edit(explorer, "use", samples=["A1", "A2", "A3", "A4"], used=False)
    turn_to(explorer, "Results")
    assert "needs two groups" in notices(panel)
    assert panel._results.frame.empty and panel._charts["Volcano"]._shown is None


def test_sites_are_called_sites_and_can_be_adjusted_for_their_proteins(tmp_path):
    proteins = pn.datasets.simulate(n_proteins=200, missing=0).dataset
    values = proteins.to_df() * np.random.default_rng(0).lognormal(0, 0.1, proteins.shape)
    features = pd.DataFrame({"protein": values.index, "residue": "S", "position": 5}, values.index + "_S5")
    sites = pn.Dataset.from_frame(
        values.set_axis(features.index), proteins.samples, level="site", features=features
    )
    explorer = pn.widgets.Explorer(sites)
    pn.write(proteins, tmp_path / "proteome.csv")
    assert turn_to(explorer, "Results")._results.frame.index.name == "Site"
    assert len(pn.tl.hits(explorer.table)) > 10 and "200 sites" in visible_text(turn_to(explorer, "Data"))
    turn_to(explorer, "Data")._read_proteome(tmp_path / "proteome.csv")
    explorer.wait()
    assert explorer.table["adjusted"].all() and len(pn.tl.hits(explorer.table)) < 3
    explorer.save(tmp_path / "sites.proteonb")
    explorer.load(tmp_path / "sites.proteonb")
    explorer.wait()
    assert run_code(explorer)["table"]["adjusted"].all()


@pytest.mark.parametrize(
    ("id_", "gene", "ending"),
    [
        ("sp|Q9Z103|ADNP_MOUSE", "", "/Q9Z103/entry"),
        ("A0A087WPF7-2;P12345", "", "/A0A087WPF7/entry"),
        ("P12345_S56", "", "/P12345/entry"),
        ("7", 'x"><b>;y', "?query=x%22%3E%3Cb%3E"),
    ],
)
def test_the_link_to_uniprot(id_, gene, ending):
    assert uniprot_address(id_, pd.Series({"gene": gene})) == "https://www.uniprot.org/uniprotkb" + ending


def test_a_group_of_one_sample_is_among_the_contrasts_with_fold_changes_only(three):
    lone = three.samples.index[three.samples["group"] == "Adnp"][1:]
    ds = three.select(samples=~three.sample_names.isin(lone))
    panel = pn.widgets.TestPanel(ds)
    assert_answers(panel, ds, "drug vs control")
    assert panel.result.summary()["tested"].gt(0).to_dict() == {
        "drug vs control": True,
        "Adnp vs control": False,
    }
    panel._comparison.numerator.value = "Adnp"
    panel.wait()
    assert panel.table["log2fc"].notna().any() and panel.table["p_value"].isna().all()
