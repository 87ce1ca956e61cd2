"""What the Explorer says is true, and in the words that are on the screen."""

import numpy as np
import pandas as pd
import pytest
from proteonb_widgets._explorer.words import for_people, settings_in_words

import proteonb as pn
from tests.widgets.exploring import edit, notices, turn_to, visible_text


def test_a_test_that_does_not_take_the_transformation_is_named_on_the_methods_page(explorer):
    page = turn_to(explorer, "Methods")
    explorer._session.ask(workflow={"test": "dropout"})
    page._steps["transform"]._menu.value = "boxcox"
    explorer.wait()
    assert "Nothing can be tested" in notices(page) and "no result" in explorer._plan.button.description
    assert "'dropout'" not in explorer._plan.lane.notice.text and "scale" in explorer._plan.lane.notice.text
    before, after = (chart._shown for chart in page._charts)
    assert (before.title, after.title) == ("Before transformation", "After transformation")
    assert before.data["median"].min() > 1000 > after.data["median"].max()
    for view in page._view.options[:-1]:
        page._view.value = view
        explorer.wait()
        assert notices(page).startswith("Nothing can be tested"), view


def test_the_filter_goes_from_every_sample_to_one_sample(explorer):
    least, sizes = turn_to(explorer, "Methods")._filter._least, []
    for typed in ("1.0", "1"):
        least.value = typed
        sizes.append(len(explorer.table))
    assert least.value == "1" and sizes[0] < sizes[1]


def test_combats_column_is_chosen_from_the_sheet(ds):
    sheet = ds.samples.rename(columns={"batch": "Batch"}).assign(Age=range(8))[["group", "Age", "Batch"]]
    page = pn.widgets.ProcessPanel(pn.Dataset.from_frame(ds.to_df(), sheet))
    page._steps["batch"]._menu.value = "combat"
    page.wait()
    column = page._steps["batch"]._fields["batch"]
    assert (column.options, column.value) == (("Age", "Batch"), "Batch")
    assert "combat" in [step.method for step in page.dataset.history]


@pytest.fixture
def with_a_rare_protein(ds):
    values = ds.to_df()
    values.iloc[0] = [1e6, *[np.nan] * 7]
    genes = pd.DataFrame({"gene": ["Rare;Alias", *(f"Rare{row}" for row in range(1, len(values)))]}, ds.ids)
    return pn.widgets.TestPanel(pn.Dataset.from_frame(values, ds.samples, features=genes))


def test_a_filtered_protein_cannot_be_labelled_and_the_page_says_why(with_a_rare_protein):
    page = with_a_rare_protein
    page.wait()
    page._options.names.value = "alias"
    assert "alias is in your table, but it has too few values: 1 of 4 in A, 0 of 4 in B." in notices(page)


def test_the_warning_about_empty_channels_goes_with_them(tmp_path):
    values = np.random.default_rng(0).lognormal(12, 0.2, (200, 6)) * [1, 1, 1, 1, 1, 0.001]
    table = pd.DataFrame(values, columns=[f"Reporter intensity corrected {at}" for at in range(1, 7)])
    table.insert(0, "Protein IDs", [f"P{row}" for row in range(200)])
    table.to_csv(tmp_path / "proteinGroups.txt", sep="\t", index=False)
    explorer = pn.widgets.Explorer()
    explorer.load(tmp_path / "proteinGroups.txt")
    assert "look empty" in visible_text(turn_to(explorer, "Data"))
    edit(explorer, "use", samples=explorer._state.loaded.loaded.info["empty_channels"], used=False)
    assert "look empty" not in visible_text(turn_to(explorer, "Data"))


def test_messages_name_what_is_on_the_screen():
    assert for_people("Lower min_observed, or check.") == "Lower “Least measured”, or check."
    assert "mindet" not in settings_in_words("log2 → mode → mindet → limma(trend=False)")
    assert for_people("'median' varies much.") == "'median' varies much."
