"""Later steps read typed state, whatever the history says."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb._core import layers
from proteonb.errors import DataError, DesignError, ReadError, ScaleError
from tests.archive.write_examples import FOLDER, examples
from tests.support import assert_same_dataset, make

PAIR = ("B", "A")


def study(level="protein", groups="AABB" * 3, n_rows=120):
    rng = np.random.default_rng(1)
    logs = rng.normal(20, 2, (n_rows, 1)) + rng.normal(0, 0.3, (n_rows, 12)) + rng.normal(0, 0.5, 12)
    ds = make(2**logs, groups, "linear", batch=list("111122223333"))
    features = ds.features.assign(protein=[f"G{number // 3}" for number in range(n_rows)])
    return pn.Dataset.from_frame(ds.to_df(), ds.samples, level=level, features=features)


def lost_df(ds, modelled=()):
    return layers.layer_state(ds).lost_df(ds.sample_names, modelled)


@pytest.fixture
def mine():
    """Register a method called "mine" for one test."""
    steps = []

    def add(step, function, **declared):
        pn.methods.register(step, "mine", **declared)(function)
        steps.append(step)
        return pn.methods.get(step, "mine")

    yield add
    for step in steps:
        pn.methods.unregister(step, "mine")


@pytest.mark.parametrize("version", ["v1", "v2"])
@pytest.mark.parametrize("name", ["corrected", "rolled_up", "counts"])
def test_archived_files_have_the_state_and_p_values_of_fresh_ones(name, version):
    stored, fresh = pn.read(FOLDER / f"{name}_{version}.h5ad"), examples()[name]
    assert_same_dataset(stored, fresh, history=False)
    for layer in layers.state(fresh).layers:
        old, new = (layers.layer_state(ds, layer) for ds in (stored, fresh))
        assert (old.spent, old.corrections, old.imputed_low) == (new.spent, new.corrections, new.imputed_low)
        assert old.scale.pseudocount == new.scale.pseudocount
    recorded = pd.read_csv(FOLDER / f"p_values_{version}.csv", index_col=0)[name].dropna()
    np.testing.assert_allclose(pn.tl.differential(stored, PAIR)["p_value"][recorded.index], recorded)


def test_a_test_does_not_depend_on_the_history():
    ds = pn.Workflow(batch="combat").apply(study())
    forgetful = layers.with_state(ds, history=())
    assert lost_df(forgetful) == 4
    pd.testing.assert_frame_equal(pn.tl.differential(forgetful, PAIR), pn.tl.differential(ds, PAIR))
    np.testing.assert_array_equal(
        pn.pp.correct_batch(forgetful, None).to_numpy(), pn.Workflow(impute=None).apply(study()).to_numpy()
    )


def test_the_history_is_handed_out_as_a_copy():
    ds = pn.pp.correct_batch(pn.pp.transform(study()))
    ds.history[-1].details.clear()
    assert ds.history[-1].details["lost_df"] == 4


def test_samples_are_charged_their_share_and_a_modelled_batch_is_not_charged_twice():
    ds = pn.pp.correct_batch(pn.pp.transform(study()))
    assert (lost_df(ds), lost_df(ds, ["batch"]), lost_df(ds.select(samples=slice(6)))) == (4, 2, 2)
    assert lost_df(pn.pp.correct_batch(ds, None)) == lost_df(pn.pp.normalize(ds)) == 0


def test_a_rollup_keeps_the_ions_correction_and_the_proteins_can_be_corrected_again():
    proteins = pn.pp.rollup(pn.pp.correct_batch(pn.pp.transform(study("ion"))), "sum")
    normalized = pn.pp.normalize(pn.pp.transform(proteins), "median")
    assert lost_df(normalized) == 4
    undone = pn.pp.correct_batch(pn.pp.correct_batch(normalized), None)
    assert_same_dataset(undone, normalized)


def test_a_plugins_lost_df_is_charged_and_its_other_details_are_its_own(mine):
    details = {"lost_df": 3, "unbalanced": True, "batch_df": 9}
    mine("normalize", lambda values: pn.methods.Outcome(values, summary="Levels stayed.", details=details))
    ds = pn.Workflow(normalize="mine").apply(study())
    assert lost_df(ds) == 3 and pn.tl.differential(ds, PAIR)["p_value"].notna().all()
    assert ". Levels stayed. We " in pn.report.methods_paragraph(ds).plain


@pytest.mark.parametrize("pseudocount", [0.3, 1])
@pytest.mark.parametrize("method", ["tic", "tmm", "pqn", "linear_baseline"])
def test_linear_normalizations_take_the_pseudocount_off(method, pseudocount):
    counts = np.random.default_rng(0).poisson(np.linspace(0.5, 6, 200))
    logged = pn.pp.transform(make(np.c_[counts, 3 * counts], scale="counts"), pseudocount=pseudocount)
    shallow, deep = pn.pp.normalize(logged, method).to_numpy().T
    np.testing.assert_allclose(deep, shallow, atol=1e-9)


def test_a_rollup_takes_the_pseudocount_off():
    frame = pd.DataFrame({"a": [1.0, 0, 3], "b": [4.0, 5, 6]}, list("xyz"))
    ions = pn.Dataset.from_frame(frame, scale="counts", level="ion", features=frame[[]].assign(protein="P"))
    proteins = pn.pp.rollup(pn.pp.transform(ions, pseudocount=0.5), "sum")
    np.testing.assert_allclose(proteins.to_numpy(), [[4, 15]])


@pytest.mark.parametrize("step", ["transform", "normalize", "rollup", "center", "scale", "batch", "impute"])
def test_the_workflows_seed_reaches_every_step(step, mine):
    seeds = set()

    def method(values, context):
        seeds.add(context.seed)
        return {"rollup": values[::3], "transform": np.log2(np.abs(values))}.get(step, values)

    mine(step, method, random=True)
    processed = pn.Workflow(seed=7, **{"rollup": "sum", step: "mine"}).apply(study("ion"))
    assert seeds == {entry.seed for entry in processed.history if entry.step == step} == {7}


def test_a_transformation_that_normalizes_is_not_repeated_after_a_rollup(mine):
    mine("transform", lambda values: np.log2(values / values.sum(axis=0)), normalizes=True)
    processed = pn.Workflow(transform="mine", normalize=None, rollup="sum").apply(study("ion"))
    assert [step.method for step in processed.history if step.step == "transform"] == ["mine", "log2"]


def test_a_users_test_is_held_to_its_declaration(mine):
    declared = {"supports_covariates": False, "supports_overall": False, "input_scales": ("log2",)}
    method = mine("test", lambda values: np.full(len(values), 0.5), **declared)
    logged = pn.pp.transform(study())
    assert method.why_unsuitable(logged, scale="log2") is None
    with pytest.raises(DesignError, match="cannot adjust for 'batch'"):
        pn.tl.differential(logged, PAIR, method="mine", covariates=["batch"])
    with pytest.raises(DesignError, match="no overall test"):
        pn.tl.differential(logged, "overall", method="mine")
    with pytest.raises(ScaleError, match="log2 scale, and these are linear"):
        pn.tl.differential(study(), PAIR, method="mine")


def test_sites_are_tested_as_they_are_and_rolled_up_on_request():
    sites = study("site")
    table = pn.Workflow.default_for(sites).differential(sites, PAIR)
    assert (len(table), table.index.name) == (120, "site")
    assert "120 sites" in table.attrs["tests"][0]["summary"]
    assert pn.pp.rollup(sites, "sum").features["n_sites"].tolist() == [3] * 40
    with pytest.raises(DataError, match="needs its protein"):
        pn.Dataset.from_frame(sites.to_df(), level="site")


def test_doubtful_input_is_not_accepted_in_silence():
    with pytest.raises(ReadError, match="'impute' is given twice"):
        pn.Workflow.from_yaml("impute: knn\nimpute: svd\n")
    with pytest.raises(pn.ProteonbError, match="n_components"):
        pn.tl.pca(study(), n_components=0)
    with pytest.warns(pn.ProteonbWarning, match="min_observed=1.0 is a share"):
        pn.pp.filter(study(), 1.0)
    with pytest.warns(pn.ProteonbWarning, match="'overall' was taken as B vs A"):
        pn.assess.evaluate(study(groups="AABBCC" * 2), pn.Workflow(), "overall", copies=2, splits=2)
    adata = study().to_anndata()
    adata.obsm["X_umap"], adata.layers["scaled"] = np.ones((12, 2)), adata.X
    with pytest.warns(pn.ProteonbWarning, match="scaled.*X_umap"):
        pn.Dataset.from_anndata(adata)
