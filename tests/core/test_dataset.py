import pickle

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import DataError, SampleError, ScaleError
from tests.support import AWKWARD_NAMES, assert_same_dataset, make

FRAME = pd.DataFrame(
    {"a": [100.0, 0.0, 5.0], "b": [400.0, 800.0, np.inf], "c": [1.0, 2, 3]}, ["P1", "P2", "P3"]
)


@pytest.fixture(scope="module")
def processed():
    return pn.Workflow().apply(pn.datasets.simulate("intensity", n_proteins=200).dataset)


def test_zeros_and_infinities_become_counted_gaps():
    ds = pn.Dataset.from_frame(FRAME)
    assert np.isnan(ds.to_numpy()[[1, 2], [0, 1]]).all()
    assert ds.history[0].details == {"n_infinite": 1, "n_zeros": 1}
    assert FRAME.loc["P2", "a"] == 0


def test_a_zero_count_stays_but_is_not_observed():
    ds = pn.Dataset.from_frame(FRAME, scale="counts")
    assert ds.to_df().loc["P2", "a"] == 0
    assert not ds.observed.sel(protein="P2", sample="a")


def test_the_sheet_is_joined_by_name_and_left_out_samples_are_counted():
    ds = pn.Dataset.from_frame(FRAME, pd.DataFrame({"sample": ["c", "a"], "group": ["late", "early"]}))
    assert ds.samples["group"].to_dict() == {"a": "early", "c": "late"}
    assert ds.groups == ("late", "early")
    assert ds.to_df()["c"].tolist() == [1, 2, 3]
    assert "Dropped 1 sample not in the sheet: 'b'" in repr(ds)


def test_a_mismatch_lists_both_sides_and_near_matches():
    frame = FRAME.set_axis(["liver_1", "liver_2", "kidney_1"], axis=1)
    with pytest.raises(SampleError) as error:
        pn.Dataset.from_frame(frame, pd.DataFrame({"sample": ["liver_1", "Liver-2"], "group": "A"}))
    for part in (
        "Only in the sheet: 'Liver-2'",
        "Only in the table: 'liver_2', 'kidney_1'",
        "'Liver-2' → 'liver_2'",
    ):
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("frame", "error", "message"),
    [
        (FRAME.assign(b=[1, "high", 2]), DataError, "'b'.*'high'.*'P2'"),
        (FRAME.set_axis(["P1", "P1", "P3"]), DataError, "repeat: 'P1'"),
        (FRAME.set_axis(["P1", "", "P3"]), DataError, "position 2"),
        (FRAME.iloc[:0], DataError, "at least one row"),
        (-FRAME, ScaleError, "'P1' is -100 in 'a'.*scale="),
    ],
)
def test_bad_tables_are_refused_by_name(frame, error, message):
    with pytest.raises(error, match=message):
        pn.Dataset.from_frame(frame)


def test_layers_are_labelled_read_only_views(processed):
    assert list(processed.layers) == ["raw", "transformed", "normalized", "imputed"]
    layer = processed.layers["normalized"]
    assert (layer.dims, layer.attrs["scale"]) == (("protein", "sample"), "log2")
    assert layer.groupby("group").mean().shape == (processed.shape[0], 2)
    assert np.shares_memory(layer.values, processed.to_numpy("normalized"))
    with pytest.raises(ValueError, match="read-only"):
        layer.values[0, 0] = 1
    assert processed.layers.get("other") is None
    with pytest.raises(DataError, match="no layer 'other'"):
        processed.to_df("other")


def test_steps_share_earlier_layers_and_drop_later_ones(processed):
    again = pn.pp.normalize(processed, "median")
    assert list(again.layers) == ["raw", "transformed", "normalized"]
    assert np.shares_memory(again.to_numpy("raw"), processed.to_numpy("raw"))
    assert [step.method for step in again.history if step.layer] == ["log2", "median"]
    assert_same_dataset(pn.pp.normalize(again, "median"), again)
    assert "imputed" in processed.layers


def test_copies_cannot_reach_back(processed):
    before = pickle.loads(pickle.dumps(processed))
    frame, adata, samples = processed.to_df(), processed.to_anndata(), processed.samples
    frame.iloc[:], adata.X[:], adata.layers["raw"][:], samples["group"] = 0.0, 0, 0, "x"
    assert_same_dataset(processed, before)


def test_imputed_cells_are_exactly_the_former_gaps(processed):
    assert processed.imputed.any()
    np.testing.assert_array_equal(processed.imputed, np.isnan(processed.to_numpy("raw")))


def test_selection_by_name_mask_and_group(processed):
    first, second = processed.features.index[:2]
    chosen = processed.select([second, first], groups="B")
    assert (list(chosen.features.index), chosen.groups, chosen.shape) == ([second, first], ("B",), (2, 4))
    pd.testing.assert_frame_equal(chosen.to_df("raw"), processed.to_df("raw").loc[[second, first], "B1":])
    assert list(processed.select(pd.Series({second: True, first: False})).features.index) == [second]
    with pytest.raises(DataError, match="no sample called 'B11'. Did you mean 'B1'"):
        processed.select(samples="B11")
    with pytest.raises(DataError, match="leaves no protein"):
        processed.select([])


def test_a_new_sheet_drops_the_layers_that_used_the_old_groups(processed):
    regrouped = processed.with_samples(processed.samples.assign(group=list("XYXYXYXY")))
    assert (list(regrouped.layers), regrouped.groups) == (["raw"], ("X", "Y"))


def test_the_display_escapes_names_and_says_simulated(processed):
    html = make(np.ones((2, 8)), AWKWARD_NAMES)._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;" in html
    assert "simulated" in processed._repr_html_() and "Imputed" in processed._repr_html_()


def test_logged_values_are_never_logged_again():
    logged = make(np.random.default_rng(0).normal(22, 2, (40, 4)), "AABB")
    with pytest.raises(ScaleError, match="already logged"):
        pn.pp.transform(logged, "log2")
    skipped = pn.Workflow(normalize=None).apply(logged)
    np.testing.assert_array_equal(skipped.to_numpy(), logged.to_numpy())
    assert "not logged again" in repr(skipped)
    with pytest.warns(pn.ProteonbWarning, match="look already logged"):
        pn.pp.transform(make(logged.to_numpy(), scale="linear"))
